"""Gauss-Legendre rules on [0, 1], for the integrals that have no numerically safe closed form.

    ∫ f(t) dt ≈ Σ_i w_i·f(t_i)

The nodes and weights are constants, so the sum is a smooth Pyomo expression.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

_PANEL_RATIO = 4.0


class Rule(NamedTuple):
    nodes: int
    #: The substitution t = u**grade smooths away the kink that t**shape has at 0.
    grade: int = 1
    #: The number of panels. They shrink towards 0, for an integrand that changes fastest there.
    panels: int = 1


@cache
def points(rule: Rule) -> tuple[list[float], list[float]]:
    """The rule's nodes and weights."""
    roots, weights = np.polynomial.legendre.leggauss(rule.nodes)
    u = (roots + 1) / 2
    nodes, weights = u**rule.grade, weights / 2 * rule.grade * u ** (rule.grade - 1)
    edges = np.append(0.0, _PANEL_RATIO ** np.arange(1.0 - rule.panels, 1))
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * nodes).ravel().tolist(), (widths * weights).ravel().tolist()


@cache
def tail_weights(rule: Rule) -> list[list[float]]:
    """Row i weighs a one-panel rule's nodes so as to integrate from node i to 1.

    A double integral then needs its inner integrand at the outer nodes only, and keeps the
    rule's full order, as in Gauss collocation.
    """
    legendre = np.polynomial.legendre
    roots, _ = legendre.leggauss(rule.nodes)
    lagrange = np.linalg.inv(legendre.legvander(roots, rule.nodes - 1))
    tails = -legendre.legval(roots, legendre.legint(lagrange, lbnd=1)).T / 2
    return (tails * rule.grade * ((roots + 1) / 2) ** (rule.grade - 1)).tolist()
