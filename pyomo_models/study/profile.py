"""The objective along one decision, with all the others at their best."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Constraint

from pyomo_models.api import solve, solve_all
from pyomo_models.arrays import Floats
from pyomo_models.modelling import Block
from pyomo_models.papers.single_item import SingleItem
from pyomo_models.problems.base import Problem
from pyomo_models.problems.chain import Chain
from pyomo_models.result import Result
from pyomo_models.settings import Settings

#: Past this many buyers, studies around an optimum keep its delivery counts.
MOST_FREE_BUYERS = 5
_FACTORS = np.geomspace(0.4, 2.5, 41)


class Profile(NamedTuple):
    decision: str
    optimum: float
    levels: list[float]
    #: The best policy at each level.
    results: list[Result]
    today: float | None = None


def profile(problem: Problem, result: Result) -> Profile:
    policy = result.policy
    if isinstance(problem, Chain):
        chain = with_counts_held(problem, result).to_mapping()
        return _fixing(
            chain, "cycle_length", policy.cycle_length, policy.cycle_length * _FACTORS[::2]
        )
    assert isinstance(problem, SingleItem)
    item = problem.item
    if problem.per_cycle:
        best, reach = policy.stockout_time, policy.cycle_length / 5
        levels = np.linspace(max(best - reach, 0), min(best + reach, policy.cycle_length), 31)
        return _constraining(problem, "stockout_time", best, levels)
    if problem.form == "published":
        best = policy.cycle_length
        return _constraining(problem, "cycle_length", best, best * _FACTORS)
    general = item.to_mapping() | {"current_order_quantity": None}
    if (today := item.current_order_quantity) or item.pack_size or item.order_quantity:
        levels = policy.order_quantity * _FACTORS
        if today:
            levels = np.geomspace(
                min(levels[0], today / 1.1), max(levels[-1], today * 1.1), len(levels)
            )
        if item.pack_size:
            counts = np.append((levels / item.pack_size).round(), policy.packs + 1)
            levels = item.pack_size * np.maximum(counts, 1)
        return _fixing(general, "order_quantity", policy.order_quantity, levels)._replace(
            today=today
        )
    if item.cycle_length and item.backlog_cost is not None and item.stock_share is None:
        share = policy.stockout_time / policy.cycle_length
        return _fixing(general, "stock_share", share, np.linspace(0.05, 1, 39))
    return _fixing(general, "cycle_length", policy.cycle_length, policy.cycle_length * _FACTORS)


def with_counts_held(chain: Chain, result: Result) -> Chain:
    """The chain itself or, if it is large, with its delivery counts fixed at the result's."""
    if len(chain.buyers) <= MOST_FREE_BUYERS:
        return chain
    pairs = zip(chain.to_mapping()["buyers"], result.policy.deliveries, strict=True)
    return chain.changed({"buyers": [buyer | {"deliveries": count} for buyer, count in pairs]})


def _fixing(given: dict[str, Any], name: str, best: float, levels: Floats) -> Profile:
    ordered = _with_best(levels, best)
    return Profile(name, best, ordered, solve_all([given | {name: x} for x in ordered], Settings()))


def _constraining(problem: Problem, name: str, best: float, levels: Floats) -> Profile:
    """For a model that has no parameter to fix this decision with."""
    ordered = _with_best(levels, best)
    results = [solve(problem, hook=partial(_hold, name, x)) for x in ordered]
    return Profile(name, best, ordered, results)


def _hold(name: str, level: float, model: Block) -> None:
    model.held = Constraint(expr=model.component(name) == level)


def _with_best(levels: Floats, best: float) -> list[float]:
    return sorted({best, *levels[~np.isclose(levels, best, rtol=1e-9, atol=0)].tolist()})
