"""From the bytes of a file, or a DataFrame, to a table of typed cells or a document.

Nothing here knows what a column means. `loading.load` is the way in, and `table.Table` is what
every tabular format gives. The other modules read cells as words, amounts, dates and expiries.
"""
