"""Dated tables, read as the records of named items on one timeline."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.errors import InputError
from pyomo_models.formats import loading
from pyomo_models.formats.cells import Cell, is_blank, label_of
from pyomo_models.formats.dates import Moment, read_dates
from pyomo_models.formats.loading import Readable
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.dated.records import Records, records_of
from pyomo_models.inputs.dated.roles import name_columns
from pyomo_models.inputs.dated.timeline import Timeline, timeline_of
from pyomo_models.inputs.entries import Column, Entry, Source
from pyomo_models.inputs.headings import MAPPED, NAMED, USUAL, Heading, mapped_columns
from pyomo_models.inputs.joining import Pair, chosen_pairs, column_headed, key_of
from pyomo_models.inputs.names import label_key
from pyomo_models.inputs.tables import TOTALS
from pyomo_models.problems.periods import plain_letters, unit_named
from pyomo_models.problems.spelling import snake_case
from pyomo_models.problems.wording import counted, some_of


class DatedFile(NamedTuple):
    name: str
    records: Records
    #: For each record, the index of its item or -1, and the start of its period or NaN.
    items: Indices
    starts: Floats = np.empty(0)


class DatedFiles:
    """One or more files of amounts by item and date. `role` is "sold" or "forecast"."""

    def __init__(
        self, given: Sequence[Readable], role: str, reading: Reading, lists: list[Source]
    ) -> None:
        self.reading, self.role, self.has_list = reading, role, bool(lists)
        self.notes: list[str] = []
        self.columns: list[Column] = []
        self.item_names: list[str] = []
        self._items: dict[str, int] = {}
        self.files = [self._read(one, list_keys(reading, lists)) for one in given]
        self.title = " and ".join(file.name for file in self.files)
        with loading.naming(self.title):
            self.timeline, self.first = self._date_records()
        self.key = Heading(0, self._name_label(self.files[0].records), "name")

    def as_source(self, entries: list[Entry]) -> Source:
        """Wrap one entry for each item as a source that can be joined to an item list."""
        source = Source(entries, [], [Column(self.title, self.key)], self.title, self.item_names)
        self._describe(source)
        return source

    def _read(self, given: Readable, keys: tuple[set[str], set[str]]) -> DatedFile:
        file = loading.name_of(given, "the history" if self.role == "sold" else "the forecast")
        notes: list[str] = []
        with loading.naming(file):
            table = loading.load_table(given, self.reading.options, notes).by_columns()
            records = records_of(table, file, self.reading, keys, self.role)
        items = np.array([self._item(cell) for cell in records.names.cells])[records.names.codes]
        totals = [isinstance(cell, str) and TOTALS.fullmatch(cell) for cell in records.dates.cells]
        items[np.array(totals, dtype=bool)[records.dates.codes]] = -1
        if len(skipped := np.flatnonzero((items < 0) & ~np.isnan(records.amounts))):
            notes.append(
                f"{len(skipped):,} of its amounts are totals or have no name, and are left out, "
                f"the first in {records.place(int(skipped[0])).rpartition(', ')[2]}"
            )
        empty = np.flatnonzero((items >= 0) & np.isnan(records.amounts))
        if len(empty) and len(records.roles.amounts) == 1:
            first = records.place(int(empty[0])).rpartition(", ")[2]
            notes.append(
                f"{len(empty):,} of its amounts are empty and count as 0, the first in {first}"
            )
        self.notes += [f"{file}: {note}" for note in notes]
        return DatedFile(file, records, items)

    def _item(self, cell: Cell) -> int:
        """Return the index of the item that a cell names, or -1 for a blank or a total."""
        name = label_of(cell)
        if not name or TOTALS.fullmatch(name):
            return -1
        item = self._items.setdefault(label_key(name), len(self._items))
        if item == len(self.item_names):
            self.item_names.append(name)
        return item

    def _date_records(self) -> tuple[Timeline, Moment]:
        """Read the dates of all the files together, and return their timeline and first date."""
        chosen = self.reading.units.get("date")
        if chosen and (chosen := unit_named(plain_letters(chosen))) in (None, "hour", "minute"):
            raise InputError("--unit date takes day, week, month, quarter or year")
        cells, moments = [], []
        for file in self.files:
            dates = file.records.dates
            is_used = np.bincount(dates.codes[file.items >= 0], minlength=len(dates.cells))
            own = [cell if used else None for cell, used in zip(dates.cells, is_used, strict=True)]
            cells += own
            moments += read_dates(own, self.reading.date_order, chosen or file.records.unit)
        unread = [c for c, m in zip(cells, moments, strict=True) if not (m or is_blank(c))]
        if len(unread) >= sum(map(bool, moments)):
            raise InputError(
                f"{(unread or [''])[0]!r} is no date; write dates as in 2025-01-31, 2025-W05 or "
                "2025-01, choose their column with --column date=HEADING, or say what numbers "
                "count with --unit date=week"
            )
        timeline, first = timeline_of(moments, cells, chosen), 0
        for k, file in enumerate(self.files):
            self.files[k] = file._replace(starts=timeline.starts[first + file.records.dates.codes])
            first += len(file.records.dates.cells)
        known = sorted(filter(None, moments))
        self.notes.append(
            f"{self.title}: {counted(len(self.item_names), 'item', exact=True)}, "
            f"{self.role} by the {timeline.period} from {known[0]} to {known[-1]}"
        )
        return timeline, known[0]

    def _describe(self, source: Source) -> None:
        """Record which column has which role, for the notes and for `--inspect`."""
        for file in self.files:
            table, roles = file.records.table, file.records.roles
            found = {"name": [roles.name], "date": roles.date, self.role: roles.amounts}
            found["wasted"] = [roles.wasted]
            parts = []
            for role, indices in found.items():
                wanted = self.reading.columns.get(role) or self.reading.columns.get("demand", ())
                columns = [k for k in indices if k is not None]
                if columns:
                    parts.append(
                        f"{role} is {some_of((repr(table.labels[k]) for k in columns), 3)}"
                    )
                for k in columns[: 3 if role == "date" else 1]:
                    basis = MAPPED if k in mapped_columns(table.labels, wanted) else USUAL
                    is_exact = len(columns) > 1 or table.labels[k] == role or roles.name is None
                    basis = NAMED if basis != MAPPED and is_exact else basis
                    sample = next(iter(table.samples(k)), None)
                    first = source.entries[0].values.get("demand") if source.entries else None
                    heading = Heading(k, table.labels[k], role, basis)
                    self.columns.append(
                        Column(file.name, heading, sample, first if role == self.role else sample)
                    )
            self.notes.append(f"{file.name}: {', '.join(parts)}; --column chooses others")

    def _name_label(self, records: Records) -> str:
        return "name" if records.roles.name is None else records.table.labels[records.roles.name]

    def pairs(self, source: Source, own: Source) -> list[Pair]:
        """Return the columns to match on. A single unnamed item matches the only problem."""
        is_unnamed = len(self.item_names) == 1 and self.files[0].records.roles.name is None
        if is_unnamed and len(source.entries) == 1:
            return []
        return name_pairs(source, own, self.reading.on)


def name_pairs(source: Source, other: Source, on: Sequence[str]) -> list[Pair]:
    """Find the item list's column that holds the other table's names: the likeliest with a
    match.
    """
    if chosen := chosen_pairs(source, other, on):
        return chosen
    key, headings = other.columns[0].heading, [column.heading for column in source.columns]
    likely = [column_headed(source, key.label), column_headed(source, "name")]
    likely += [headings[k] for k in name_columns([heading.label for heading in headings])]
    if not (candidates := list(filter(None, likely))):
        raise InputError(
            f"{source.file or 'the problems'}: no column names the items, so {other.file} "
            "cannot be matched; give --column name=HEADING"
        )
    known = {key_of(entry, [key]) for entry in other.entries}
    matching = (h for h in candidates if any(key_of(e, [h]) in known for e in source.entries))
    return [(next(matching, candidates[0]), key)]


def list_keys(reading: Reading, lists: list[Source]) -> tuple[set[str], set[str]]:
    """The headings that may name the items: those chosen, and all that the item lists have."""
    chosen = {snake_case(side) for word in reading.on for side in word.split("=")}
    listed = {snake_case(c.heading.label) for source in lists for c in source.columns}
    return chosen if lists and not reading.join else set(), listed


def other_columns(records: Records) -> list[int]:
    roles = records.roles
    used = {roles.name, roles.wasted, *roles.date, *roles.amounts}
    return [k for k, label in enumerate(records.table.labels) if label and k not in used]


def first_faults(records: Records, items: Indices, is_faulty: Flags) -> dict[int, str]:
    """Return the message of each item's first faulty record."""
    faulty = np.flatnonzero(is_faulty)
    spoilt, firsts = np.unique(items[faulty], return_index=True)
    faults = {}
    for item, record in zip(spoilt.tolist(), faulty[firsts].tolist(), strict=True):
        date = records.dates.cells[records.dates.codes[record]]
        faults[item] = records.fault(record) or (
            f"{records.place(record)}: {label_of(date)!r} is no date; write it as in 2025-01-31"
        )
    return faults
