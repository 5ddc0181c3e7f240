"""Gives meaning to tables and documents: from a planner's files to problems ready to validate.

`reading.py` is the way in. It reads each file with `tables.py` or `documents.py`, joins the other
tables to it, applies the user's defaults, and gathers the rows that form one problem.
`schema` says what a heading means, and `dialects` what an outside tool writes.
"""
