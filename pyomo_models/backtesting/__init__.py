"""Replays ordering rules on a history of sales, and compares what they would have cost."""
