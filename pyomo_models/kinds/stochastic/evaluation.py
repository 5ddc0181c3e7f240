"""The checker's account of a rule that the user supplies: a min-max rule, or a function."""

import math
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple, cast

import numpy as np

from pyomo_models.checker import ordering as flow
from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.ordering import Inventory, OrderRule, PeriodFlows
from pyomo_models.common.arrays import Floats
from pyomo_models.common.streams import stream
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.check_account import (
    Audit,
    costs_of,
    lost_sales,
    min_max_rule,
    objective_of,
    time_span,
)
from pyomo_models.kinds.stochastic.check_customers import customers
from pyomo_models.kinds.stochastic.check_period import CARRIED, FOUND, GIVEN, SALES
from pyomo_models.kinds.stochastic.check_replay import Replay
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.result import Policy, Record

#: Gives the exact flows of a min-max rule from its reorder points and levels, if it can.
ExactFlows = Callable[[Floats, Floats], PeriodFlows | None]

EVALUATED_PERIODS = 200_000
_BAND_PATHS = 2000
_LONGEST_MEMORY = 4000


class Stock(NamedTuple):
    """What a user's function is given: all that is known in a period, before its delivery."""

    #: Counted from 1.
    period: int
    #: Monday is 0. It is None unless the periods are days of the calendar.
    weekday: int | None
    #: The units at each age from 0. With no shelf life, it is their total alone.
    on_hand: tuple[float, ...]
    #: The units that arrive in this period, in the next, and so on through the lead time.
    on_order: tuple[float, ...]
    backlog: float

    @property
    def position(self) -> float:
        """The stock on hand and on order, less the backlog."""
        return sum(self.on_hand) + sum(self.on_order) - self.backlog


def evaluate_rule(
    problem: Stochastic, policy: Policy, memory: int, exact: ExactFlows
) -> Evaluation:
    seed, flows = policy.get("seed", 0), None
    if not isinstance(seed, int) or seed < 0:
        raise InputError(f"the policy's seed is {seed!r}, but must be a whole number >= 0")
    if callable(function := policy.get("rule")):
        rule, figures = _rule_of(problem, function), dict[str, object]()
    else:
        points, levels = _min_max_in(problem, policy)
        rule, flows = min_max_rule(problem, points, levels), exact(points, levels)
        figures = {name: policy[name] for name in ("reorder_point", "order_up_to")}
        # The user's rule may order for longer than a sensible one, and the paths must cover that.
        largest_order = float(levels.max() - min(points.min(), 0))
        lasts = largest_order / max(float(np.mean(problem.demands)), 1e-9)
        memory = max(memory, math.ceil(min(lasts, problem.life, _LONGEST_MEMORY)))
    random = stream(seed, "check", problem.name)
    found = Audit(problem, random, EVALUATED_PERIODS, 2 * memory).estimate(rule)
    means = found.means.tolist()
    error, given, sold, left = 0.0, means[GIVEN], means[SALES], means[CARRIED] - means[FOUND]
    if flows is None:
        flows = found.flows
        # The objective is linear in the flows, so it follows from that of one unit of each.
        by_unit = [
            objective_of(problem, PeriodFlows(*unit)) for unit in np.eye(len(flows)).tolist()
        ]
        objectives = np.array(by_unit) @ found.by_path
        error = float(np.std(objectives, ddof=1)) / math.sqrt(len(objectives))
    else:
        sold = float(flows.demand) - lost_sales(problem, flows)
        left = float(flows.left_over + flows.run_out_waste)
    figures |= _service(problem, flows, given) | {"standard_error": error}

    def band() -> dict[str, Floats]:
        return stock_band(problem, rule, seed, memory)

    return Evaluation(
        objective_of(problem, flows),
        problem.sense,
        Record(figures),
        Record(costs_of(problem, flows)),
        _balance(problem, flows, given, sold, left),
        found.violations,
        band,
    )


