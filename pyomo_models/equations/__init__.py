"""The language of model files: their expressions, their tables, and the mistakes in either.

The model and the checker share this package and nothing else.
"""
