"""Reads the suppliers' terms, the orders that were placed, and the planner's overrides."""
