"""Interval branch and bound, which bounds an NLP from below over a whole box of its variables.

`arithmetic` and `functions` enclose single operations, and `affine` tightens those enclosures.
`graph` reads a model, `evaluation` encloses it over many boxes at once, and `enclosed` gives the
result as planes. `relaxation` turns those into a bound on each box, with the help of `simplex`.
`branching` splits the boxes until no bound lies below the cutoff.
"""