def stock_band(problem: Stochastic, rule: OrderRule, seed: int, memory: int) -> dict[str, Floats]:
    """Return each coming period's means, and the range that holds 80% of its closing stocks."""
    periods = max(4 * memory, 14) if problem.is_long_run else len(problem.demands)
    random = stream(seed, "check", problem.name)
    replay = Replay(problem, customers(problem, random, periods, _BAND_PATHS), random)
    ranges, means = [], []
    for ledger in replay.run(rule):
        ranges.append(np.quantile(ledger[:, flow.CLOSING_STOCK], [0.1, 0.9], axis=1))
        means.append(ledger.mean(axis=2).T)
    (low, high), mean = np.hstack(ranges), np.hstack(means)
    return {
        "period": np.arange(1.0, periods + 1),
        "low": low,
        "high": high,
        "closing_stock": mean[flow.CLOSING_STOCK],
        "delivery": mean[flow.DELIVERY],
        "demand": mean[flow.DEMAND],
        "unmet": mean[flow.UNMET],
        "waste": mean[flow.WRITTEN_OFF] + mean[flow.SPOILED],
    }


def _service(problem: Stochastic, flows: PeriodFlows, given: float) -> dict[str, object]:
    waste = float(flows.written_off + flows.spoiled + flows.run_out_waste)
    supply = float(flows.delivery) + given
    periods = 1 if problem.is_long_run else len(problem.demands)
    return {
        "fill_rate": 1 - float(flows.unmet / flows.demand) if flows.demand else 1.0,
        "waste_share": waste / supply if supply else 0.0,
        "mean_stock": float(flows.closing_stock) / periods,
    }


def _balance(
    problem: Stochastic, flows: PeriodFlows, given: float, sold: float, left: float
) -> Record:
    units = {
        "given": given,
        "ordered": flows.delivery,
        "sold": sold,
        "spoiled": flows.spoiled,
        "written_off": flows.written_off,
        "left": left,
        "unaccounted": given + flows.delivery - sold - flows.spoiled - flows.written_off - left,
        "lost_sales": lost_sales(problem, flows),
    }
    return Record({name: float(own) / time_span(problem) for name, own in units.items()})


def _min_max_in(problem: Stochastic, policy: Policy) -> tuple[Floats, Floats]:
    numbers = []
    for name in ("reorder_point", "order_up_to"):
        given = policy.get(name)
        listed = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
        if len(listed) not in (1, 7) or not all(map(_is_number, listed)):
            raise InputError(
                f"the policy's {name} is {given!r}; give reorder_point and order_up_to, each a "
                "number or seven from Monday, or else a function of the stock"
            )
        numbers.append(np.array(listed, dtype=float))
    points, levels = np.broadcast_arrays(*numbers)
    if len(levels) == 7 and not problem.is_daily:
        raise InputError('seven levels go by weekdays; give start_date and time_unit = "day"')
    if (points > levels).any():
        raise InputError("the policy's reorder_point is above its order_up_to; swap them")
    return points, levels


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < 1e15


def _rule_of(problem: Stochastic, function: Callable[[Stock], object]) -> OrderRule:
    """Call the function once for each distinct stock among the paths."""

    def rule(inventory: Inventory) -> Floats:
        today, ages = inventory.period, int(problem.life) if problem.life < math.inf else 1
        parcels = inventory.parcels
        later = [parcel.arrives for parcel in parcels if parcel.arrives > today]
        due = max(problem.lead_periods, max(later) - today + 1 if later else 0)
        # The rows are the stock at each age, the arrivals of each coming period, and the backlog.
        table = np.zeros((ages + due + 1, len(inventory.backlog)))
        for parcel in parcels:
            if parcel.arrives > today or (parcel.is_ordered and parcel.arrives == today):
                table[ages + parcel.arrives - today] += parcel.quantity
            elif parcel.last >= today:
                age = 0 if ages == 1 else max(ages - 1 - int(parcel.last - today), 0)
                table[age] += parcel.quantity
        table[-1] = inventory.backlog
        distinct, codes = np.unique(table.T, axis=0, return_inverse=True)
        weekday = (problem.first_weekday + today) % 7 if problem.is_daily else None
        orders = [
            function(Stock(today + 1, weekday, tuple(row[:ages]), tuple(row[ages:-1]), row[-1]))
            for row in distinct.tolist()
        ]
        for order in orders:
            if not _is_number(order) or cast(float, order) < 0:
                raise InputError(f"the policy's function returned {order!r}; return an order >= 0")
        return np.array(orders, dtype=float)[codes.ravel()]

    return rule
