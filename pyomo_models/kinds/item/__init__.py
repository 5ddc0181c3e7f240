"""One product, ordered in a cycle that repeats."""
