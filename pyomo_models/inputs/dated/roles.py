"""Which columns of a dated table hold the item, the date and the amount."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import is_amount, is_blank, label_of
from pyomo_models.formats.clock import read_time
from pyomo_models.formats.dates import is_date, weekday_named
from pyomo_models.formats.table import ColumnView
from pyomo_models.formats.words import heading_key, label_key, words_in, words_of
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.dated.date_columns import (
    date_columns,
    period_columns,
    refuse_steps,
    unit_in,
    with_year,
)
from pyomo_models.inputs.dated.forecast_columns import (
    cutoff_column,
    forecast_column,
    forecast_warning,
    holds_amounts,
    kind_column,
)
from pyomo_models.inputs.dated.opening import DatedTable, NameHints
from pyomo_models.inputs.dated.sold_out import sold_out_column
from pyomo_models.inputs.dated.tills.evidence import ColumnEvidence
from pyomo_models.inputs.dated.tills.units_sold import units_column
from pyomo_models.inputs.schema.matcher import (
    chosen_columns,
    fits,
    fitting,
    mapped_columns,
    refusal,
    surest,
)
from pyomo_models.messages import Message

#: This stands for the column of amounts where `--default sold` gives each row its units.
EACH_ROW = -1


class Roles(NamedTuple):
    #: The column of names. It is None in a table of one item, or one with a column for each item.
    name: int | None
    #: The columns that tell its shops apart, by their headings in the plan.
    shops: dict[str, int]
    #: The column of dates, or those of the year and of the month or week. It is empty in a table
    #: with a column for each period.
    date: tuple[int, ...]
    #: One column, or one for each period or item.
    amounts: list[int]
    #: Beside one column of sales: the units thrown away, and what marks a day as sold out.
    wasted: int | None = None
    sold_out: int | None = None
    #: The column that gives each line's measure, such as kg or g.
    measure: int | None = None
    #: Beside a forecast: the actual sales, the date on which it was made, and what marks the past.
    actual: int | None = None
    cutoff: int | None = None
    kind: int | None = None
    #: What may be wrong with the choice of the amounts.
    warning: Message | None = None

    @property
    def columns(self) -> set[int | None]:
        beside = (self.wasted, self.sold_out, self.measure, self.actual, self.cutoff, self.kind)
        return {self.name, *self.shops.values(), *self.date, *self.amounts, *beside}


def name_candidates(
    table: ColumnView, reading: Reading, hints: NameHints, measure: str = ""
) -> list[int]:
    """List the columns that may name the items, the likeliest first.

    The user's choice stands. Otherwise a heading gives way to a column that holds the list's names.
    """
    labels = table.labels
    mapped = mapped_columns(labels, reading.columns.get("name", ()))
    chosen = [k for k, label in enumerate(labels) if heading_key(label) in hints.chosen]
    usual = [*chosen_columns(labels, "name", {}, measure), *fitting(labels, "name")]
    usual = [*(k for k in usual if heading_key(labels[k]) in hints.listed), *usual]
    if chosen or mapped:
        return [*chosen, *mapped, *usual]
    usual = [k for k in usual if not table.is_empty(k)]
    if not hints.names or (usual and _names_every_listed_row(table, usual, hints)):
        return usual
    # Any number may be an item's code by chance, so another column must hold words.
    others = [k for k in range(len(labels)) if _holds_text(table, k)]
    counts = {k: sum(_are_listed(table, k, hints)) for k in [*usual, *others]}
    best = max(counts, key=counts.__getitem__, default=0)
    return [best, *usual] if any(counts.values()) else usual


def _names_every_listed_row(table: ColumnView, usual: list[int], hints: NameHints) -> bool:
    """Whether the first column has some of the list's names, and is filled where others do."""
    first, *others = dict.fromkeys(usual)
    is_empty = np.array(list(map(is_blank, table.excerpt(first))))
    if any((is_empty & _are_listed(table, k, hints)).any() for k in others):
        return False
    return any(
        label_key(label_of(cell)) in hints.names for cell in table.column(first, False).cells
    )


def _are_listed(table: ColumnView, column: int, hints: NameHints) -> list[bool]:
    return [label_key(label_of(cell)) in hints.names for cell in table.excerpt(column)]


def find_roles(dated: DatedTable, reading: Reading, hints: NameHints, measure: str) -> Roles:
    """Find the columns of the name, the date and the amounts. `measure` is "sold" or "forecast"."""
    return _RoleFinder(dated, reading, hints, measure).roles()


