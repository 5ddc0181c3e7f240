"""Finds the dates of a dated table: in one column, in several, or in the headings."""

import re
from collections.abc import Sequence

from pyomo_models.errors import InputError
from pyomo_models.formats.dates import is_date, read_date
from pyomo_models.formats.table import ColumnView
from pyomo_models.formats.words import words_of
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.schema.matcher import refusal, surest
from pyomo_models.problems.periods import unit_named

_SAID_OF_AMOUNTS = re.compile(
    r"(?i)sales?|sold|demand|units|qty|quantity|forecast|week end(ing|ed)?:?|^w/e:?"
)

_STEP = re.compile(r"(?i)(f|h|t|p|fc|step|period|horizon|forecast|lead)[ _+-]*(\d{1,4})")


def period_in(label: str) -> str:
    """Return the period in a heading such as "Sales Jan 2025", or ""."""
    bare = _SAID_OF_AMOUNTS.sub("", label).strip(" _-()")
    is_period = is_date(bare) or (bare.isdigit() and len(bare) > 3 and read_date(bare, "dmy"))
    return bare if is_period else ""


def unit_in(label: str) -> str | None:
    """Return what the numbers count under a heading such as "Week no"."""
    words = words_of(label)
    return next(filter(None, map(unit_named, words)), "week" if "kw" in words else None)


def period_columns(labels: Sequence[str], reading: Reading) -> list[int]:
    periods = [k for k, label in enumerate(labels) if period_in(label)]
    if periods or "date" not in reading.units:
        return periods
    return [k for k, label in enumerate(labels) if label.isdigit()] or _step_columns(labels)


def step_in(label: str) -> str:
    """Return the number in a heading such as F7 or t+7, or ""."""
    match = _STEP.fullmatch(label.strip())
    return match[2] if match else ""


def _step_columns(labels: Sequence[str]) -> list[int]:
    """Find the columns that count the steps of a forecast, such as F1 to F28."""
    steps = [k for k, label in enumerate(labels) if step_in(label)]
    numbers = [int(step_in(labels[k])) for k in steps]
    is_counted = len(steps) > 1 and numbers == list(range(numbers[0], numbers[0] + len(steps)))
    return steps if is_counted else []


def refuse_steps(labels: Sequence[str]) -> None:
    if steps := _step_columns(labels):
        raise InputError(
            f"{labels[steps[0]]!r} to {labels[steps[-1]]!r} count periods of an unknown length; "
            "name it, as in --unit date=day, and the first day with --today"
        )


def date_columns(table: ColumnView, cutoff: int | None) -> tuple[int, ...]:
    if found := surest(table.labels, "date"):
        return (found[0],)
    dated = [
        k
        for k in range(len(table.labels))
        if (cells := table.samples(k)) and 2 * sum(map(is_date, cells)) > len(cells)
    ]
    dated = [k for k in dated if k != cutoff] or dated
    if len(dated) > 1:
        raise refusal(
            table.labels, "several columns hold dates, and one must be that of the sale", "date"
        )
    units = _time_columns(table)
    counted = [units[unit] for unit in ("day", "week", "month", "quarter", "year") if unit in units]
    return tuple((dated or counted)[:1])


def with_year(table: ColumnView, date: tuple[int, ...]) -> tuple[int, ...]:
    """A month or week that has no year of its own takes it from the year's column."""
    units, (first,) = _time_columns(table), date
    periods = [
        read_date(cell, "dmy", unit_in(table.labels[first])) for cell in table.samples(first)
    ]
    if "year" not in units or not any(period and not period.is_dated for period in periods):
        return date
    month = (units["month"],) if first == units.get("day") and "month" in units else ()
    return units["year"], *month, first


def _time_columns(table: ColumnView) -> dict[str | None, int]:
    """The columns that are headed by no more than a unit of time."""
    short = [
        (k, label)
        for k, label in enumerate(table.labels)
        if len(set(words_of(label)) - {"no", "nr", "number", "num", "iso"}) == 1
    ]
    return {unit_in(label): k for k, label in reversed(short) if not label.endswith("ly")}
