"""The checker's own calendar. It walks through the dates, and shares no code with the search's."""

import datetime

from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.problems.lists import weekdays_in

_DAY = datetime.timedelta(1)


def due_periods(problem: Stochastic, periods: int) -> list[int]:
    """Return the period in which each period's order arrives, or −1 if none is placed in it."""
    end = periods + 400 if problem.is_long_run else len(problem.demands)
    if problem.deliveries is None:
        dues = [period + problem.lead_periods for period in range(periods)]
        if problem.is_long_run:
            days = weekdays_in(problem.delivery_days or "Mon-Sun")
            return [due if (problem.first_weekday + due) % 7 in days else -1 for due in dues]
        listed = set(problem.open_periods)
        return [due if due + 1 in listed else -1 for due in dues]
    dues = [_due(problem, period) for period in range(14 if problem.is_long_run else end)]
    # Only the last order for a delivery is placed, unless today's is fixed.
    fixed = dues[0] if problem.fixed_order else None
    dues = [
        due if (period == 0 if due == fixed else due not in dues[period + 1 :]) else -1
        for period, due in enumerate(dues)
    ]
    if problem.is_long_run:
        weeks = ((period - period % 7, dues[period % 7]) for period in range(periods))
        return [start + due if due >= 0 else -1 for start, due in weeks]
    allowed = problem.delivery_periods or range(1, end + 1)
    dues = [due if due < end and due + 1 in allowed else -1 for due in dues]
    return _within_the_listing(problem, dues)[:periods]


def _due(problem: Stochastic, period: int) -> int:
    working_days = problem.lead_working_days
    usual = "Mon-Sun" if working_days is None else "Mon-Fri"
    order_days = weekdays_in(problem.order_days or usual)
    delivery_days = weekdays_in(problem.delivery_days or "Mon-Sun")
    closed = {*problem.closed_dates, *problem.supplier_closed_dates}
    # Where the periods are longer than days, no weekday matters, and a step stands for a period.
    day = problem.dates[0] + period * _DAY
    if day.weekday() not in order_days and not (problem.fixed_order and period == 0):
        return -1
    left = problem.lead_time / problem.period_length if working_days is None else working_days
    while left > 1e-9:
        day += _DAY
        left -= working_days is None or day.weekday() in order_days
    while day.weekday() not in delivery_days or day.isoformat() in closed:
        day += _DAY
    return (day - problem.dates[0]).days


def _within_the_listing(problem: Stochastic, dues: list[int]) -> list[int]:
    def day(due: int) -> str:
        return problem.dates[due].isoformat()

    first = max(
        (due for due in dues if due >= 0 and day(due) <= (problem.listed_from or "")), default=0
    )
    kept = [
        due if due >= first and day(due) <= (problem.listed_until or "9") else -1 for due in dues
    ]
    return dues[:1] + kept[1:] if problem.fixed_order else kept