def flag_roles(dated: DatedTable, reading: Reading, hints: NameHints, flags: list[int]) -> Roles:
    """Find the roles of a table whose columns `flags` stand in the place of amounts."""
    labels = tuple(dated.view.labels[k] for k in flags)
    finder = _RoleFinder(
        dated, replace(reading, columns={**reading.columns, "sold": labels}), hints, "sold"
    )
    return finder.roles()._replace(amounts=flags, wasted=None, sold_out=None)


class _RoleFinder:
    """Gives out the roles one after another. `free` holds the columns that have none yet."""

    def __init__(self, dated: DatedTable, reading: Reading, hints: NameHints, measure: str) -> None:
        self.table, self.labels, self.shops = dated.view, dated.view.labels, dated.shops
        self.file, self.reading, self.hints, self.measure = dated.file, reading, hints, measure
        self.notes = dated.notes
        asked_for = [*reading.columns.get(measure, ()), *reading.columns.get("demand", ())]
        self.mapped = mapped_columns(self.labels, asked_for)[:1] or self._chosen(measure)
        self.free = list(range(len(self.labels)))
        self._take(*self.shops.values(), *self.mapped)
        if measure == "sold":
            self._take(*_driver_columns(self.labels, reading))

    def roles(self) -> Roles:
        table, is_forecast = self.table, self.measure == "forecast"
        periods = period_columns(self.labels, self.reading)
        cutoff = cutoff_column(table) if is_forecast else None
        date = tuple(self._chosen("date"))
        if not date and len(periods) <= 1:
            date = date_columns(table, cutoff)
        if not (date or periods):
            refuse_steps(self.labels)
            raise refusal(table.labels, "no column holds dates, and no heading is one", "date")
        date = with_year(table, date) if date else ()
        cutoff = None if cutoff in date else cutoff
        self._take(*(date or periods), cutoff)
        kind = kind_column(table, self.free) if is_forecast else None
        self._take(kind)

        candidates = name_candidates(table, self.reading, self.hints, self.measure)
        named = [k for k in candidates if k in self.free]
        texts = [k for k in self.free if k not in periods and _holds_text(table, k)]
        roles = Roles(next(iter(named), None), self.shops, date, periods, cutoff=cutoff, kind=kind)
        if not date:
            return roles._replace(name=next(iter(named + texts + self.free), None))
        self._take(roles.name)
        return self._with_amounts(roles, texts)

    def _with_amounts(self, roles: Roles, texts: list[int]) -> Roles:
        """Complete the roles of a table that has a row for each date."""
        table, name = self.table, roles.name
        wasted = next(iter(self._chosen("wasted") or self._waste(texts)), None)
        sold_out = next(iter(self._chosen("sold_out")), sold_out_column(table, self.free))
        others = (wasted, sold_out, *texts)
        numeric = [k for k in self.free if k not in others and _is_quantity(table, k)]
        items = [k for k in self.free if label_key(self.labels[k]) in self.hints.names]
        if name is None and not items:
            name = _name_among(table, texts, numeric, self.hints)
            self._take(name)
        elif name is None:
            # An item that is rarely sold may have no amount in the first rows.
            numeric = sorted({*numeric, *(k for k in items if k not in texts)})

        if self.measure == "forecast":
            plain = [k for k in numeric if not fits(self.labels[k], "about_a_forecast")]
            numeric = plain or numeric
            self._take(*self._chosen("actual"))
            amounts = self.mapped or forecast_column(
                table, self.free, self._usual, is_named=name is not None
            )
        else:
            amounts = self.mapped or self._units_sold(roles._replace(name=name), numeric, items)
        if not amounts and not (numeric and (name is None or len(numeric) == 1)):
            reason = f"it is not clear which column holds the units {self.measure}"
            raise refusal(table.labels, reason, self.measure)

        roles = roles._replace(name=name, amounts=amounts or numeric)
        self._take(*roles.amounts)
        if len(roles.amounts) > 1:
            return roles
        if self.measure == "sold":
            return roles._replace(wasted=wasted, sold_out=sold_out)
        return self._with_actual_sales(roles, [k for k in numeric if k in self.free])

    def _units_sold(self, roles: Roles, numeric: list[int], items: list[int]) -> list[int]:
        """Return the one column of sales, or none if each of the `numeric` ones is an item."""
        if roles.name is None and items:
            return []
        if sure := self._chosen("amount"):
            return sure
        usual = self._usual()
        if usual and not _may_be_money(self.labels[usual[0]]):
            return usual
        if "sold" in self.reading.defaults:
            return [EACH_ROW]
        is_one_series = roles.name is not None or usual or len(numeric) == 1
        if not is_one_series and numeric:
            return []
        keys = [*roles.date, *self.shops.values()]
        evidence = ColumnEvidence(self.table, roles.name, keys, self.hints.prices)
        # A stray word in a column of counts must not leave the takings as the only number.
        counts = fitting(self.labels, "count", self.free)
        numeric = sorted({*numeric, *(k for k in counts if _is_mostly_amounts(self.table, k))})
        return [units_column(evidence, next(iter(usual), None), numeric, self.notes)]

    def _with_actual_sales(self, roles: Roles, numeric: list[int]) -> Roles:
        headed = fitting(self.labels, "actual", self.free)
        actual = self._chosen("actual") or [k for k in headed if holds_amounts(self.table, k)]
        # Under a heading such as "Demand", it is the end of the amounts that shows them as actual.
        usual = (k for k in numeric if fits(self.labels[k], "sold"))
        actual += [k for k in usual if _has_gaps(self.table, k)]
        warning = (
            None
            if self.mapped
            else forecast_warning(self.file, self.labels, roles.amounts[0], numeric)
        )
        return roles._replace(actual=next(iter(actual), None), warning=warning)

    def _usual(self) -> list[int]:
        """Return the column with a usual heading for an amount."""
        return self._chosen("amount") or surest(self.labels, "sold", self.free, flag=self.measure)

    def _waste(self, texts: list[int]) -> list[int]:
        """Find the column of wasted units. Waste in money or as a percentage does not count."""
        found = surest(self.labels, "wasted", set(self.free).difference(texts))
        return [k for k in found if not fits(self.labels[k], "not_units")]

    def _chosen(self, role: str) -> list[int]:
        return chosen_columns(self.labels, role, self.reading.columns, self.measure)[:1]

    def _take(self, *columns: int | None) -> None:
        taken = set(columns)
        self.free = [k for k in self.free if k not in taken]


