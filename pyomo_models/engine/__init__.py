"""What every kind of problem provides, and the run that turns its answers into checked results.

Nothing here assumes how a kind is solved. `kind.Kind` is the place to start reading.
"""
