"""Replays ordering rules on one item's real sales."""
