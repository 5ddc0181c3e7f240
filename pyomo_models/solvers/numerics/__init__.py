"""Numerical methods for many small NLPs at once.

Every array has one row for each instance, and each instance stops by itself. An instance's result
therefore does not depend on which others are solved with it.
"""
