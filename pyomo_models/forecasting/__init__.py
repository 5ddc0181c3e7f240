"""Forecasts demand and its spread from dated sales.

All series are updated together, one period at a time, and no step reads a later period. So the
forecast that a backtest uses on any morning is the one that a history ending there would give.
`forecaster` is the place to start reading.
"""
