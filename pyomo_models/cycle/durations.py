"""How long a cycle can last before demand turns negative or the backlog share leaves [0, 1]."""

import math

import numpy as np

from pyomo_models.problems.lot import Lot


def demand_end(constant: float, trend: tuple[float, float, float]) -> float:
    """When the demand polynomial first turns negative, or infinity."""
    if min(trend) >= 0:
        return math.inf
    polynomial = np.polynomial.Polynomial([constant, *trend]).trim()
    for root in _positive_roots(polynomial):
        # At a double root demand only touches zero.
        size = np.polynomial.Polynomial(np.abs(polynomial.coef))(root)
        if polynomial(root * 1.0001) < -1e-14 * size:
            return root
    return math.inf


def demand_dip(trend: tuple[float, float, float]) -> tuple[float, float] | None:
    """The time and depth of the trend's local minimum, if that lies below its start."""
    if min(trend) >= 0:
        return None
    polynomial = np.polynomial.Polynomial([0.0, *trend]).trim()
    for time in _positive_roots(polynomial.deriv()):
        if polynomial.deriv(2)(time) > 0 > polynomial(time):
            return time, -float(polynomial(time))
    return None


def longest_shortage(item: Lot) -> float:
    """How long a shortage may last: 0 without one, else until B(x) leaves [0, 1]."""
    if item.backlog_cost is None or item.stock_share == 1:
        return 0.0
    share, impatience, curve = item.backlog_share, item.impatience, item.backlog_curve
    if impatience > 0 and curve == "linear":
        return share / impatience
    if impatience >= 0 or (share == 0 and curve != "linear"):
        return math.inf
    return (math.log(share) if curve == "exponential" else share - 1) / impatience


# The annotation is quoted so that NumPy does not load its polynomials at start-up.
def _positive_roots(polynomial: "np.polynomial.Polynomial") -> list[float]:
    # Reversed, the eigenvalue solver is most accurate for the earliest root, which matters most.
    coefficients = np.trim_zeros(polynomial.coef)
    inverses = np.roots(coefficients)
    return sorted(1 / float(r.real) for r in inverses if r.real > 0 and r.imag == 0)
