"""From results to sentences, tables and files."""
