"""Opens all the dated tables together, because each can settle how another is read."""

import copy
import datetime
import math
import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags
from pyomo_models.formats import loading
from pyomo_models.formats.cells import Cell, is_blank, label_of
from pyomo_models.formats.dates import CalendarPeriod, depends_on_order, orders_shown, read_dates
from pyomo_models.formats.loading import Readable
from pyomo_models.formats.table import ColumnView, EncodedColumn, NoRowsError
from pyomo_models.formats.words import heading_key
from pyomo_models.formats.yearless import is_yearless, lack_years, with_years
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.dated.row_models import is_uncertain
from pyomo_models.inputs.dated.shops import columns_in, shop_columns
from pyomo_models.inputs.dialects import dialects
from pyomo_models.inputs.entries import Entry, Source
from pyomo_models.inputs.filters import RowFilter
from pyomo_models.inputs.joining import column_headed, keys_of
from pyomo_models.inputs.schema.matcher import chosen_columns, fits, fitting, mapped_columns
from pyomo_models.messages import Message, reading_warnings
from pyomo_models.messages.notes import RoutineNote
from pyomo_models.problems.units import number_of
from pyomo_models.problems.wording import some_of


class DatedTable(NamedTuple):
    file: str
    view: ColumnView
    #: The columns that tell its shops apart, by their headings in the plan.
    shops: dict[str, int]
    notes: list[str]
    #: What each row that is matched to it should be told.
    warnings: list[Message]
    #: What `--where` leaves besides the view; see `filters.Filtered`.
    is_chosen: Flags | None = None
    elsewhere: ColumnView | None = None
    everywhere: ColumnView | None = None


class NameHints(NamedTuple):
    """The keys of the headings that may name the items: those of `--on`, and the item lists'."""

    chosen: set[str]
    listed: set[str]
    #: The keys of all the names and codes that the lists have, and the price under each.
    names: Collection[str] = ()
    prices: Mapping[str, float] = {}


class OpenTables:
    def __init__(
        self, reading: Reading, lists: list[Source], rows: RowFilter, unfiltered: list[Source]
    ) -> None:
        """`unfiltered` are the item lists and the joined tables before `--where`."""
        self.reading, self.rows, self.has_list = reading, rows, bool(lists)
        self.unfiltered_lists = unfiltered
        self.notes: list[str] = []
        #: The first day of the history's last period, once that is read.
        self.last_sale: datetime.date | None = None
        rows_listed = [entry for source in lists for entry in source.entries] or [Entry({}, ())]
        #: Whether any row has a model that takes the spread of a forecast.
        self.takes_spread = any(is_uncertain(entry, reading) for entry in rows_listed)
        self.list_files = {source.file for source in lists}
        self.history = [self._open(given, "the history") for given in reading.history]
        self.forecast = list(self._forecasts())
        # A stock list is filtered later, once its rows have the names of their groups.
        self.stock = [self._open(given, "the stock", is_raw=True) for given in reading.stock]
        self.events = list(self._events())
        self.all = [*self.history, *self.forecast, *self.stock, *self.events]
        self.shops = shop_columns(reading, lists, [table.view for table in self.all])
        for table in self.all:
            found, doubtful = columns_in(table.view, self.shops)
            table.shops.update(found)
            table.warnings.extend(_not_matched_on(table, k) for k in doubtful)
        chosen = {heading_key(side) for word in reading.on for side in word.split("=")}
        listed = {heading_key(c.heading.label) for source in lists for c in source.columns}
        self.name_hints = NameHints(
            chosen if lists and not reading.join else set(),
            listed,
            *_names_and_prices(lists, reading),
        )

    @property
    def by_labels(self) -> list[str]:
        """The headings of `--by` as the files have them. They come first in `shops`."""
        asked_for = set(map(heading_key, self.reading.by))
        return [shop.label for shop in self.shops[: len(asked_for)]]

    def read_dates(
        self, cells: Sequence[Cell], unit: str | None, notes: list[str]
    ) -> list[CalendarPeriod | None]:
        """Read dates. If they leave the order of day and month open, the other dates settle it."""

        def order_elsewhere() -> str | None:
            orders = {order: file for file, dates in self._dates() for order in orders_shown(dates)}
            if len(orders) != 1:
                return None
            ((order, file),) = orders.items()
            first = "day" if order == "dmy" else "month"
            notes.append(
                RoutineNote(f"dates have their {first} first, as in {file}; --date-order overrides")
            )
            return order

        return read_dates(cells, self.reading.date_order, unit, order_elsewhere)

    def with_all_shops(self) -> "OpenTables":
        """Return the tables with the history's shops that `--where` leaves out."""
        tables = copy.copy(self)
        tables.history = [
            DatedTable(own.file, own.everywhere or own.view, own.shops, [], [])
            for own in self.history
        ]
        return tables

    def _forecasts(self) -> Iterator[DatedTable]:
        for given in self.reading.forecast:
            try:
                yield self._open(given, "the forecast")
            except NoRowsError:
                # Beside a history, a forecast need not have the chosen shops and items.
                if not (self.history and self.takes_spread):
                    raise

    def _events(self) -> Iterator[DatedTable]:
        """A planner's list of events may well be empty. `--where` does not apply to it."""
        for given in self.reading.events:
            try:
                yield self._open(given, "the events", is_raw=True)
            except NoRowsError:
                self.notes.append(f"{loading.name_of(given, 'the events')}: it holds no events")

    def _dates(self) -> Iterator[tuple[str, Sequence[Cell]]]:
        for file, view, *_ in self.all:
            yield file, view.labels
            for k in range(len(view.labels)):
                if any(map(depends_on_order, view.samples(k)[:3])):
                    yield file, view.column(k, True).cells

    def _open(self, given: Readable, frame_name: str, *, is_raw: bool = False) -> DatedTable:
        file, notes = loading.name_of(given, frame_name), list[str]()
        with loading.naming(file):
            view = loading.load_table(given, self.reading.options, notes).by_columns()
            if is_raw:
                return DatedTable(file, view, {}, notes, [])
            for dialect in dialects():
                view = dialect.prepared(view)
            view = self._with_groups_named(self._with_years(view, notes), notes)
            named = chosen_columns(view.labels, "name", self.reading.columns)
            names = next(iter([*named, *fitting(view.labels, "name")]), None)
            found = self.rows.of_columns(view, names, self._shops(view), notes)
        return DatedTable(
            file, found.view, {}, notes, [], found.is_chosen, found.elsewhere, found.everywhere
        )

    def _with_years(self, view: ColumnView, notes: list[str]) -> ColumnView:
        """Complete the days that have no year, in the headings or in the column of dates."""
        labels, today, order = view.labels, self.reading.start_date, self.reading.date_order
        dated = chosen_columns(labels, "date", self.reading.columns) or fitting(labels, "date")
        dated += [k for k, label in enumerate(labels) if fits(label, "plain_date")]
        if dated and lack_years(view.samples(dated[0])):
            codes, cells = view.column(dated[0], False)
            view = view.with_column(dated[0], EncodedColumn(codes, with_years(cells, today, order)))
        elif not dated and lack_years(list(filter(is_yearless, labels))):
            view = view._replace(labels=list(map(str, with_years(labels, today, order))))
        else:
            return view
        notes.append(RoutineNote("its dates have no year, and take it from today's"))
        return view

    def _shops(self, view: ColumnView) -> list[int]:
        headed_so = [k for k, label in enumerate(view.labels) if fits(label, "location")]
        return [*mapped_columns(view.labels, self.reading.by), *headed_so]

    def _with_groups_named(self, view: ColumnView, notes: list[str]) -> ColumnView:
        """Repeat a name or a shop that a pivot table shows only on the first row of its group."""
        labels = view.labels
        named = chosen_columns(labels, "name", self.reading.columns)
        names = {*named, *fitting(labels, "name")}
        # A till leaves the code of an item that has none empty, beside a name in every row.
        if any(len(view.samples(k)) == len(view.head) for k in names):
            names = {k for k in names if _goes_with_a_name(view, k, names)}
        for k in {*names, *self._shops(view)}:
            has_blanks = len(view.samples(k)) < len(view.head)
            if has_blanks and (filled := _filled_down(view.column(k, False))):
                view = view.with_column(k, filled)
                notes.append(f"an empty {labels[k]!r} is taken to be that of the row above")
        return view


