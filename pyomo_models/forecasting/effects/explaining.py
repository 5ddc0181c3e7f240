"""Says what the drivers do to one series: their effects, their periods, and any doubts."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.drivers import CLOSED, UPLIFT, DemandEvent, DriverKind, Effect
from pyomo_models.forecasting.effects.learning import learn_effects
from pyomo_models.forecasting.effects.lifts import lifts_of
from pyomo_models.forecasting.effects.opening import OpenPeriods, planners_factors
from pyomo_models.forecasting.effects.terms import PRICE_UNIT, Role, Term
from pyomo_models.messages import Message, driver_warnings
from pyomo_models.problems.wording import amount, counted, some_of
from pyomo_models.sales import Sales

#: A price's effect is shown for this share of the usual price.
_SHOWN_PRICE = 0.9
#: This quantile of the standard normal distribution leaves 1 in 10 on each side.
_EIGHT_IN_TEN = 1.2816
#: A term counts as changed from this size on, which is a price 2% off.
_CHANGED = 0.07
#: A period is marked for a measurement or a side term if that moves demand by this logarithm.
_NOTICEABLE = 0.1


class LearntEffects:
    def __init__(self, sales: Sales) -> None:
        opening = OpenPeriods(sales)
        self._effects = learn_effects(sales, opening)
        #: The sales with the lifts that follow from the effects.
        self.sales = replace(sales, lifts=lifts_of(self._effects, sales, opening))

    def effects(self, series: int) -> list[Effect]:
        return [self._effect(k, series) for k in range(len(self._effects.terms))]

    def events(self, series: int, periods: range) -> list[DemandEvent]:
        """Return what moves demand within some periods, which are counted from today."""
        sales, (terms, coefficients, *_) = self.sales, self._effects
        assert sales.lifts
        rows = slice(max(sales.count + periods.start, 0), sales.count + periods.stop)
        first = rows.start - sales.count
        is_closed = sales.lifts.factor[rows, series] == 0
        uplift, is_replaced = planners_factors(sales, series)
        uplift, is_replaced = uplift[rows], is_replaced[rows]
        found = [
            *_runs(CLOSED, is_closed, np.zeros(len(is_closed)), first),
            *_runs(UPLIFT, (uplift != 1) & ~is_closed, uplift, first),
        ]
        for term, coefficient in zip(terms, coefficients[series], strict=True):
            x = term.table(sales, slice(series, series + 1))[rows, 0]
            is_marked = abs(coefficient * x) >= _NOTICEABLE
            if term.role is Role.MAIN and term.main.driver.kind is not DriverKind.MEASUREMENT:
                is_marked = abs(x) >= _CHANGED
            is_marked &= ~(is_closed | is_replaced)
            found += _runs(term.name, is_marked, np.exp(coefficient * x), first)
        return found

    def warnings(self, series: int, periods: int) -> Iterator[Message]:
        """Tell of the doubtful values within so many periods from today."""
        sales = self.sales
        coming = slice(sales.count, sales.count + periods)
        for term, is_seen in zip(self._effects.terms, self._is_seen, strict=True):
            is_doubtful = term.main.is_beyond[coming, series]
            if not is_seen:
                x = term.main.x[:, series]
                is_doubtful = is_doubtful | (x[coming] > x[sales.count - 1])
            if term.role is not Role.MAIN or not is_doubtful.any():
                continue
            _, is_replaced = planners_factors(sales, series)
            if rows := (sales.count + np.flatnonzero(is_doubtful & ~is_replaced[coming])).tolist():
                days = some_of(map(sales.period_name, rows), 3)
                if is_seen:
                    yield driver_warnings.VALUE_BEYOND_THE_PAST(driver=term.name, days=days)
                else:
                    yield driver_warnings.EFFECT_UNKNOWN(driver=term.name, days=days)

    @cached_property
    def _past_periods(self) -> list[Floats]:
        """For each term, the observed periods of each series in which it was changed."""
        sales, is_observed, counts = self.sales, self._effects.is_observed, []
        for term in self._effects.terms:
            x = term.table(sales, slice(None))[: sales.count]
            count = ((abs(x) >= _CHANGED) & is_observed).sum(axis=0)
            if term.main.driver.kind is DriverKind.FLAG:
                # A flag that was never off shows as little as one that was never on.
                count *= ((x < 1) & is_observed).any(axis=0)
            counts.append(count)
        return counts

    @cached_property
    def _is_seen(self) -> list[bool]:
        return [bool(counts.any()) for counts in self._past_periods]

    @cached_property
    def _is_seen_in_item(self) -> list[Flags]:
        assert self.sales.drivers
        item_of = self.sales.drivers.item_of
        return [np.bincount(item_of, counts)[item_of] > 0 for counts in self._past_periods]

    def _effect(self, k: int, series: int) -> Effect:
        term, count = self._effects.terms[k], int(self._past_periods[k][series])
        x, change = _shown_change(term, series)
        log_factor = x * float(self._effects.coefficients[series, k])
        reach = _EIGHT_IN_TEN * abs(x) * math.sqrt(max(self._effects.covariances[series, k, k], 0))
        factor, low, high = (round(math.exp(log_factor + own), 3) for own in (0, -reach, reach))
        if count:
            source, basis = (
                "own sales",
                counted(count, f"past {self.sales.period.noun}", exact=True),
            )
        elif self._is_seen_in_item[k][series]:
            source, basis = "other shops", "this item in other shops"
        elif self._is_seen[k]:
            source = basis = "other items"
        else:
            return Effect(
                term.name, 1.0, 1.0, 1.0, change, 0, "nothing", f"{term.name}: not seen yet"
            )
        times = f"{amount(factor, 2 if abs(log_factor) > 0.3 else 3)} times {change}".strip()
        text = f"{term.name}: {'no effect' if abs(log_factor) < 0.005 else times}, from {basis}"
        return Effect(term.name, factor, low, high, change, count, source, text)


def _shown_change(term: Term, series: int) -> tuple[float, str]:
    """Return the x for which a term's factor is shown, and that change in words."""
    kind, unit = term.main.driver.kind, float(term.main.unit[series])
    if kind is DriverKind.PRICE:
        return math.log(_SHOWN_PRICE) / PRICE_UNIT, f"at {1 - _SHOWN_PRICE:.0%} off"
    if kind is DriverKind.FLAG or not unit:
        return 1.0, ""
    if kind is DriverKind.AMOUNT:
        return 1.0, f"at {amount(unit, 3)}"
    step = float(f"{unit:.0e}")
    return step / unit, f"for each {amount(step)} more"


def _runs(name: str, is_marked: Flags, factors: Floats, first: int) -> Iterator[DemandEvent]:
    """Yield each run of marked periods. `first` is the number of the first period."""
    edges = np.flatnonzero(np.diff(is_marked, prepend=False, append=False)).tolist()
    # A run that has begun is cut at today, as its past and its future are told apart.
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        for low, high in ((start, min(end, -first)), (max(start, -first), end)):
            if low < high:
                yield DemandEvent(
                    name, first + low, first + high - 1, float(factors[low:high].mean())
                )
