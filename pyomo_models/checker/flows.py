"""The rates that drive a warehouse or a backlog, for a column of items."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyomo_models.checker.stepper import Rates, Response, step_through
from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.cycle.lot import Lot
from pyomo_models.problems.base import describe

#: One array for each parameter. NaN stands for "not given".
Columns = dict[str, Floats]

_CURVES = ("exponential", "hyperbolic", "linear")
_NUMBERS = [n for n, d in describe(Lot).items() if d.is_number and n in Lot.model_fields]
_STORE = (
    "decay_rate",
    "decay_shape",
    "decay_linear",
    "holding_cost",
    "holding_cost_linear",
    "holding_cost_quadratic",
)
DEFAULTS = {name: info.default for name, info in Lot.model_fields.items()}


def columns(items: Sequence[Mapping[str, Any]]) -> Columns:
    table = np.array([[item[name] for name in _NUMBERS] for item in items], dtype=float)
    result = dict(zip(_NUMBERS, table.T.copy(), strict=True))
    curves = [_CURVES.index(item["backlog_curve"]) for item in items]
    result["backlog_curve"] = np.array(curves, dtype=float)
    return result


def take(items: Columns, rows: Indices) -> Columns:
    return {name: column[rows] for name, column in items.items()}


def demand(items: Columns, t: Floats, rows: Indices | slice = slice(None)) -> Floats:
    price = np.nan_to_num(items["price"][rows])
    rate = items["demand_quadratic"][rows] + items["demand_cubic"][rows] * t
    rate = items["demand_linear"][rows] + rate * t
    rate = items["demand"][rows] - items["price_slope"][rows] * price + rate * t
    response = price ** -items["price_elasticity"][rows]
    return rate * np.exp(items["demand_growth"][rows] * t) * response


def step_stock(items: Columns, spans: Sequence[tuple[str, bool, Floats, Floats]]) -> list[Response]:
    """Step each span: the warehouse's prefix, whether it sells, and its start and end times."""
    count = len(items["demand"])
    store = {
        name: np.nan_to_num(np.concatenate([items[span[0] + name] for span in spans]))
        for name in _STORE
    }
    sells = np.repeat([span[1] for span in spans], count)
    start, end = (np.concatenate([span[k] for span in spans]) for k in (2, 3))
    scale, shape = store["decay_rate"], np.where(store["decay_rate"] > 0, store["decay_shape"], 1)
    # On the clock t**(1/power), a Weibull hazard is smooth at t = 0.
    power = np.where(shape % 1 > 0, np.ceil(5 / shape), 1.0)
    opening = (start / end) ** (1 / power)

    def rates(rows: Indices, clock: Floats) -> Rates:
        stretch = opening[rows] + (1 - opening[rows]) * clock
        slowed = end[rows] * _power(stretch, power[rows] - 1)
        t = np.maximum(slowed * stretch, 1e-290)
        hazard = scale[rows] * shape[rows] * _power(t, shape[rows] - 1)
        holding = store["holding_cost_linear"][rows] + store["holding_cost_quadratic"][rows] * t
        return Rates(
            pace=slowed * (power[rows] * (1 - opening[rows])),
            hazard=hazard + store["decay_linear"][rows] * t,
            outflow=np.where(sells[rows], demand(items, t, rows % count), 0.0),
            holding_cost=store["holding_cost"][rows] + holding * t,
        )

    return _split(step_through(rates, end - start), len(spans))


def step_shortage(items: Columns, start: Floats, end: Floats, cycle: Floats) -> list[Response]:
    """The customers who join the backlog between two times, and those who leave."""
    count = len(cycle)
    # The share who wait changes fastest just before the delivery, so the clock slows there.
    bend = np.maximum(items["impatience"], 1e-3 / cycle)
    first, last = np.log1p(bend * (cycle - start)), np.log1p(bend * (cycle - end))

    def rates(spans: Indices, clock: Floats) -> Rates:
        rows = spans % count
        wait = np.expm1(first[rows] + (last[rows] - first[rows]) * clock) / bend[rows]
        staying, leaving = _patience(items, rows, wait)
        pace = (first[rows] - last[rows]) * (wait + 1 / bend[rows])
        arriving = demand(items, cycle[rows] - wait, rows)
        nothing = np.zeros_like(wait)
        return Rates(pace, nothing, arriving * np.where(spans < count, staying, leaving), nothing)

    return _split(step_through(rates, np.tile(end - start, 2)), 2)


def share_waiting(items: Columns, wait: Floats) -> Floats:
    return _patience(items, slice(None), wait)[0]


def _patience(items: Columns, rows: Indices | slice, wait: Floats) -> tuple[Floats, Floats]:
    """The shares who wait and who leave, each to full precision however small."""
    share, curve = items["backlog_share"][rows], items["backlog_curve"][rows]
    x = items["impatience"][rows] * wait
    is_curve = [curve == 0, curve == 1]
    staying = np.select(is_curve, [share * np.exp(-x), share / (1 + x)], share - x)
    deterred = np.select(is_curve, [-share * np.expm1(-x), share * x / (1 + x)], x)
    return staying, 1 - share + deterred


def _power(base: Floats, exponent: Floats) -> Floats:
    return base**exponent if exponent.any() else np.ones_like(base)


def _split(response: Response, parts: int) -> list[Response]:
    return [Response(*part) for part in np.split(np.array(response), parts, axis=1)]
