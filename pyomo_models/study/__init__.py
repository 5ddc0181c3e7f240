"""What is built on many solves: sensitivity, profiles, the papers' tables, and advice in words."""
