"""Each item's demand from dated sales.

Its rows are added up, over the time from its first date to the end of the last period of all.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_models.common.arrays import Flags
from pyomo_models.formats import loading
from pyomo_models.formats.cells import is_blank
from pyomo_models.formats.coded import Coded
from pyomo_models.formats.table import Grid
from pyomo_models.inputs import names
from pyomo_models.inputs.choices import Reading, label_key
from pyomo_models.inputs.dated.files import DatedFile, DatedFiles, first_faults, other_columns
from pyomo_models.inputs.entries import Entry, Row, Source, Tentative
from pyomo_models.inputs.headings import mapped_columns
from pyomo_models.inputs.joining import Join
from pyomo_models.inputs.tables import table_entries
from pyomo_models.problems.periods import Period
from pyomo_models.problems.units import Stated, unit_of_heading
from pyomo_models.problems.wording import some_of

#: A rate from fewer periods than this is little more than a guess.
_FEW_PERIODS = 3
_WASTE = "current_waste_share"


class History(DatedFiles):
    def __init__(self, reading: Reading, lists: list[Source]) -> None:
        super().__init__(reading.history, "sold", reading, lists)
        if len({not file.records.wasted for file in self.files}) > 1:
            self.notes.append(f"{self.title}: the waste is not used, as not every file has it")
        source = self.as_source(list(self._entries()))
        self.join = Join(self._with_carried(source) if lists else source, overriding="demand")

    def item_list(self) -> Source:
        """A problem for each item, with what the history's other columns say of it."""
        source = self._carried(None)
        self.notes += [f"{self.title}: {note}" for note in source.notes]
        return replace(source, notes=[])

    def onto(self, source: Source) -> Source:
        joined = self.join.onto(source, self.pairs(source, self.join.other))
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
            faults = first_faults(records, items, is_filled & ~is_sound) | faults
            if records.wasted:
                lost = np.nan_to_num(records.wasted.amounts, posinf=np.inf)
                is_sound = is_dated & np.isfinite(lost)
                wasted += np.bincount(items[is_sound], np.abs(lost[is_sound]), count)
                faults = first_faults(records.wasted, items, is_dated & ~is_sound) | faults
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

    def _with_carried(self, source: Source) -> Source:
        """Beside an item list, only the history's columns that the user has mapped are read."""
        table = self.files[0].records.table
        asked = [h for n, hs in self.reading.columns.items() if n in names.PARAMETERS for h in hs]
        wanted = mapped_columns(table.labels, asked)
        unread = [k for k in other_columns(self.files[0].records) if k not in wanted]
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
        for k in other_columns(file.records):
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
        if unread:
            source.notes.append(f"not read: {some_of(unread)}")
        return source


def _latest(column: Coded, file: DatedFile, count: int) -> tuple[list[Any], Flags]:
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
