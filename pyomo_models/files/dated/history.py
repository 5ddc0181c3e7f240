"""Each item's demand from dated sales.

Its rows are added up, over the time from its first date to the end of the last period of all.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Indices
from pyomo_models.errors import InputError
from pyomo_models.files import loading, names
from pyomo_models.files.cells import is_blank, label_of
from pyomo_models.files.choices import Reading, label_key
from pyomo_models.files.dated.coded import Coded, coded_table
from pyomo_models.files.dated.dates import read_dates
from pyomo_models.files.dated.records import Records, records_of
from pyomo_models.files.dated.roles import name_columns
from pyomo_models.files.dated.timeline import Timeline, timeline_of
from pyomo_models.files.entries import Column, Entry, Row, Source, Tentative, some_of
from pyomo_models.files.grid import Grid
from pyomo_models.files.headings import MAPPED, NAMED, USUAL, Heading, mapped_columns
from pyomo_models.files.joining import Join, Pair, chosen_pairs, column_headed, key_of
from pyomo_models.files.tables import TOTALS, table_entries
from pyomo_models.problems.periods import Period, plain_letters, unit_named
from pyomo_models.problems.spelling import snake_case
from pyomo_models.problems.units import Stated, unit_of_heading

#: A rate from fewer periods than this is little more than a guess.
_FEW_PERIODS = 3
_WASTE = "current_waste_share"


class _File(NamedTuple):
    name: str
    records: Records
    #: For each record: its item, or -1, and where its period starts, or NaN.
    items: Indices
    starts: Any = None


class History:
    def __init__(self, reading: Reading, lists: list[Source]) -> None:
        self.reading, self.has_list = reading, bool(lists)
        self.notes: list[str] = []
        self.columns: list[Column] = []
        self.item_names: list[str] = []
        self._items: dict[str, int] = {}
        chosen = {snake_case(side) for word in reading.on for side in word.split("=")}
        listed = {snake_case(c.heading.label) for source in lists for c in source.columns}
        keys = (chosen if lists and not reading.join else set(), listed)
        self.files = [self._read(given, keys) for given in reading.history]
        self.title = " and ".join(file.name for file in self.files)
        if len({not file.records.wasted for file in self.files}) > 1:
            self.notes.append(f"{self.title}: the waste is not used, as not every file has it")
        with loading.naming(self.title):
            self.timeline = self._date_records()
        source = Source(list(self._entries()), file=self.title, numbers=self.item_names)
        self.key = Heading(0, self._name_label(self.files[0].records), "name")
        source.columns = [Column(self.title, self.key)]
        self._describe(source)
        self.join = Join(self._with_carried(source) if lists else source, overriding="demand")

    def item_list(self) -> Source:
        """A problem for each item, with what the history's other columns say of it."""
        source = self._carried(None)
        self.notes += [f"{self.title}: {note}" for note in source.notes]
        return replace(source, notes=[])

    def onto(self, source: Source) -> Source:
        is_unnamed = len(self.item_names) == 1 and self.files[0].records.roles.name is None
        joined = self.join.onto(
            source, [] if is_unnamed and len(source.entries) == 1 else self._pairs(source)
        )
        notes = joined.notes if self.has_list else source.notes
        if any(column.heading.name == "demand" for column in source.columns):
            notes.append(f"{source.file}: its demand is used only where {self.title} has none")
        entries = list(map(self._with_one_decay, joined.entries, source.entries))
        return replace(joined, entries=entries, notes=notes)

    def _with_one_decay(self, entry: Entry, own: Entry) -> Entry:
        """A decay_rate that is given stands before one from the history's waste."""
        if not isinstance(entry.given, dict) or _WASTE in own.given or _WASTE not in entry.given:
            return entry
        if (entry.given | dict(self.reading.changes)).get("decay_rate") is None:
            return entry
        share = entry.given.pop(_WASTE)
        return entry.warned(f"The history's waste of {share:.1%} is not used: decay_rate is given.")

    def _read(self, given: Any, keys: tuple[set[str], set[str]]) -> _File:
        file = loading.name_of(given, "the history")
        notes: list[str] = []
        with loading.naming(file):
            table = coded_table(loading.load(given, self.reading, notes), self.reading)
            records = records_of(table, file, self.reading, keys)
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
        return _File(file, records, items)

    def _item(self, cell: Any) -> int:
        name = label_of(cell)
        if not name or TOTALS.fullmatch(name):
            return -1
        item = self._items.setdefault(label_key(name), len(self._items))
        self.item_names += [name] * (item == len(self.item_names))
        return item

    def _date_records(self) -> Timeline:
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
            f"{self.title}: {len(self.item_names):,} item{'s' * (len(self.item_names) != 1)}, sold "
            f"by the {timeline.period} from {known[0]} to {known[-1]}"
        )
        return timeline

    def _entries(self) -> Iterator[Entry]:
        count = len(self.item_names)
        totals, wasted, firsts = np.zeros(count), np.zeros(count), np.full(count, np.inf)
        faults: dict[int, str] = {}
        for _, records, items, starts in self.files:
            is_filled = (items >= 0) & ~np.isnan(records.amounts)
            is_sound = is_filled & np.isfinite(records.amounts + starts)
            totals += np.bincount(items[is_sound], records.amounts[is_sound], count)
            # In a row for one date, an empty amount is a day with no sale. In a grid of items and
            # periods, it may be a time before the item was listed.
            is_long = len(records.roles.amounts) == 1
            is_dated = (items >= 0) & np.isfinite(starts) if is_long else is_sound
            np.minimum.at(firsts, items[is_dated], starts[is_dated])
            faults = _first_faults(records, items, is_filled & ~is_sound) | faults
            if records.wasted:
                lost = np.nan_to_num(records.wasted.amounts, posinf=np.inf)
                is_sound = is_dated & np.isfinite(lost)
                wasted += np.bincount(items[is_sound], np.abs(lost[is_sound]), count)
                faults = _first_faults(records.wasted, items, is_dated & ~is_sound) | faults
        records = self.files[0].records
        measure = ""
        if len(records.roles.amounts) == 1 and records.roles.name is not None:
            label = records.table.labels[records.roles.amounts[0]]
            measure = unit_of_heading(label, names.PARAMETERS["min_order"]).measure
        spans = (self.timeline.end - firsts).tolist()
        for k, (name, total, span) in enumerate(zip(self.item_names, totals, spans, strict=True)):
            demand = float(max(total, 0.0) / span) if span > 0 else 0.0
            given: dict[str, Any] = {
                "name": name,
                "demand": Stated(demand, Period(self.timeline.unit), measure),
            }
            entry = Entry(given, (Row(k, {}),), f"{self.title}, {name!r}", fault=faults.get(k, ""))
            if total > 0 and all(file.records.wasted for file in self.files):
                given[_WASTE] = float(wasted[k] / (total + wasted[k]))
                entry = entry._replace(tentative={_WASTE: Tentative("")})
            if demand and span < _FEW_PERIODS * self.timeline.length:
                sales = Period(self.timeline.unit, round(span, 2))
                entry = entry.warned(
                    f"Its demand rests on only {'1 ' * (span == 1)}{sales} of sales."
                )
            yield entry

    def _describe(self, source: Source) -> None:
        for file in self.files:
            table, roles = file.records.table, file.records.roles
            found = {"name": [roles.name], "date": roles.date, "sold": roles.amounts}
            found["wasted"] = [roles.wasted]
            parts = []
            for role, indices in found.items():
                wanted = self.reading.columns.get(role) or self.reading.columns.get("demand", ())
                columns = [k for k in indices if k is not None]
                parts += [
                    f"{role} is {some_of((repr(table.labels[k]) for k in columns), 3)}"
                ] * bool(columns)
                for k in columns[: 3 if role == "date" else 1]:
                    basis = MAPPED if k in mapped_columns(table.labels, wanted) else USUAL
                    is_exact = len(columns) > 1 or table.labels[k] == role or roles.name is None
                    basis = NAMED if basis != MAPPED and is_exact else basis
                    sample = next(iter(table.samples(k)), None)
                    first = source.entries[0].given["demand"] if source.entries else None
                    heading = Heading(k, table.labels[k], role, basis)
                    self.columns.append(
                        Column(file.name, heading, sample, first if role == "sold" else sample)
                    )
            self.notes.append(f"{file.name}: {', '.join(parts)}; --column chooses others")

    def _name_label(self, records: Records) -> str:
        return "name" if records.roles.name is None else records.table.labels[records.roles.name]

    def _pairs(self, source: Source) -> list[Pair]:
        """The list's column that holds the history's names: the likeliest that matches any."""
        if chosen := chosen_pairs(source, self.join.other, self.reading.on):
            return chosen
        headings = [column.heading for column in source.columns]
        likely = [column_headed(source, self.key.label), column_headed(source, "name")]
        likely += [headings[k] for k in name_columns([heading.label for heading in headings])]
        if not (candidates := list(filter(None, likely))):
            raise InputError(
                f"{source.file or 'the problems'}: no column names the items, so {self.title} "
                "cannot be matched; give --column name=HEADING"
            )
        matching = (
            heading
            for heading in candidates
            if any(key_of(entry, [heading])[0] in self._items for entry in source.entries)
        )
        return [(next(matching, candidates[0]), self.key)]

    def _with_carried(self, source: Source) -> Source:
        """Beside an item list, only the history's columns that the user has mapped are read."""
        table = self.files[0].records.table
        asked = [h for n, hs in self.reading.columns.items() if n in names.PARAMETERS for h in hs]
        wanted = mapped_columns(table.labels, asked)
        unread = [k for k in _other_columns(self.files[0].records) if k not in wanted]
        if unread:
            self.notes.append(
                f"{self.title}: not read: {some_of(repr(table.labels[k]) for k in unread)}"
            )
        carried = self._carried(wanted)
        self.columns += carried.columns[1:]
        for k, (entry, own) in enumerate(zip(source.entries, carried.entries, strict=True)):
            entry = entry._replace(given=own.given | entry.given)
            source.entries[k] = entry.warned(*own.warnings).faulted(own.fault)
        return source

    def _carried(self, wanted: list[int] | None) -> Source:
        """The items as a table, with each other column's latest cell."""
        labels, columns, varying = [self.key.label], [self.item_names], {}
        file, unread = self.files[-1], []
        table = file.records.table
        for k in _other_columns(file.records):
            label = table.labels[k]
            name = names.exact_name(label) or names.usual_name(label)
            is_mapped = label_key(label) in self.reading.mapped
            if wanted is not None and k not in wanted:
                continue
            if file.records.roles.name is None and len(file.records.roles.amounts) > 1:
                unread.append(repr(label))  # its rows are no one item's
                continue
            cells, varies = _latest(table.column(k, False), file, len(self.item_names))
            declared = names.declaration(name)
            is_term = declared and not declared.fixes and name != "demand"
            if is_mapped or is_term or not (name or varies.any()):
                labels.append(label)
                columns.append(cells)
                varying[label] = varies
            else:
                unread.append(repr(label))
        rows = [labels, *zip(*columns, strict=True)]
        numbers = ["header", *(f"of {name!r}" for name in self.item_names)]
        own = {name: labels for name, labels in self.reading.columns.items() if name != "demand"}
        reading = replace(self.reading, columns=own | {"name": (self.key.label,)})
        with loading.naming(self.title):
            grid = Grid(rows, numbers, table.presumes_point, is_frame=True)
            source = table_entries(grid, self.title, reading)
        for heading in (column.heading for column in source.columns[1:]):
            for item in np.flatnonzero(varying[heading.label]) if heading.name else ():
                doubt = f"{heading.label!r} varies in the history, and its latest value is taken."
                source.entries[item] = source.entries[item].warned(doubt)
        source.notes += [f"not read: {some_of(unread)}"] * bool(unread)
        return source


