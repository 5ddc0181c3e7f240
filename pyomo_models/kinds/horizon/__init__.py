"""A season: one item on a clock that keeps running, with unequal intervals."""
