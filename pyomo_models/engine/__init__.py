"""From validated problems of any kind to checked results."""
