"""Stock over time for a result, in whichever form it was solved."""

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.item.evaluation import evaluate_item
from pyomo_models.kinds.item.problem import General, ItemPolicy, SingleItem
from pyomo_models.result import Result

_DEMAND = ("demand", "demand_growth", "price", "price_elasticity")


def trajectory(problem: SingleItem, result: Result) -> dict[str, Floats]:
    """Return the stock levels over a cycle.

    A published policy's own stock jumps, so one time appears twice.
    """
    if problem.form == "published" and problem.item.can_rent:
        return _as_published(problem, result.policy)
    return evaluate_item(problem, result.policy).levels()


def _as_published(problem: SingleItem, policy: ItemPolicy) -> dict[str, Floats]:
    """Step each phase back from its own end, as the papers do. The phases need not meet."""
    item, delivery = problem.item, problem.delivery_time
    rented_end, stockout, end = (
        policy[name] - delivery for name in ("rented_empty_time", "stockout_time", "cycle_length")
    )
    before = np.linspace(0, rented_end, 80)
    after = np.union1d(np.linspace(rented_end, end, 160), [stockout])

    def stepped(decay_rate: float, lasts: float, cycle: float, t: Floats) -> tuple[Floats, Floats]:
        store = {name: getattr(item, name) for name in _DEMAND}
        store |= {"decay_rate": decay_rate, "order_cost": 0, "backlog_cost": 0}
        if cycle <= 0:
            return np.zeros_like(t), np.zeros_like(t)
        levels = evaluate_item(
            General(**store), {"cycle_length": cycle, "stockout_time": lasts}
        ).levels()
        stock = np.interp(t, levels["time"], levels["own"])
        return stock, np.interp(t, levels["time"], levels["backlog"])

    rented, _ = stepped(item.rented_decay_rate, rented_end, rented_end, before)
    own, backlog = stepped(item.decay_rate, stockout, end, after)
    return {
        "time": np.append(before, after) + delivery,
        "own": np.append((item.capacity or 0.0) * np.exp(-item.decay_rate * before), own),
        "rented": np.append(rented, np.zeros_like(after)),
        "backlog": np.append(np.zeros_like(before), backlog),
    }
