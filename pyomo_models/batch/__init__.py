"""Many problems: in chunks, on several processes, and with no finished row lost."""
