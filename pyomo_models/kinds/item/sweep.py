"""Chooses the decision of one item that its objective is plotted against."""

from functools import partial

import numpy as np
from pyomo.core import Constraint

from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import Block
from pyomo_models.engine.presentation import AROUND, Sweep, including
from pyomo_models.kinds.item.presentation import region_meaning
from pyomo_models.kinds.item.problem import SingleItem
from pyomo_models.problems.lot import CURRENT_POLICY
from pyomo_models.result import Record, Result


def sweep(problem: SingleItem, result: Result) -> Sweep:
    item, policy = problem.item, result.policy
    today = (
        result.current_policy.order_quantity
        if result.current_policy
        else item.current_order_quantity
    )

    def by_hook(name: str, levels: Floats) -> Sweep:
        """Hold the decision by a constraint, as this model has no parameter that fixes it."""
        best = policy[name]
        return Sweep(
            name, best, including(best, levels), lambda x: (problem, partial(_hold, name, x)), _band
        )

    def by_parameter(name: str, best: float, levels: Floats) -> Sweep:
        general = item.to_mapping() | dict.fromkeys(CURRENT_POLICY)
        return Sweep(
            name, best, including(best, levels), lambda x: (general | {name: x}, None), _band, today
        )

    if problem.counted_over:
        best, reach = policy.stockout_time, policy.cycle_length / 5
        return by_hook(
            "stockout_time",
            np.linspace(max(best - reach, 0), min(best + reach, policy.cycle_length), 31),
        )
    if problem.form == "published":
        return by_hook("cycle_length", policy.cycle_length * AROUND)
    if item.cycle_step:
        best = policy.cycle_length / item.cycle_step
        counts = np.maximum(np.append((best * AROUND).round(), round(best) + 1), 1)
        levels = item.cycle_step * counts
        # Today's cycle need not be whole steps, so the curve takes in the steps on either side.
        if cycle := (result.current_policy or Record()).get("cycle_length"):
            around = np.floor(cycle / item.cycle_step) + np.arange(2)
            levels = np.append(levels, item.cycle_step * np.maximum(around, 1))
        return by_parameter("cycle_length", policy.cycle_length, levels)._replace(today=cycle)
    if today or item.pack_size or item.order_quantity:
        levels = policy.order_quantity * AROUND
        if today:
            levels = np.geomspace(
                min(levels[0], today / 1.1), max(levels[-1], today * 1.1), len(levels)
            )
        if item.pack_size:
            counts = np.append((levels / item.pack_size).round(), policy.packs + 1)
            levels = item.pack_size * np.maximum(counts, 1)
        return by_parameter("order_quantity", policy.order_quantity, levels)
    if item.cycle_length and item.backlog_cost is not None and item.stock_share is None:
        share = policy.stockout_time / policy.cycle_length
        return by_parameter("stock_share", share, np.linspace(0.05, 1, 39))
    return by_parameter("cycle_length", policy.cycle_length, policy.cycle_length * AROUND)


def _hold(name: str, level: float, model: Block) -> None:
    model.held = Constraint(expr=model.component(name) == level)


def _band(result: Result) -> str:
    return f"{result.region}: {region_meaning(result.region or '')}"
