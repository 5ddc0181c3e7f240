"""Turns each driver's values into the terms x of the regression.

A driver's main term is 0 in an ordinary period, and about 1 at a typical change:

    flag           1 if it is on, or the share of the period for which it is
    amount         the amount over a typical one
    price          log(price / usual price) / log(0.75)
    measurement    (value − recent mean) / standard deviation

A period with no value is an ordinary one. No term goes further beyond the range that past periods
had than a quarter of that range. A driver also has side terms, which are used only where the sales
leave no doubt of them.
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices, lower_median
from pyomo_models.drivers import Driver, DriverKind
from pyomo_models.sales import Sales

#: The usual price is the median of so many days, or longer periods.
_USUAL_DAYS, _USUAL_PERIODS = 56, 13
#: The recent mean of a measurement is that of so many days, or longer periods.
_RECENT_DAYS, _RECENT_PERIODS = 14, 3
#: A price at this share of the usual one has the term 1.
PRICE_UNIT = math.log(0.75)
#: A term may go this share of its past range beyond that range.
_MARGIN = 0.25
#: The range leaves out this share of the values at each end, as those may be mistyped.
_TRIMMED = 0.01
#: The size that a main coefficient may be expected to have, that of a measurement, and a side one.
_SPREAD, _MEASUREMENT_SPREAD, _SIDE_SPREAD = 1.0, 0.3, 0.3


class Role(Enum):
    """The value is how a term is named to the user."""

    MAIN = "{}"
    #: People buy ahead of a holiday, and less after a promotion.
    BEFORE, AFTER = "before {}", "after {}"
    #: An item loses sales to the shop's other items that are on offer.
    OTHER_ITEMS = "{} of other items"


class MainTerm(NamedTuple):
    driver: Driver
    x: Floats
    #: For each series, the driver's value at x = 0. And the change of value for which x is 1.
    usual: Floats
    unit: Floats
    #: Where a value lay too far beyond the past ones, and was cut back.
    is_beyond: Flags


class Term(NamedTuple):
    main: MainTerm
    role: Role = Role.MAIN
    #: For the role OTHER_ITEMS: each shop's total of the main term, and its number of series.
    shop_totals: tuple[Floats, Indices] | None = None

    @property
    def name(self) -> str:
        return self.role.value.format(self.main.driver.name)

    @property
    def spread(self) -> float:
        if self.role is not Role.MAIN:
            return _SIDE_SPREAD
        return _MEASUREMENT_SPREAD if self.main.driver.kind is DriverKind.MEASUREMENT else _SPREAD

    def table(self, sales: Sales, series: slice) -> Floats:
        x = self.main.x[:, series]
        if self.role is Role.BEFORE:
            return np.maximum(np.diff(x, axis=0, append=x[-1:]), 0)
        if self.role is Role.AFTER:
            return np.maximum(-np.diff(x, axis=0, prepend=x[:1]), 0)
        if self.shop_totals:
            (totals, sizes), shop_of = self.shop_totals, sales.shop_of[series]
            return (totals[:, shop_of] - x) / np.maximum(sizes[shop_of] - 1, 1, dtype=np.float32)
        return x


def rows_of(sales: Sales) -> int:
    """Count the periods that anything is known of, the one after them, and an ordinary one."""
    assert sales.drivers
    return sales.drivers.rows + 2


def main_terms(sales: Sales, is_observed: Flags) -> list[MainTerm]:
    """`is_observed` flags the past periods that the effects are learnt from."""
    assert sales.drivers
    rows, terms = rows_of(sales), []
    tables = [_padded(driver.values, rows) for driver in sales.drivers.learnt]
    is_on_offer = np.zeros(sales.sold.shape, bool)
    for driver, values in zip(sales.drivers.learnt, tables, strict=True):
        if driver.kind in (DriverKind.FLAG, DriverKind.AMOUNT):
            is_on_offer |= values[: sales.count] > 0
    for driver, values in zip(sales.drivers.learnt, tables, strict=True):
        if driver.kind is DriverKind.PRICE:
            terms.append(_of_price(driver, values, sales, is_observed, is_on_offer))
        elif driver.kind is DriverKind.MEASUREMENT:
            terms.append(_of_measurement(driver, values, sales))
        else:
            terms.append(_of_amount(driver, values, is_observed))
    return terms


def side_terms(main: MainTerm, sales: Sales) -> list[Term]:
    if main.driver.kind is DriverKind.MEASUREMENT or main.driver.category:
        return []
    totals = sales.shop_totals(main.x).astype(np.float32), np.bincount(sales.shop_of)
    return [Term(main, Role.BEFORE), Term(main, Role.AFTER), Term(main, Role.OTHER_ITEMS, totals)]


def _padded(values: Floats, rows: int) -> Floats:
    return np.pad(values, ((0, rows - len(values)), (0, 0)), constant_values=np.nan)


def _of_amount(driver: Driver, values: Floats, is_observed: Flags) -> MainTerm:
    values, ordinary = np.nan_to_num(values), np.zeros(values.shape[1])
    past = values[: len(is_observed)][is_observed]
    if driver.kind is DriverKind.FLAG or not past.any():
        x = np.clip(values, 0, 1)
        return MainTerm(driver, x, ordinary, ordinary + 1, np.zeros(x.shape, bool))
    past = past[past != 0]
    lowest, highest = _range_of(past)
    unit = float(np.median(np.abs(past)))
    x, is_beyond = _within(values / unit, min(lowest, 0) / unit, max(highest, 0) / unit)
    return MainTerm(driver, x, ordinary, ordinary + unit, is_beyond)


def _of_price(
    driver: Driver, prices: Floats, sales: Sales, is_observed: Flags, is_on_offer: Flags
) -> MainTerm:
    recent = slice(-(_USUAL_DAYS if sales.is_daily else _USUAL_PERIODS), None)
    past = prices[: sales.count]
    is_known = ~np.isnan(past[recent])
    usual = lower_median(past[recent], is_known & ~is_on_offer[recent])
    usual = np.where(usual > 0, usual, lower_median(past[recent], is_known))
    if len(gone := np.flatnonzero(usual == 0)):
        usual[gone] = lower_median(past[:, gone], ~np.isnan(past[:, gone]))
    x: Floats = np.nan_to_num(np.log(prices / np.where(usual > 0, usual, np.nan)) / PRICE_UNIT)
    seen = x[: sales.count][is_observed]
    lowest, highest = _range_of(seen[seen != 0]) if seen.any() else (0.0, 0.0)
    x, is_beyond = _within(x, min(lowest, 0), max(highest, 0))
    return MainTerm(driver, x, usual, usual * math.expm1(PRICE_UNIT), is_beyond)


def _of_measurement(driver: Driver, values: Floats, sales: Sales) -> MainTerm:
    past = values[: sales.count]
    is_known = ~np.isnan(past)
    count, ordered = is_known.sum(axis=0), np.sort(past, axis=0)
    trimmed = np.where(count > 2, np.ceil(_TRIMMED * count), 0).astype(np.intp)
    ends = trimmed, np.maximum(count - 1 - trimmed, 0)
    lowest, highest = (np.nan_to_num(ordered[end, np.arange(len(count))]) for end in ends)
    values, is_beyond = _within(values, lowest, highest)
    past = values[: sales.count]
    mean = _mean(past, is_known, np.zeros(len(count), np.float32))
    deviation = np.sqrt(_mean((past - mean) ** 2, is_known, np.zeros_like(mean)))
    recent = slice(-(_RECENT_DAYS if sales.is_daily else _RECENT_PERIODS), None)
    usual = _mean(past[recent], is_known[recent], mean)
    # A past period with no value is taken to be an average one.
    np.copyto(past, mean, where=~is_known)
    x = np.nan_to_num((values - usual) / np.where(highest > lowest, deviation, np.inf))
    return MainTerm(driver, x, usual, deviation, is_beyond)


def _mean(values: Floats, is_known: Flags, if_none: Floats) -> Floats:
    count = is_known.sum(axis=0, dtype=np.float32)
    return np.where(count > 0, values.sum(axis=0, where=is_known) / np.maximum(count, 1), if_none)


def _range_of(values: Floats) -> tuple[float, float]:
    trimmed = math.floor(_TRIMMED * len(values))
    ends = np.partition(values, [trimmed, -1 - trimmed])
    return float(ends[trimmed]), float(ends[-1 - trimmed])


def _within(
    values: Floats, lowest: Floats | float, highest: Floats | float
) -> tuple[Floats, Flags]:
    margin = _MARGIN * (highest - lowest)
    limited = np.clip(values, lowest - margin, highest + margin)
    return limited, np.abs(limited - values) > 0