def _names_and_prices(lists: list[Source], reading: Reading) -> tuple[set[str], dict[str, float]]:
    names: set[str] = set()
    prices: dict[str, float] = {}
    for source in lists:
        headings = [column.heading for column in source.columns]
        own = [headings[k] for k in fitting([heading.label for heading in headings], "name")]
        own += filter(None, [column_headed(source, "name")])
        for entry, keys in zip(source.entries, keys_of(source.entries, own), strict=True):
            names.update(filter(None, keys))
            price = number_of({**reading.defaults, **entry.values, **reading.changes}.get("price"))
            if isinstance(price, float) and 0 < price < math.inf:
                prices |= dict.fromkeys(keys, price)
    return names, prices


def _goes_with_a_name(view: ColumnView, column: int, names: set[int]) -> bool:
    """Whether each empty cell stands beside the same names as the cell above it."""
    others = list(zip(*(view.excerpt(k) for k in names - {column}), strict=True))
    cells = view.excerpt(column)[: len(view.head)]
    blanks = [row for row, cell in enumerate(cells) if row and is_blank(cell)]
    return not others or all(others[row] == others[row - 1] for row in blanks)


def _filled_down(column: EncodedColumn) -> EncodedColumn | None:
    """Fill each empty cell from above, if the column has the look of groups."""
    is_filled = np.array([not is_blank(cell) for cell in column.cells])[column.codes]
    heads = column.codes[is_filled]
    # Nameless totals between the rows of one item can make up half of a table, but no more.
    repeats = bool((np.diff(heads) == 0).any())
    if not is_filled[0] or len(is_filled) < (3 if repeats else 2) * len(heads):
        return None
    return EncodedColumn(heads[np.cumsum(is_filled) - 1], column.cells)


def _not_matched_on(table: DatedTable, column: int) -> Message:
    label, cells = table.view.labels[column], table.view.column(column, False).cells
    values = some_of((repr(label_of(cell)) for cell in cells if not is_blank(cell)), 3)
    return reading_warnings.SHOPS_NOT_MATCHED(
        label=label, file=table.file, values=values, quoted=shlex.quote(label)
    )
