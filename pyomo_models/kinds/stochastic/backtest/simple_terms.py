"""Keeps a supplier's terms as a planner would by hand, for the rules that do not know them.

- A delivery below half the minimum is held back.
- One between that and the minimum is topped up, a pack at a time, with the item whose stock and
  order last for the fewest periods. So is one that the fee would pay for up to `free_above`.
- One above the maximum is trimmed, with the item whose stock and order last for the most.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from pyomo_models.checker.ordering import Inventory, OrderRule
from pyomo_models.common.arrays import Floats
from pyomo_models.engine.trial import Trials
from pyomo_models.kinds.stochastic.backtest.rules import MovingAverage
from pyomo_models.kinds.stochastic.backtest.shelf import GroupRule, ReplayedItem
from pyomo_models.problems.delivery import DeliveryTerms

#: Goods with no packs, or with very small ones, move by this share of a period's sales at a time.
_STEP = 0.1
_MOST_STEPS = 100_000


def each_alone(rules: Mapping[int, OrderRule]) -> GroupRule:
    return lambda inventories: {k: rules[k](own) for k, own in inventories.items()}


def within_terms(rule: GroupRule, items: Sequence[ReplayedItem], trials: Trials) -> GroupRule:
    terms, averages = trials.terms, [MovingAverage(item.trial, trials.is_daily) for item in items]
    assert terms

    def kept(inventories: Mapping[int, Inventory]) -> dict[int, Floats]:
        orders, today = dict(rule(inventories)), next(iter(inventories.values())).period
        deliveries = defaultdict(list)
        for k in orders:
            deliveries[items[k].dues[today]].append(k)
        for members in deliveries.values():
            means = np.array([averages[k].mean(today) for k in members])
            lines = _Lines([items[k] for k in members], today, means)
            wanted = np.array([orders[k] for k in members])
            positions = np.array([inventories[k].position for k in members])
            by_variant = [
                lines.kept(*own, terms) for own in zip(wanted.T, positions.T, strict=True)
            ]
            orders |= zip(members, np.transpose(by_variant), strict=True)
        return orders

    return kept


class _Lines:
    """The items of one delivery. Each array has an entry for each."""

    def __init__(self, items: Sequence[ReplayedItem], today: int, means: Floats) -> None:
        self._means, self._sizes = means, np.array([item.trial.size for item in items])
        self._costs = np.array([item.problem.unit_cost for item in items])
        packs, self._smallest, self._largest = np.array(
            [item.terms_in(today).sizes for item in items]
        ).T
        steps = np.maximum(packs, _STEP * means)
        self._steps = np.where(packs > 0, packs * np.rint(steps / packs.clip(1e-12)), steps)

    def kept(self, orders: Floats, positions: Floats, terms: DeliveryTerms) -> Floats:
        orders, size = orders.copy(), float(orders @ self._sizes)
        if not orders.any() or size < terms.minimum / 2:
            return np.zeros(len(orders))
        least = terms.minimum
        if size and terms.fee(size) and terms.free_above <= terms.maximum:
            is_worth_it = (terms.free_above / size - 1) * (orders @ self._costs) <= terms.fee(size)
            least = max(least, terms.free_above) if is_worth_it else least
        for _ in range(_MOST_STEPS):
            size, covers = (
                float(orders @ self._sizes),
                (positions + orders) / self._means.clip(1e-12),
            )
            if size > terms.maximum and not terms.allows(size):
                line = int(np.where(orders * self._sizes > 0, covers, -np.inf).argmax())
                less = orders[line] - (self._steps[line] or orders[line])
                orders[line] = less if less >= self._smallest[line] * (1 - 1e-9) else 0.0
                continue
            more = np.maximum(orders + self._steps, self._smallest)
            can_grow = (more <= self._largest) & (self._means * self._sizes > 0)
            can_grow &= size + (more - orders) * self._sizes <= terms.maximum
            if size >= least or not can_grow.any():
                break
            line = int(np.where(can_grow, covers, np.inf).argmin())
            orders[line] = more[line]
        return orders if terms.allows(float(orders @ self._sizes)) else np.zeros(len(orders))
