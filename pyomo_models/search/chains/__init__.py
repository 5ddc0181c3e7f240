"""The search of a chain: whole delivery counts over fixed-integer NLPs."""
