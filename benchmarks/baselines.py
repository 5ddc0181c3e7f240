"""The two scripts that an analyst would write for `trade-credit` without this package.

Both solve the same five regions, from the same closed forms and the same EOQ starting point.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

from benchmarks.draws import Draw

#: Whether the region rents, and the phase in which the supplier is paid.
REGIONS = ((False, "own"), (False, "after"), (True, "rented"), (True, "own"), (True, "after"))


def cost_rate(row: Draw, paid: str, t_w: Any, T: Any, exp: Callable[[Any], Any]) -> Any:
    D, lam, M = row["demand"], row["demand_growth"], row["credit_period"]
    gamma, beta, c = row["decay_rate"], row["rented_decay_rate"], row["unit_cost"]

    def area(rate: float, start: Any, end: Any) -> Any:
        kept = (exp((rate + lam) * end - rate * start) - exp(lam * end)) / rate
        return D / (rate + lam) * (kept - (exp(lam * end) - exp(lam * start)) / lam)

    def idle(start: Any) -> Any:
        return row["capacity"] * (exp(-gamma * start) - exp(-gamma * t_w)) / gamma

    own = area(gamma, t_w, T)
    if paid == "rented":
        financed = area(beta, M, t_w) + idle(M) + own
    else:
        financed = area(gamma, M, T) if paid == "own" else 0
    until = T if paid == "after" else M
    sold = D * (exp(lam * until) - 1) / lam
    banked = (M - until) * sold + (sold - D * until) / lam
    return (
        row["order_cost"]
        + (row["holding_cost"] + gamma * c) * (own + idle(0))
        + (row["rented_holding_cost"] + beta * c) * area(beta, 0, t_w)
        + c * row["interest_charged"] * financed
        - row["price"] * row["interest_earned"] * banked
    ) / T


def space_left(row: Draw, t_w: Any, T: Any, exp: Callable[[Any], Any]) -> Any:
    """The share of the own warehouse that the delivery leaves empty."""
    rate = row["decay_rate"] + row["demand_growth"]
    return 1 - row["demand"] * (exp(rate * T) - exp(rate * t_w)) / rate / row["capacity"]


def box(row: Draw, rents: bool, paid: str) -> tuple[list[tuple[float, float]], list[float], float]:
    """The bounds and start of (t_w, T), and the objective's scale."""
    M = row["credit_period"]
    carrying = row["holding_cost"] + row["unit_cost"] * (
        row["decay_rate"] + row["interest_charged"]
    )
    eoq = math.sqrt(2 * row["order_cost"] / carrying / row["demand"])
    longest = 10 * max(eoq, M)
    t_w = (M, longest) if paid == "rented" else (0.0, M if rents else 0.0)
    T = (1e-4, M) if paid == "after" else (M, longest)
    guess = [eoq - row["capacity"] / row["demand"], eoq]
    start = [min(max(x, low), high) for x, (low, high) in zip(guess, (t_w, T), strict=True)]
    return [t_w, T], start, row["order_cost"] / eoq


def scipy_script(row: Draw) -> float:
    return min(_slsqp(row, rents, paid) for rents, paid in REGIONS)


def _slsqp(row: Draw, rents: bool, paid: str) -> float:
    from scipy.optimize import minimize

    bounds, start, scale = box(row, rents, paid)
    with warnings.catch_warnings():
        # Older SciPy warns each time that SLSQP steps past a bound and is clipped.
        warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
        found = minimize(
            lambda x: cost_rate(row, paid, x[0], x[1], math.exp) / scale,
            start,
            method="SLSQP",
            bounds=bounds,
            constraints={
                "type": "eq" if rents else "ineq",
                "fun": lambda x: space_left(row, x[0], x[1], math.exp),
            },
            options={"ftol": 1e-10},
        )
    return found.fun * scale if found.success else math.inf


def pyomo_script(row: Draw) -> float:
    import pyomo.environ as pyo
    import pyomo_pounce  # noqa: F401 (an executable that speaks the same protocol as ipopt)

    solver, best = pyo.SolverFactory("pounce"), math.inf
    for rents, paid in REGIONS:
        bounds, start, _ = box(row, rents, paid)
        m = pyo.ConcreteModel()
        m.t_w = pyo.Var(bounds=bounds[0], initialize=start[0])
        m.T = pyo.Var(bounds=bounds[1], initialize=start[1])
        left = space_left(row, m.t_w, m.T, pyo.exp)
        m.storage = pyo.Constraint(expr=left == 0 if rents else left >= 0)
        m.cost = pyo.Objective(expr=cost_rate(row, paid, m.t_w, m.T, pyo.exp))
        results = solver.solve(m, load_solutions=False)
        if pyo.check_optimal_termination(results):
            m.solutions.load_from(results)
            best = min(best, pyo.value(m.cost))
    return best
