"""The rates that drive a warehouse or a backlog, for a column of items."""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from pyomo_models.checker.stepper import Rates, Response, step_through
from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.problems.base import describe
from pyomo_models.problems.lot import Lot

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


def columns(items: Sequence[Mapping[str, object]]) -> Columns:
    table = np.array(list(map(itemgetter(*_NUMBERS), items)), dtype=float)
    result = dict(zip(_NUMBERS, table.T.copy(), strict=True))
    curves = [_CURVES.index(str(item["backlog_curve"])) for item in items]
    result["backlog_curve"] = np.array(curves, dtype=float)
    result["is_incremental"] = np.array(
        [item["break_kind"] == "incremental" for item in items], dtype=float
    )
    return result


def take(items: Columns, rows: Indices) -> Columns:
    return {name: column[rows] for name, column in items.items()}


def demand(items: Columns, t: Floats, rows: Indices | slice = slice(None)) -> Floats:
    """Return the demand rate at t after the delivery.

    A column `calendar` gives the delivery's date.
    """
    t = t + items["calendar"][rows] if "calendar" in items else t
    price = np.nan_to_num(items["price"][rows])
    rate = items["demand_quadratic"][rows] + items["demand_cubic"][rows] * t
    rate = items["demand_linear"][rows] + rate * t
    rate = items["demand"][rows] - items["price_slope"][rows] * price + rate * t
    response = price ** -items["price_elasticity"][rows]
    return rate * np.exp(items["demand_growth"][rows] * t) * response


class StockSpan(NamedTuple):
    """One warehouse over one span of time, for every row."""

    #: The prefix of its parameters: "" for the own warehouse, or "rented_".
    prefix: str
    #: Whether it meets the demand, or only waits.
    sells: bool
    start: Floats
    end: Floats


def step_stock(items: Columns, spans: Sequence[StockSpan], **options: Floats) -> list[Response]:
    """Step the stock through each span.

    A span is cut in two where the fresh period ends. The option `inflow` is a rate of arrival. With
    the option `until`, stock is weighted by the time left until then, in place of its holding cost.
    """
    fresh = items["fresh_period"]
    if not fresh.any():
        return _step_spans(items, spans, True, options)
    cuts = [np.clip(fresh, span.start, span.end) for span in spans]
    early = [span._replace(end=cut) for span, cut in zip(spans, cuts, strict=True)]
    late = [span._replace(start=cut) for span, cut in zip(spans, cuts, strict=True)]
    parts = zip(
        _step_spans(items, early, False, options),
        _step_spans(items, late, True, options),
        late,
        strict=True,
    )
    return [first.then(second, span.end - span.start) for first, second, span in parts]


def _step_spans(
    items: Columns, spans: Sequence[StockSpan], decays: bool, options: Columns
) -> list[Response]:
    count = len(items["demand"])
    store = {
        name: np.nan_to_num(np.concatenate([items[span.prefix + name] for span in spans]))
        for name in _STORE
    }
    sells = np.repeat([span.sells for span in spans], count)
    is_rented = np.repeat([bool(span.prefix) for span in spans], count)
    start = np.concatenate([span.start for span in spans])
    end = np.concatenate([span.end for span in spans])
    fresh, display = (np.tile(items[n], len(spans)) for n in ("fresh_period", "display_effect"))
    display_rate = np.where(sells & ~is_rented, display, 0.0)
    scale, growing = store["decay_rate"] * decays, store["decay_linear"] * decays
    shape = np.where(scale > 0, store["decay_shape"], 1)
    # A Weibull hazard is singular at an age of 0, but smooth on the clock age**(1/power).
    own_shape = np.tile(_fractional_shape(items["decay_rate"], items["decay_shape"]), len(spans))
    follows_own = is_rented & (display > 0) & decays
    roughest = np.minimum(_fractional_shape(scale, shape), np.where(follows_own, own_shape, np.inf))
    power, origin = np.maximum(np.ceil(5 / roughest), 1.0), fresh * decays
    opening = ((start - origin) / (end - origin)) ** (1 / power)

    def rates(rows: Indices, clock: Floats) -> Rates:
        own = rows % count
        stretch = opening[rows] + (1 - opening[rows]) * clock
        slowed = (end - origin)[rows] * _power(stretch, power[rows] - 1)
        age = np.maximum(slowed * stretch, 1e-290)
        t = origin[rows] + age
        hazard = scale[rows] * shape[rows] * _power(age, shape[rows] - 1) + growing[rows] * age
        holding = store["holding_cost_linear"][rows] + store["holding_cost_quadratic"][rows] * t
        outflow = np.where(sells[rows], demand(items, t, own), 0.0)
        if display.any():
            outflow += np.where(
                is_rented[rows], display[rows] * _waiting_stock(items, own, age * decays), 0.0
            )
        return Rates(
            pace=slowed * (power[rows] * (1 - opening[rows])),
            hazard=hazard + display_rate[rows],
            outflow=outflow - options["inflow"][own] if "inflow" in options else outflow,
            holding_cost=options["until"][own] - t
            if "until" in options
            else store["holding_cost"][rows] + holding * t,
        )

    return _split(step_through(rates, end - start), len(spans))


def _fractional_shape(scale: Floats, shape: Floats) -> Floats:
    """The shape of a decay that is not smooth at an age of 0, and else infinity."""
    return np.where((scale > 0) & (shape % 1 > 0), shape, np.inf)


def _waiting_stock(items: Columns, rows: Indices, age: Floats) -> Floats:
    """Return the level of a full own warehouse that has only decayed."""
    lost = items["decay_rate"][rows] * age ** items["decay_shape"][rows]
    return np.nan_to_num(items["capacity"][rows]) * np.exp(
        -lost - items["decay_linear"][rows] * age**2 / 2
    )


def step_shortage(items: Columns, start: Floats, end: Floats, cycle: Floats) -> list[Response]:
    """Step the customers who join the backlog between two times, and those who leave."""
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
