"""What a heading means. `roles.toml` holds the words, and `matcher.py` matches them."""
