"""The rules of a backtest: ours, the textbook's, and today's practice.

The textbook rule is periodic review with a safety stock. With n the periods until the delivery
after today's has arrived, it orders up to

    S = Σ forecast of those n periods + z·σ·√n.

The forecast of a day is the mean of the same weekday in the last four weeks, and σ is the root mean
square of its errors in the last 28 days. Source: Silver, Pyke and Thomas, Inventory and Production
Management in Supply Chains (2017), chapter 6.
"""

import math
from collections.abc import Callable

import numpy as np

from pyomo_models.checker.ordering import Inventory, OrderRule
from pyomo_models.common.arrays import Floats
from pyomo_models.engine.trial import TEXTBOOK_DAYS, TEXTBOOK_PERIODS, Trial
from pyomo_models.kinds.stochastic.check_replay import can_arrive
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.kinds.stochastic.terms import SupplierTerms

#: Gives the supplier's terms in a period. They change if an item turns out to be weighed.
TermsIn = Callable[[int], SupplierTerms]
#: Less than this much stock is what rounding leaves of a lot that is sold.
_TRACE = 1e-9


class MovingAverage:
    """The textbook's forecast. Periods are counted from the start of the backtest."""

    def __init__(self, trial: Trial) -> None:
        self.cycle = 7 if trial.is_daily else 1
        self.span = TEXTBOOK_DAYS if trial.is_daily else TEXTBOOK_PERIODS
        self.error_span = TEXTBOOK_DAYS if trial.is_daily else 2 * TEXTBOOK_PERIODS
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


def our_rule(problem: Stochastic, trial: Trial, terms_in: TermsIn) -> OrderRule:
    """State the stock as lots, and have the trial plan that morning."""

    def rule(inventory: Inventory) -> Floats:
        today, waiting = inventory.period, float(inventory.backlog[0])
        lots: list[dict[str, float]] = []
        for parcel in inventory.parcels:
            # A problem cannot state a backlog, so that is taken off the stock that will serve it.
            served = min(float(parcel.quantity[0]), waiting)
            quantity, waiting = float(parcel.quantity[0]) - served, waiting - served
            if quantity > _TRACE and parcel.arrives >= today:
                lots.append({"quantity": quantity, "arrives": parcel.arrives - today + 1})
            elif quantity > _TRACE:
                age = (today - parcel.born) * problem.period_length
                lots.append({"quantity": quantity, "age": age})
        order = np.array([trial.our_order(today, lots)])
        return terms_in(today).rounded_up(order + waiting) if waiting > _TRACE else order

    return rule


def textbook_rule(problem: Stochastic, trial: Trial, terms_in: TermsIn) -> OrderRule:
    """It has a variant for each safety factor."""
    average, factors = MovingAverage(trial), np.array(trial.safety_factors)

    def rule(inventory: Inventory) -> Floats:
        today, terms = inventory.period, terms_in(inventory.period)
        later = range(problem.lead_periods + 1, problem.lead_periods + 8)
        covered = next(ahead for ahead in later if can_arrive(problem, today + ahead))
        forecast = sum(average.forecast(today, ahead) for ahead in range(covered))
        level = forecast + factors * average.error(today) * math.sqrt(covered)
        wanted = level - inventory.position
        # Ordering nothing is allowed too, and is the nearest for up to half the smallest order.
        return np.where(wanted > terms.smallest / 2, terms.nearest(wanted), 0.0)

    return rule


def current_rule(problem: Stochastic, trial: Trial, terms_in: TermsIn) -> OrderRule | None:
    """Return today's practice, or None if the problem has none.

    A cover is that many periods of the last four weeks' mean sales, as the level to order up to.
    """
    if problem.current_cover is None and problem.current_order_up_to is None:
        return None
    average = MovingAverage(trial)

    def rule(inventory: Inventory) -> Floats:
        level = problem.current_order_up_to or 0.0
        if problem.current_cover is not None:
            level = problem.current_cover / problem.period_length * average.mean(inventory.period)
        point = level if problem.current_reorder_point is None else problem.current_reorder_point
        position = inventory.position
        is_due = (position <= point) & (position < level * (1 - 1e-9))
        return np.where(is_due, terms_in(inventory.period).rounded_up(level - position), 0.0)

    return rule


def _mean(values: Floats, if_none: float) -> float:
    known = values[~np.isnan(values)]
    return float(known.sum() / len(known)) if len(known) else if_none
