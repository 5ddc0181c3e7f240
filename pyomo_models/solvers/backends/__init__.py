"""One adapter for each solver. All of them implement `interface.Backend`."""
