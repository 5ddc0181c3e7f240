"""An independent account of any policy, by stepping the stock equations forward in time.

Nothing here uses the models' formulas, so the two can only agree by both being right.
"""
