"""One package for each kind of problem. Everything else meets them through `registry`."""
