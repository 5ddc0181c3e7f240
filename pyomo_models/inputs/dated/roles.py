"""Which columns of a dated table hold the item, the date and the amount."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import is_amount
from pyomo_models.formats.dates import is_date, moment_of
from pyomo_models.formats.table import ColumnView
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.headings import mapped_columns
from pyomo_models.inputs.vocabulary import words_of
from pyomo_models.problems.periods import unit_named
from pyomo_models.problems.spelling import snake_case
from pyomo_models.problems.wording import some_of

_THING = "(item|product|article|artikel|material|sku|part|produit|producto|stock(?= ?code))"
#: Each role's headings, the surest first.
_NAMES = (
    "name",
    f"sku|{_THING} ?(id|code|no|nr|number|nbr|nummer|key)",
    f"{_THING}( ?name)?",
    "ean|upc|gtin|barcode|plu|unique id|id|code|description",
)
_DATES = (
    "date|datum|fecha|data|ds|日期",
    "(order|invoice|sales?|transaction|posting|week) ?(date|start|end)\\w*( date)?|date ?time",
    "timestamp|period|year ?(month|week)|iso week|calendar week",
)
_AMOUNTS = (
    "sold",
    "demand",
    "(\\w+ )?(units?|quantity|items|pieces) sold( \\w+)?|sold (units|quantity)|unit sales",
    "(sales?|demand) (units|quantity|volume)|(daily|weekly|monthly) demand",
    "quantity|units|menge|cantidad|quantite|absatz",
    "((daily|weekly|monthly) )?sales|usage|consumption",
)
_FORECASTS = ("forecast", "(\\w+ )?(forecast\\w*|predict\\w+|prognose)( \\w+)?|yhat|fcst")
_WASTE = (
    "wasted",
    "((units?|quantity) )?(waste|wastage|wasted|spoiled|spoilt)( (units|quantity))?",
)
_SAID_OF_AMOUNTS = re.compile(r"(?i)sales?|sold|demand|units|qty|quantity|forecast")


class Roles(NamedTuple):
    #: The column of names. It is None in a table of one item, or one with a column for each item.
    name: int | None
    #: The column of dates, or those of the year and of the month or week. It is empty in a table
    #: with a column for each period.
    date: tuple[int, ...]
    #: One column, or one for each period or item.
    amounts: list[int]
    #: The units thrown away, beside one column of amounts.
    wasted: int | None = None


def period_in(label: str) -> str:
    """Return the period in a heading such as "Sales Jan 2025", or ""."""
    bare = _SAID_OF_AMOUNTS.sub("", label).strip(" _-()")
    is_period = is_date(bare) or (bare.isdigit() and len(bare) > 3 and moment_of(bare, "dmy"))
    return bare if is_period else ""


def unit_in(label: str) -> str | None:
    """Return what the numbers count under a heading such as "Week no"."""
    words = words_of(label)
    return next(filter(None, map(unit_named, words)), "week" if "kw" in words else None)


def name_columns(labels: Sequence[str]) -> list[int]:
    """The columns whose headings say that they identify an item, the surest first."""
    return [k for pattern in _NAMES for k in _fitting(labels, pattern)]


def find_roles(
    table: ColumnView, reading: Reading, keys: Sequence[Collection[str]], measure: str
) -> Roles:
    """Find the columns of the name, the date and the amounts.

    `keys` holds the item list's headings in snake case, with those to prefer first. `measure` is
    "sold" or "forecast".
    """
    labels = table.labels
    chosen = {
        role: mapped_columns(labels, reading.columns.get(role, ()))
        for role in ("name", "date", measure, "demand", "wasted")
    }
    amounts = (chosen[measure] or chosen["demand"])[:1]
    usual = [*chosen["name"], *name_columns(labels)]
    named = [k for k, label in enumerate(labels) if snake_case(label) in keys[0]]
    named += chosen["name"] + [k for k in usual if snake_case(labels[k]) in keys[1]] + usual
    periods = [k for k, label in enumerate(labels) if period_in(label)]
    if not periods and "date" in reading.units:
        periods = [k for k, label in enumerate(labels) if label.isdigit()]
    date = tuple(chosen["date"][:1]) or (() if len(periods) > 1 else _date_columns(table))
    texts = [
        k
        for k in range(len(labels))
        if k not in (*date, *periods, *amounts)
        if not all(map(is_amount, table.samples(k))) and not any(map(is_date, table.samples(k)))
    ]
    if periods and not date:
        others = [k for k in range(len(labels)) if k not in periods]
        return Roles(next(iter(named + texts + others), None), (), periods)
    if not date:
        raise refusal(table, "no column holds dates, and no heading is one", "date")
    date = _with_year(table, date)
    name = next((k for k in named if k not in (*date, *amounts)), None)
    wasted = next(iter(chosen["wasted"] or _waste_columns(table, (*date, name, *texts))), None)
    taken = (*date, name, wasted, *texts)
    numeric = [k for k in range(len(labels)) if k not in taken and table.samples(k)]
    numeric = [k for k in numeric if any(map(is_amount, table.samples(k)))]
    numeric = [k for k in numeric if not (len(words_of(labels[k])) == 1 and unit_in(labels[k]))]
    if name is None:
        shared = [k for k in texts if snake_case(labels[k]) in keys[1]]
        is_only_text = len(texts) == len(numeric) == 1 and not unit_in(labels[texts[0]])
        if shared:
            name = shared[0]
        elif is_only_text:
            name = texts[0]
    amounts = amounts or [k for k, label in enumerate(labels) if label == "y" and "ds" in labels]
    patterns = _AMOUNTS if measure == "sold" else _FORECASTS + _AMOUNTS
    amounts = amounts or best_matching(table, patterns, measure, (*date, name))
    if not amounts and not (numeric and (name is None or len(numeric) == 1)):
        raise refusal(table, f"it is not clear which column holds the units {measure}", measure)
    return Roles(
        name,
        date,
        amounts or numeric,
        wasted if len(amounts or numeric) == 1 and measure == "sold" else None,
    )


def _waste_columns(table: ColumnView, taken: Collection[int | None]) -> list[int]:
    """Find the column of wasted units. Waste in money or as a percentage does not count."""
    found = best_matching(table, _WASTE, "wasted", taken)
    return [k for k in found if not re.search(r"(?i)[%$€£]|pct|percent|usd|eur", table.labels[k])]


def refusal(table: ColumnView, reason: str, role: str) -> InputError:
    return InputError(
        f"{reason}; name it with --column {role}=HEADING. The header has "
        f"{some_of(map(repr, table.labels), 40)}"
    )


def _date_columns(table: ColumnView) -> tuple[int, ...]:
    if found := best_matching(table, _DATES, "date", ()):
        return (found[0],)
    dated = [
        k
        for k in range(len(table.labels))
        if (cells := table.samples(k)) and 2 * sum(map(is_date, cells)) > len(cells)
    ]
    if len(dated) > 1:
        raise refusal(table, "several columns hold dates, and one must be that of the sale", "date")
    units = _time_columns(table)
    counted = [units[unit] for unit in ("day", "week", "month", "quarter", "year") if unit in units]
    return tuple((dated or counted)[:1])


def _with_year(table: ColumnView, date: tuple[int, ...]) -> tuple[int, ...]:
    """A month or week that has no year of its own takes it from the year's column."""
    units, (first,) = _time_columns(table), date
    moments = [
        moment_of(cell, "dmy", unit_in(table.labels[first])) for cell in table.samples(first)
    ]
    if "year" not in units or not any(moment and not moment.is_dated for moment in moments):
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


def best_matching(
    table: ColumnView, patterns: Sequence[str], role: str, taken: Collection[int | None]
) -> list[int]:
    """Return the column that fits the first pattern that any fits. Two such columns are refused."""
    for pattern in patterns:
        found = [k for k in _fitting(table.labels, pattern) if k not in taken]
        if len(found) > 1:
            both = " and ".join(repr(table.labels[k]) for k in found[:2])
            raise refusal(table, f"{both} could each be the column {role}", role)
        if found:
            return found
    return []


def _fitting(labels: Sequence[str], pattern: str) -> list[int]:
    bare = (" ".join(words_of(re.sub(r"[(\[].*", "", label))) for label in labels)
    return [k for k, words in enumerate(bare) if re.fullmatch(pattern, words)]
