"""Forecasts demand and its spread from dated sales.

`interface` says what planning needs of any forecaster, and `smoothing` is the one that we have.
"""
