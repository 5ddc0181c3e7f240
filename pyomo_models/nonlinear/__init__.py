"""The machinery that the nonlinear kinds share.

A nonlinear problem is split into regions, each of which is a smooth NLP. A grid survey of a region
gives starting points (`survey`), local solves descend from them (`descent`), and SCIP can bound the
result (`proof`). `kind.NonlinearKind` runs these steps, and solves again with finer `quadrature` if
the checker disagrees with the model.
"""
