"""What a till's export needs before its lines are a history, mostly by their values."""
