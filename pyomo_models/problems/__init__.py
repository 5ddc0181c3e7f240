"""Validated problems: the parameters, their ranges, and the messages for bad input."""
