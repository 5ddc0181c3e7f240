"""Reads what moves demand: the history's drivers, and the events. Start at `reading.py`."""
