"""The rules of a backtest: ours, the textbook's, and today's practice.

The textbook rule is periodic review with a safety stock. With n the periods until the delivery
after today's has arrived, it orders up to

    S = Σ forecast of those n periods + z·σ·√n.

The forecast of a day is the mean of the same weekday in the last four weeks, and σ is the root mean
square of its errors in the last 28 days. Source: Silver, Pyke and Thomas, Inventory and Production
Management in Supply Chains (2017), chapter 6.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pyomo_models.checker.ordering import Inventory, OrderRule
from pyomo_models.common.arrays import Floats
from pyomo_models.engine.trial import TEXTBOOK_DAYS, TEXTBOOK_PERIODS, Lots, Trial, Trials
from pyomo_models.kinds.stochastic.backtest.shelf import GroupRule, ReplayedItem
from pyomo_models.kinds.stochastic.problem import Stochastic

#: Less than this much stock is what rounding leaves of a lot that is sold.
_TRACE = 1e-9


class MovingAverage:
    """The textbook's forecast. Periods are counted from the start of the backtest."""

    def __init__(self, trial: Trial, is_daily: bool) -> None:
        self.cycle = 7 if is_daily else 1
        self.span = TEXTBOOK_DAYS if is_daily else TEXTBOOK_PERIODS
        self.error_span = TEXTBOOK_DAYS if is_daily else 2 * TEXTBOOK_PERIODS
        self._start = self.span + self.error_span
        earlier = np.append(np.full(self._start, np.nan), trial.earlier_sales)[-self._start :]
        self._sales = np.append(earlier, trial.demand)
        periods = range(-self.error_span, len(trial.demand))
        forecasts = np.array([_mean(self._same_weekdays(today, 0), np.nan) for today in periods])
        self._errors = self._sales[self.span :] - forecasts

    def mean(self, today: int) -> float:
        """The mean of all the days in the last four weeks."""
        return _mean(self._last_weeks(today), 0.0)

    def forecast(self, today: int, ahead: int) -> float:
        """An item that is too new to have seen that weekday gets the mean of its other days."""
        return _mean(self._same_weekdays(today, ahead), self.mean(today))

    def error(self, today: int) -> float:
        return math.sqrt(_mean(self._errors[today : today + self.error_span] ** 2, 0.0))

    def _last_weeks(self, today: int) -> Floats:
        end = self._start + today
        return self._sales[end - self.span : end]

    def _same_weekdays(self, today: int, ahead: int) -> Floats:
        return self._last_weeks(today)[ahead % self.cycle :: self.cycle]


def our_rule(items: Sequence[ReplayedItem], trials: Trials, *, keeps_terms: bool) -> GroupRule:
    """State the stock as lots, and have the trial plan that morning."""

    def rule(inventories: Mapping[int, Inventory]) -> dict[int, Floats]:
        today = next(iter(inventories.values())).period
        stated = {k: _as_lots(items[k].problem, own) for k, own in inventories.items()}
        found = trials.our_orders(today, {k: lots for k, (lots, _) in stated.items()}, keeps_terms)
        orders = {k: np.array([order]) for k, order in zip(stated, found, strict=True)}
        for k, (_, waiting) in stated.items():
            if waiting > _TRACE and not (keeps_terms and trials.terms):
                orders[k] = items[k].terms_in(today).rounded_up(orders[k] + waiting)
        return orders

    return rule


def _as_lots(problem: Stochastic, inventory: Inventory) -> tuple[Lots, float]:
    """A problem cannot state a backlog, so that is taken off the stock. Return the rest."""
    today, waiting = inventory.period, float(inventory.backlog[0])
    lots: list[dict[str, float]] = []
    for parcel in inventory.parcels:
        served = min(float(parcel.quantity[0]), waiting)
        quantity, waiting = float(parcel.quantity[0]) - served, waiting - served
        if quantity > _TRACE and parcel.arrives >= today and parcel.born == parcel.arrives:
            lots.append({"quantity": quantity, "arrives": parcel.arrives - today + 1})
        elif quantity > _TRACE:
            age = (max(today, parcel.arrives) - parcel.born) * problem.period_length
            later = {"arrives": parcel.arrives - today + 1} if parcel.arrives > today else {}
            lots.append({"quantity": quantity, "age": age, **later})
        if quantity > _TRACE and parcel.last < parcel.born + problem.life - 1:
            lots[-1]["expires"] = int(parcel.last) - today + 1
    return lots, waiting


def textbook_rule(item: ReplayedItem, trials: Trials) -> OrderRule | None:
    """It has a variant for each safety factor. Its safety stock is at least any min_display."""
    average, factors = MovingAverage(item.trial, trials.is_daily), np.array(trials.safety_factors)
    arrivals = sorted({due for due in item.dues if due >= 0})
    following = dict(zip(arrivals, [*arrivals[1:], len(item.dues)], strict=False))
    open_shares = item.open_shares.copy()
    for period, day in enumerate(trials.days[:-1]):
        open_shares[period] *= day.isoformat() not in item.trial.closed_dates

    def rule(inventory: Inventory) -> Floats:
        today, terms = inventory.period, item.terms_in(inventory.period)
        shares = open_shares[today : following[item.dues[today]]]
        forecast = sum(share * average.forecast(today, ahead) for ahead, share in enumerate(shares))
        safety = factors * average.error(today) * math.sqrt(shares.sum())
        display = item.problem.min_display
        level = forecast + (np.maximum(safety, display) if display else safety)
        wanted = level - inventory.position
        # Ordering nothing is allowed too, and is the nearest for up to half the smallest order.
        return np.where(wanted > terms.smallest / 2, terms.nearest(wanted), 0.0)

    return rule


def current_rule(item: ReplayedItem, trials: Trials) -> OrderRule | None:
    """Return today's practice, or None if the problem has none.

    A cover is that many periods of the last four weeks' mean sales, as the level to order up to.
    """
    problem = item.problem
    if problem.current_cover is None and problem.current_order_up_to is None:
        return None
    average = MovingAverage(item.trial, trials.is_daily)

    def rule(inventory: Inventory) -> Floats:
        level = problem.current_order_up_to or 0.0
        if problem.current_cover is not None:
            level = problem.current_cover / problem.period_length * average.mean(inventory.period)
        point = level if problem.current_reorder_point is None else problem.current_reorder_point
        position = inventory.position
        is_due = (position <= point) & (position < level * (1 - 1e-9))
        return np.where(is_due, item.terms_in(inventory.period).rounded_up(level - position), 0.0)

    return rule


def _mean(values: Floats, if_none: float) -> float:
    known = values[~np.isnan(values)]
    return float(known.sum() / len(known)) if len(known) else if_none
