"""Composite Gauss-Legendre rules on [0, 1], with their running integrals.

    ∫₀^(s_i) f ds ≈ (the integral up to the panel) + Σ_j W_ij·f(s_j),

where W integrates the polynomial through the panel's nodes, as in Gauss collocation. For a power
such as t^(β-1), the panels shrink geometrically towards both ends (Schwab 1994, Computing 53).
Every mesh is symmetric, so it serves backward integration too.
"""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyomo_models.nonlinear.quadrature import Rule, points, tail_weights

#: For each precision: the equal panels, the shrinking panels at each end, the nodes of each panel,
#: and the grade of the innermost, which substitutes s = u^grade.
_SMOOTH = ((1, 0, 12, 1), (3, 0, 12, 1), (6, 3, 12, 4), (16, 8, 12, 4))
_ROUGH = ((2, 1, 10, 4), (4, 3, 10, 4), (8, 8, 12, 12), (16, 20, 12, 40))
#: A nonlinear equation is solved by iteration on each panel, which needs this many times as many.
_FOR_ITERATION = 3
_SHRINK = 5.0


class MeshPanel(NamedTuple):
    #: The positions of its nodes in the mesh.
    span: slice
    weights: list[float]
    #: Row i integrates from the panel's start to its node i.
    running: list[list[float]]


class Mesh(NamedTuple):
    is_rough: bool
    is_iterated: bool
    precision: int

    @property
    def nodes(self) -> list[float]:
        return _built(self)[0]

    @property
    def panels(self) -> list[MeshPanel]:
        return _built(self)[1]


@cache
def _built(mesh: Mesh) -> tuple[list[float], list[MeshPanel]]:
    equal, shrinking, count, grade = (_ROUGH if mesh.is_rough else _SMOOTH)[mesh.precision]
    equal *= _FOR_ITERATION if mesh.is_iterated else 1
    small = [_SHRINK**-k / equal for k in range(shrinking, 0, -1)]
    widths = np.diff([0, *small, 1 / equal]).tolist()
    widths = [*widths, *[1 / equal] * (equal - 2), *widths[::-1]] if equal > 1 else [1.0]
    nodes: list[float] = []
    panels = []
    for k, (start, _) in enumerate(pairwise(np.cumsum([0, *widths]))):
        is_end = bool(shrinking) and k in (0, len(widths) - 1)
        rule = Rule(count, grade if is_end else 1)
        shares, weights = map(np.array, points(rule))
        running = weights - np.array(tail_weights(rule))
        if is_end and k:
            shares, weights = 1 - shares[::-1], weights[::-1]
            running = np.array(tail_weights(rule))[::-1, ::-1]
        span, width = slice(len(nodes), len(nodes) + count), widths[k]
        panels.append(MeshPanel(span, (width * weights).tolist(), (width * running).tolist()))
        nodes += (start + width * shares).tolist()
    return nodes, panels
