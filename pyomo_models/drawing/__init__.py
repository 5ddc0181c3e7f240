"""Matplotlib helpers that the kinds' pictures and the public plots share."""