def _driver_columns(labels: list[str], reading: Reading) -> list[int]:
    columns = mapped_columns(labels, reading.driver)
    for role in ("sold", "name", "date"):
        for k in set(columns).intersection(
            chosen_columns(labels, role, reading.columns, "sold") or fitting(labels, role)[:1]
        ):
            raise InputError(
                f"--driver {labels[k]}: that is the column {role}; name one that moves demand, "
                "such as a promotion or a price"
            )
    return columns


def _is_mostly_amounts(table: ColumnView, column: int) -> bool:
    samples = table.samples(column)
    return 2 * sum(map(is_amount, samples)) > len(samples)


def _may_be_money(label: str) -> bool:
    """Whether a usual heading for the units sold is one such as "Sales", or has a currency."""
    return not fits(label, "says_units") and (fits(label, "takings") or fits(label, "plain_sales"))


def _holds_text(table: ColumnView, column: int) -> bool:
    """Whether a column holds words that are no dates, times or weekdays."""
    samples = table.samples(column)
    if all(
        read_time(cell) or weekday_named(words_in(label_of(cell))) is not None for cell in samples
    ):
        return False
    return not all(map(is_amount, samples)) and not any(map(is_date, samples))


def _has_gaps(table: ColumnView, column: int) -> bool:
    codes, cells = table.column(column, False)
    return any(is_blank(cells[code]) for code in np.unique(codes))


def _is_quantity(table: ColumnView, column: int) -> bool:
    """Whether a column holds numbers that are no time and no identifier."""
    label = table.labels[column]
    is_time = len(words_of(label)) == 1 and unit_in(label)
    return any(map(is_amount, table.samples(column))) and not (is_time or fits(label, "identifier"))


def _name_among(
    table: ColumnView, texts: list[int], numeric: list[int], hints: NameHints
) -> int | None:
    """Find the names in a table with no usual heading for them."""
    if shared := [k for k in texts if heading_key(table.labels[k]) in hints.listed]:
        return shared[0]
    if not len(texts) == len(numeric) == 1:
        return None
    label = table.labels[texts[0]]
    return None if unit_in(label) or fits(label, "time_of_day") else texts[0]
