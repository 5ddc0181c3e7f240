"""From files as people save them to problems, and from results to files."""
