"""One vendor that supplies several buyers, each a whole number of times in a cycle."""
