"""When each series could sell, and which flags foretell that its shop is closed."""

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.drivers import Driver, DriverKind
from pyomo_models.forecasting.closures import Closures
from pyomo_models.forecasting.effects.terms import rows_of
from pyomo_models.sales import Sales

#: A flag foretells a closure if the shop was closed in so many periods with it, which are at least
#: this share of those with it. And it must have been open in most periods without.
_FEWEST_CLOSURES, _NEARLY_ALWAYS = 3, 0.85
_DAYS_TO_RESTOCK = 7


class OpenPeriods:
    """Each period is judged from the sales until its end, so one serves all earlier mornings."""

    def __init__(self, sales: Sales) -> None:
        closures, rows = Closures(sales), []
        for period in range(sales.count):
            weekdays = closures.is_usually_closed
            is_due = ~weekdays[period % len(weekdays)] & closures.sold_lately
            rows.append((is_due, closures.observe(period)))
        #: By period and shop: whether it was expected to open, and whether it was closed.
        self._is_due, self._is_closed = np.array(rows).swapaxes(0, 1)

    def is_observed(self, sales: Sales) -> Flags:
        """Flag the periods in which each series was on sale, and had stock."""
        assert sales.drivers
        has_sale = sales.sold > 0
        is_open = ~self._is_closed[: sales.count, sales.shop_of]
        if sales.drivers.uplift is not None:
            is_open &= sales.drivers.uplift[: sales.count] > 0
        is_open &= ~without_supply(sales)
        return is_open & np.logical_or.accumulate(has_sale) & (has_sale | ~sales.ran_out)

    def closed_by(self, driver: Driver, sales: Sales) -> Flags | None:
        """Flag the cells in which a driver says that the shop is closed, if it ever does.

        That may be a flag for a holiday that is on, or one for an open shop that is off.
        """
        is_due, is_closed = self._is_due[: sales.count], self._is_closed[: sales.count]
        if driver.kind is not DriverKind.FLAG or not (is_due & is_closed).any():
            return None
        is_known = sales.shop_totals(~np.isnan(driver.values)) > 0
        found = np.zeros(is_known.shape, bool)
        for state in (0, 1):
            holds = is_known & (sales.shop_totals(driver.values == 1 - state) == 0)
            with_it, without = is_due & holds[: sales.count], is_due & ~holds[: sales.count]
            closures = (with_it & is_closed).sum(axis=0)
            foretells = closures >= np.maximum(_NEARLY_ALWAYS * with_it.sum(0), _FEWEST_CLOSURES)
            foretells &= 2 * (without & is_closed).sum(axis=0) < without.sum(axis=0)
            found |= holds & foretells
        return (found[:, sales.shop_of] & ~np.isnan(driver.values)) if found.any() else None


def without_supply(sales: Sales) -> Flags:
    """Flag the past periods whose sales say little, as the supplier was closed.

    That lasts after its closure for as long as nothing sells, up to about a week.
    """
    assert sales.drivers
    if sales.drivers.is_unsupplied is None:
        return np.zeros(sales.sold.shape, bool)
    found, is_idle = sales.drivers.is_unsupplied[: sales.count].copy(), sales.sold == 0
    if not sales.is_daily:
        return found & is_idle
    for _ in range(_DAYS_TO_RESTOCK):
        found[1:] |= found[:-1] & is_idle[:-1] & is_idle[1:]
    return found


def planners_factors(sales: Sales, series: int | slice = slice(None)) -> tuple[Floats, Flags]:
    """Return the uplift of each period, and flag those in which it stands for the drivers.

    In the past, such an uplift is left out, as the sales show what the drivers really did.
    """
    assert sales.drivers
    shape = rows_of(sales), *sales.shop_of[series].shape
    uplift, is_replaced = np.ones(shape, np.float32), np.zeros(shape, bool)
    if sales.drivers.uplift is not None and sales.drivers.replaces_drivers is not None:
        uplift[: sales.drivers.rows] = sales.drivers.uplift[:, series]
        is_replaced[: sales.drivers.rows] = sales.drivers.replaces_drivers[:, series]
        past = slice(sales.count)
        uplift[past][is_replaced[past] & (uplift[past] > 0)] = 1.0
        is_replaced[past] = False
    return uplift, is_replaced
