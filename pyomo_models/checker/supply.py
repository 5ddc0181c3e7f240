"""Stock that builds from nothing while the order arrives at a finite rate, stepped forward."""

import numpy as np

from pyomo_models.checker.flows import Columns, StockSpan, step_stock
from pyomo_models.checker.stepper import Response
from pyomo_models.common.arrays import Floats

_MOST_STEPS = 60
_SAMPLES = np.linspace(0, 1, 17)


def run_supply(items: Columns, stockout: Floats) -> Columns:
    """Find when the supply can stop, by Newton's method from the stock-out time downwards."""
    stop = stockout.copy()
    for _ in range(_MOST_STEPS):
        rising, falling = _phases(items, stop, stockout)
        surplus = -rising.deficit - falling.needed()
        earlier = np.clip(stop - surplus / items["supply_rate"], stop / 100, stockout)
        if not np.any(np.abs(earlier - stop) > 1e-11 * stop):
            break
        stop = earlier
    area, holding, spoiled = rising.totals(0 * stop) + falling.totals(falling.needed())
    return {
        "supply_time": stop,
        "stocked": np.where(
            surplus < -1e-7 * items["supply_rate"] * stop, np.nan, items["supply_rate"] * stop
        ),
        "max_stock": -rising.deficit,
        "spoiled": spoiled,
        "area_own": area,
        "financed": area,
        "holding_own": holding,
    }


def supplied_level(items: Columns, stop: Floats, t: Floats) -> Floats:
    rising, falling = _phases(items, np.minimum(t, stop), t)
    return falling.left(-rising.deficit)


def arrived_early(items: Columns, flows: Columns, t: Floats) -> Floats:
    """What has come of the next order by time t, to clear the backlog."""
    rate = np.nan_to_num(items["supply_rate"])
    return np.where(
        rate > 0, np.maximum(flows["backlog"] - rate * (flows["cycle_length"] - t), 0), 0
    )


def highest_level(items: Columns, stop: Floats) -> Floats:
    """Return the peak stock, which can come before the supply stops if decay or demand grows."""
    return np.max([supplied_level(items, stop, share * stop) for share in _SAMPLES[1:]], axis=0)


def _phases(items: Columns, stop: Floats, end: Floats) -> tuple[Response, Response]:
    (rising,) = step_stock(
        items, [StockSpan("", True, 0 * stop, stop)], inflow=items["supply_rate"]
    )
    (falling,) = step_stock(items, [StockSpan("", True, stop, end)])
    return rising, falling
