"""Today's orders under a supplier's terms for a whole delivery. Start at `deciding.py`."""