def _other_columns(records: Records) -> list[int]:
    roles = records.roles
    used = {roles.name, roles.wasted, *roles.date, *roles.amounts}
    return [k for k, label in enumerate(records.table.labels) if label and k not in used]


def _latest(column: Coded, file: _File, count: int) -> tuple[list[Any], Flags]:
    """Each item's latest filled cell, and whether its cells differ."""
    items, starts = file.items[: len(column.codes)], np.nan_to_num(file.starts[: len(column.codes)])
    is_filled = np.array([not is_blank(cell) for cell in column.cells])[column.codes] & (items >= 0)
    items, starts, codes = items[is_filled], starts[is_filled], column.codes[is_filled]
    last, latest = np.full(count, -np.inf), np.full(count, -1)
    np.maximum.at(last, items, starts)
    is_last = starts == last[items]
    latest[items[is_last]] = codes[is_last]
    varies = np.bincount(items[codes != latest[items]], minlength=count) > 0
    return [column.cells[code] if code >= 0 else None for code in latest], varies


def _first_faults(records: Records, items: Indices, is_faulty: Flags) -> dict[int, str]:
    faulty = np.flatnonzero(is_faulty)
    spoilt, firsts = np.unique(items[faulty], return_index=True)
    faults = {}
    for item, record in zip(spoilt.tolist(), faulty[firsts].tolist(), strict=True):
        date = records.dates.cells[records.dates.codes[record]]
        faults[item] = records.fault(record) or (
            f"{records.place(record)}: {label_of(date)!r} is no date; write it as in 2025-01-31"
        )
    return faults
