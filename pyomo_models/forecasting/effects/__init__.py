"""Learns what promotions, prices, weather and events do to demand. Start at `learning.py`."""
