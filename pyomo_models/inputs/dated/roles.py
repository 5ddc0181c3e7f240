"""Which columns of a dated table hold the item, the date and the amount."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import is_amount
from pyomo_models.formats.dates import is_date, moment_of
from pyomo_models.formats.table import ColumnView
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.dated.columns import best_matching, refusal
from pyomo_models.inputs.dated.forecast_columns import (
    ACTUAL,
    cutoff_column,
    forecast_column,
    forecast_doubt,
    holds_amounts,
    is_bound,
    kind_column,
)
from pyomo_models.inputs.dated.interruptions import sold_out_column
from pyomo_models.inputs.dated.opening import DatedTable, NameHints
from pyomo_models.inputs.dated.sites import is_shop
from pyomo_models.inputs.headings import mapped_columns
from pyomo_models.inputs.names import heading_key
from pyomo_models.inputs.vocabulary import fitting, name_columns, words_of
from pyomo_models.problems.periods import unit_named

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
_WASTE = (
    "wasted",
    "((units?|quantity) )?(waste|wastage|wasted|spoiled|spoilt)( (units|quantity))?",
)
_SAID_OF_AMOUNTS = re.compile(r"(?i)sales?|sold|demand|units|qty|quantity|forecast")
_STEP = re.compile(r"(?i)(f|h|t|p|fc|step|period|horizon|forecast|lead)[ _+-]*(\d{1,4})")


class Roles(NamedTuple):
    #: The column of names. It is None in a table of one item, or one with a column for each item.
    name: int | None
    #: The columns that tell its places apart, by their headings in the plan.
    sites: dict[str, int]
    #: The column of dates, or those of the year and of the month or week. It is empty in a table
    #: with a column for each period.
    date: tuple[int, ...]
    #: One column, or one for each period or item.
    amounts: list[int]
    #: Beside one column of sales: the units thrown away, and what marks a day as sold out.
    wasted: int | None = None
    sold_out: int | None = None
    #: Beside a forecast: the actual sales, the date on which it was made, and what marks the past.
    actual: int | None = None
    cutoff: int | None = None
    kind: int | None = None
    #: What may be wrong with the choice of the amounts.
    doubt: str = ""

    @property
    def columns(self) -> set[int | None]:
        beside = (self.wasted, self.sold_out, self.actual, self.cutoff, self.kind)
        return {self.name, *self.sites.values(), *self.date, *self.amounts, *beside}


def period_in(label: str) -> str:
    """Return the period in a heading such as "Sales Jan 2025", or ""."""
    bare = _SAID_OF_AMOUNTS.sub("", label).strip(" _-()")
    is_period = is_date(bare) or (bare.isdigit() and len(bare) > 3 and moment_of(bare, "dmy"))
    return bare if is_period else ""


def unit_in(label: str) -> str | None:
    """Return what the numbers count under a heading such as "Week no"."""
    words = words_of(label)
    return next(filter(None, map(unit_named, words)), "week" if "kw" in words else None)


def is_time_of_day(label: str) -> bool:
    return bool(fitting([label], "hours?|hr|time( of day)?|hour of day|uhrzeit|stunde|heure|hora"))


def name_candidates(labels: Sequence[str], reading: Reading, hints: NameHints) -> list[int]:
    """List the columns that may name the items, the likeliest first."""
    mapped = mapped_columns(labels, reading.columns.get("name", ()))
    usual = [*mapped, *name_columns(labels)]
    chosen = [k for k, label in enumerate(labels) if heading_key(label) in hints.chosen]
    return [*chosen, *mapped, *(k for k in usual if heading_key(labels[k]) in hints.listed), *usual]


def find_roles(dated: DatedTable, reading: Reading, hints: NameHints, measure: str) -> Roles:
    """Find the columns of the name, the date and the amounts. `measure` is "sold" or "forecast"."""
    table, sites = dated.view, dated.sites
    labels = table.labels

    def chosen(role: str) -> list[int]:
        return mapped_columns(labels, reading.columns.get(role, ()))[:1]

    amounts = chosen(measure) or chosen("demand")
    free = [k for k in range(len(labels)) if k not in sites.values() and k not in amounts]
    named = [k for k in name_candidates(labels, reading, hints) if k in free]
    periods = _period_columns(labels, reading)
    cutoff = cutoff_column(table) if measure == "forecast" else None
    date = tuple(chosen("date")) or (() if len(periods) > 1 else _date_columns(table, cutoff))
    if date and date[0] == cutoff:
        cutoff = None
    in_use = {*(date or periods), cutoff}
    free = [k for k in free if k not in in_use]
    kind = kind_column(table, free) if measure == "forecast" else None
    texts = [k for k in free if k != kind and k not in periods and _holds_text(table, k)]
    if periods and not date:
        name = next(iter(named + texts + [k for k in free if k != kind]), None)
        return Roles(name, sites, (), periods, cutoff=cutoff, kind=kind)
    if not date:
        _refuse_steps(labels)
        raise refusal(table, "no column holds dates, and no heading is one", "date")

    date = _with_year(table, date)
    name = next((k for k in named if k not in date), None)
    free = [k for k in free if k not in (*date, name, kind)]
    wasted = next(iter(chosen("wasted") or _waste_columns(table, (*date, name, *texts))), None)
    sold_out = next(iter(chosen("sold_out")), sold_out_column(table, free))
    numeric = [k for k in free if k not in (wasted, sold_out, *texts) and _is_quantity(table, k)]
    if name is None:
        name = _name_among(table, texts, numeric, hints)
    usual = [k for k, label in enumerate(labels) if label == "y" and "ds" in labels]
    if measure == "forecast":
        numeric = [k for k in numeric if not is_bound(labels[k])] or numeric
        others = [k for k in free if k != name and k not in chosen("actual")]
        amounts = amounts or forecast_column(
            table,
            others,
            lambda: usual or _usual(table, measure, others),
            is_named=name is not None,
        )
    amounts = amounts or usual or best_matching(table, _AMOUNTS, measure, (*date, name))
    if not amounts and not (numeric and (name is None or len(numeric) == 1)):
        raise refusal(table, f"it is not clear which column holds the units {measure}", measure)

    roles = Roles(name, sites, date, amounts or numeric, cutoff=cutoff, kind=kind)
    if len(roles.amounts) > 1:
        return roles
    if measure == "sold":
        return roles._replace(wasted=wasted, sold_out=sold_out)
    beside = [k for k in free if k not in (name, *roles.amounts)]
    actual = chosen("actual") or [
        k for k in fitting(labels, ACTUAL) if k in beside and holds_amounts(table, k)
    ]
    doubt = (
        ""
        if chosen(measure)
        else forecast_doubt(table, roles.amounts[0], [k for k in numeric if k in beside])
    )
    return roles._replace(actual=next(iter(actual), None), doubt=doubt)


def _usual(table: ColumnView, measure: str, among: Collection[int]) -> list[int]:
    taken = [k for k in range(len(table.labels)) if k not in among]
    return best_matching(table, _AMOUNTS, measure, taken)


def _period_columns(labels: Sequence[str], reading: Reading) -> list[int]:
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


def _refuse_steps(labels: Sequence[str]) -> None:
    if steps := _step_columns(labels):
        raise InputError(
            f"{labels[steps[0]]!r} to {labels[steps[-1]]!r} count periods of an unknown length; "
            "name it, as in --unit date=day, and the first day with --today"
        )


def _holds_text(table: ColumnView, column: int) -> bool:
    samples = table.samples(column)
    return not all(map(is_amount, samples)) and not any(map(is_date, samples))


def _is_quantity(table: ColumnView, column: int) -> bool:
    """Whether a column holds numbers that are no time and no place."""
    label = table.labels[column]
    is_time = len(words_of(label)) == 1 and unit_in(label)
    return any(map(is_amount, table.samples(column))) and not (is_time or is_shop(label))


def _name_among(
    table: ColumnView, texts: list[int], numeric: list[int], hints: NameHints
) -> int | None:
    """Find the names in a table with no usual heading for them."""

    if shared := [k for k in texts if heading_key(table.labels[k]) in hints.listed]:
        return shared[0]
    if not len(texts) == len(numeric) == 1:
        return None
    label = table.labels[texts[0]]
    return None if unit_in(label) or is_time_of_day(label) else texts[0]


def _waste_columns(table: ColumnView, taken: Collection[int | None]) -> list[int]:
    """Find the column of wasted units. Waste in money or as a percentage does not count."""
    found = best_matching(table, _WASTE, "wasted", taken)
    return [k for k in found if not re.search(r"(?i)[%$€£]|pct|percent|usd|eur", table.labels[k])]


def _date_columns(table: ColumnView, cutoff: int | None) -> tuple[int, ...]:
    if found := best_matching(table, _DATES, "date", ()):
        return (found[0],)
    dated = [
        k
        for k in range(len(table.labels))
        if (cells := table.samples(k)) and 2 * sum(map(is_date, cells)) > len(cells)
    ]
    dated = [k for k in dated if k != cutoff] or dated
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
