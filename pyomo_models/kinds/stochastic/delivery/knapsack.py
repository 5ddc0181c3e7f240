"""Chooses one size for each line, at the least cost, so that their total lies within a range.

    minimise Σ cost[i, j(i)]    subject to    low ≤ Σ size[i, j(i)] ≤ high

This is a multiple-choice knapsack. A price λ on each unit of size is found by bisection, at which
the lines' own cheapest choices just reach the range. Each other choice has a reduced cost at that
price. The lines are then taken in turn, those with the least reduced cost first, and only the most
promising totals are kept. Totals are exact, so a result always keeps the range.

Source: the core algorithm of Pisinger (1995), European Journal of Operational Research 83(2).
"""

import numpy as np

from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.problems.delivery import SIZE_ROUNDING

#: At most so many totals are kept. Once one fits, only this many lines are tried in all.
_TOTALS, _CORE = 150, 12
_HALVINGS = 30


def cheapest_within(costs: Floats, sizes: Floats, low: float, high: float) -> Indices | None:
    """The tables have a row for each line. Return each line's column, or None if no total fits."""
    lines = np.arange(len(costs))
    low, high = low * (1 - SIZE_ROUNDING), high * (1 + SIZE_ROUNDING)
    total = sizes[lines, costs.argmin(axis=1)].sum()
    if low <= total <= high:
        return costs.argmin(axis=1)
    if sizes.max(axis=1).sum() < low or sizes.min(axis=1).sum() > high:
        return None
    priced = costs - _price(costs, sizes, low, high, is_short=total < low) * sizes
    start = priced.argmin(axis=1)
    reduced = priced - priced[lines, start, None]
    steps, extras = (table - table[lines, start, None] for table in (sizes, costs))
    order = np.argsort(np.where(steps != 0, reduced, np.inf).min(axis=1), kind="stable")

    # Each state is a total, its cost and reduced cost, and the way in which it was reached.
    totals, cost, promise = np.array([sizes[lines, start].sum()]), np.zeros(1), np.zeros(1)
    choices = start[None]
    for taken, line in enumerate(order.tolist()):
        if taken >= _CORE and ((low <= totals) & (totals <= high)).any():
            break
        totals, cost, promise = (
            np.add.outer(state, own[line]).ravel()
            for state, own in ((totals, steps), (cost, extras), (promise, reduced))
        )
        kept = _most_promising(totals, cost, promise, (low <= totals) & (totals <= high))
        choices = choices[kept // costs.shape[1]]
        choices[:, line] = kept % costs.shape[1]
        totals, cost, promise = totals[kept], cost[kept], promise[kept]
    fitting = np.flatnonzero((low <= totals) & (totals <= high))
    return choices[fitting[cost[fitting].argmin()]] if len(fitting) else None


def _price(costs: Floats, sizes: Floats, low: float, high: float, *, is_short: bool) -> float:
    """Return the subsidy that reaches the least total, or the tax that keeps the greatest."""
    lines, sign = np.arange(len(costs)), 1 if is_short else -1
    steps = np.diff(np.sort(sizes))
    smallest_step = steps.min(initial=np.inf, where=steps > 0)
    enough = 2 * float(np.ptp(costs, axis=1).max()) / smallest_step + 1e-12
    too_little = 1e-12 * enough
    for _ in range(_HALVINGS):
        price = np.sqrt(too_little * enough)
        total = sizes[lines, (costs - sign * price * sizes).argmin(axis=1)].sum()
        is_enough = total >= low if is_short else total <= high
        too_little, enough = (too_little, price) if is_enough else (price, enough)
    return sign * enough


def _most_promising(totals: Floats, cost: Floats, promise: Floats, fits: Floats) -> Indices:
    """Keep the least reduced cost of each total, and always the cheapest state that fits."""
    by_promise = np.argsort(promise, kind="stable")[: 4 * _TOTALS]
    _, firsts = np.unique(totals[by_promise].round(9), return_index=True)
    kept = by_promise[np.sort(firsts)[:_TOTALS]]
    return np.append(kept, np.where(fits, cost, np.inf).argmin())
