"""The manual, and the script that keeps its generated parts current."""
