"""A schedule: dated orders for a forecast, given the stock on hand."""
