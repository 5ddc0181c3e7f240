"""Chooses the periods that a backtest replays, and refuses a history that is too short for them."""

import datetime
from bisect import bisect_left

from pyomo_models.engine.trial import TEXTBOOK_DAYS, TEXTBOOK_PERIODS
from pyomo_models.errors import InputError
from pyomo_models.formats.dates import read_dates
from pyomo_models.problems.periods import Period
from pyomo_models.problems.wording import counted
from pyomo_models.sales import Sales

_USUAL_LENGTH = Period("week", 13)


def first_period(
    sales: Sales,
    start: str | None,
    date_order: str | None,
    first_order: datetime.date | None = None,
) -> tuple[int, list[str]]:
    """Return the first period to replay, and notes. `start` is a date, or a period's number.

    `first_order` is the day of the shop's first known order, with which ours are to be compared.
    """
    known = bisect_left(sales.days, first_order) if first_order else 0
    least = TEXTBOOK_DAYS if sales.is_daily else TEXTBOOK_PERIODS
    if start is None and least <= known < sales.count:
        is_short = sales.count < 3 * least
        if is_short or known > _first_period(sales, None, None)[0]:
            return known, [
                f"the replay starts with {sales.period_name(known)}, as the orders placed do"
            ]
    first, notes = _first_period(sales, start, date_order)
    if known > first + (7 if sales.is_daily else 1):
        notes.append(
            f"the orders placed start on {first_order}, so the rule actual orders nothing before; "
            f"give --from {first_order}"
        )
    return first, notes


def _first_period(sales: Sales, start: str | None, date_order: str | None) -> tuple[int, list[str]]:
    least = TEXTBOOK_DAYS if sales.is_daily else TEXTBOOK_PERIODS
    if start is None:
        return _usual_first_period(sales, least)
    first = _period_from(sales, start, date_order)
    if first >= sales.count:
        raise InputError(
            f"--from is {start}, but the history ends with {sales.period_name(sales.count - 1)}; "
            "give an earlier date"
        )
    if first < least:
        cure = "give a longer history"
        if sales.count > least:
            cure += f", or --from {sales.period_name(least)} at the earliest"
        raise InputError(
            f"the history is too short: it has {_length(sales, first)} before {start}, and the "
            f"rules need {_length(sales, least)} to learn from; {cure}"
        )
    if first < 2 * least:
        return first, [
            f"only {_length(sales, first)} come before the backtest, and the rules are at their "
            f"best after {2 * least}"
        ]
    return first, []


def _usual_first_period(sales: Sales, least: int) -> tuple[int, list[str]]:
    """The backtest is shortened if that leaves the textbook rule all the sales that it needs."""
    learning, usual = 2 * least, max(round(_USUAL_LENGTH.over(sales.period)), 1)
    shortest = min(least, usual)
    if sales.count < learning + shortest:
        cure = "give a longer history"
        if sales.count > least:
            cure += f", or make do with less by --from {sales.period_name(least)}"
        raise InputError(
            f"the history is too short: it has {_length(sales, sales.count)}, and a backtest needs "
            f"{_length(sales, learning + shortest)}: {learning} to learn from and {shortest} to "
            f"replay, or {learning + usual} to replay the usual {usual}; {cure}"
        )
    if sales.count >= learning + usual:
        return sales.count - usual, []
    return learning, [
        f"only {_length(sales, sales.count - learning)} are replayed, as the rules learn from the "
        f"first {learning}; the usual {usual} need a history of {learning + usual}"
    ]


def _period_from(sales: Sales, start: str, date_order: str | None) -> int:
    """Return the first period that begins on a day or later."""
    if not sales.days:
        if not (start.isdecimal() and len(start) < 9):
            raise InputError(
                f"--from is {start!r}, but the history has no dates; give the number of a period, "
                "with 1 for its first"
            )
        return max(int(start) - 1, 0)
    try:
        (period,) = read_dates([start], date_order, None)
    except InputError as error:
        raise InputError(f"--from: {error}") from None
    if not (period and period.is_dated):
        raise InputError(f"--from is {start!r}; write a day as in 2025-01-31")
    day: datetime.date = period.first_day
    return bisect_left(sales.days, day)


def _length(sales: Sales, periods: int) -> str:
    return counted(periods, sales.period.noun, exact=True)
