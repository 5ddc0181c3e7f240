"""One module for each paper, to be read beside it."""
