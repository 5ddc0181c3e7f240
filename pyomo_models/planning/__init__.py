"""Turns a morning into orders.

A `Morning` holds the items, each with its parameters, its stock and its forecast. `orders_for` is
the one way from there to orders, for `solve`, `report` and `backtest` alike. Readers come before
this package and only read. Writers come after it, and take each item's `ItemPlan` as it is.
"""
