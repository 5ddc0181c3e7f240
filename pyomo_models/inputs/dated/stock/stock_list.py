"""Joins the stock lists to the problems. They make their item's row a schedule."""

import datetime
import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pyomo_models.errors import InputError
from pyomo_models.formats import loading
from pyomo_models.formats.cells import label_of
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.dated.matching import DatedJoin, key_columns
from pyomo_models.inputs.dated.opening import OpenTables
from pyomo_models.inputs.dated.row_models import as_schedule
from pyomo_models.inputs.dated.stock.counts import dating_of
from pyomo_models.inputs.dated.stock.file import StockFile
from pyomo_models.inputs.dated.stock.lot_dates import RowCalendar
from pyomo_models.inputs.dated.stock.lots import LotReader
from pyomo_models.inputs.dated.stock.row import StockRow
from pyomo_models.inputs.entries import Column, Entry, Place, Row, Source
from pyomo_models.inputs.headings import MAPPED, NAMED, USUAL, Heading
from pyomo_models.inputs.remarks import not_read
from pyomo_models.messages import fault_of, stock_warnings
from pyomo_models.messages.notes import RoutineNote, about
from pyomo_models.problems.lists import date_in
from pyomo_models.problems.periods import DAY, TIME_UNITS, Period
from pyomo_models.problems.time_conversion import time_unit_named
from pyomo_models.problems.units import Stated, number_of


class _Rows(dict[StockFile, list[StockRow]]):
    """An item's rows by their file. They become lots once the item's own day is known."""


class StockList:
    def __init__(self, tables: OpenTables) -> None:
        self.reading = tables.reading
        self.notes: list[str] = []
        self.columns: list[Column] = []
        self.files: list[StockFile] = []
        for table in tables.stock:
            with loading.naming(table.file):
                self.files.append(StockFile(table, tables))
            self._describe(self.files[-1])
        self._datings = {file: dating_of(file) for file in self.files}
        title = " and ".join(file.name for file in self.files)
        labels = list(dict.fromkeys(label for table in tables.stock for label in table.shops))
        entries = self._entries(labels)
        columns = key_columns(title, self.files[0].roles.label("name"), labels)
        names = [entry.values["name"] for entry in entries]
        self.join = DatedJoin(Source(entries, [], columns, title, names), tables, "lots")

    def onto(self, source: Source) -> Source:
        is_filtered = any(file.is_filtered for file in self.files)
        if self.join.other.entries or is_filtered:
            source = self.join.add_to(source, may_lack_shops=True, may_lack_items=is_filtered)
        return replace(source, entries=list(map(self._with_lots, source.entries)))

    def _entries(self, labels: list[str]) -> list[Entry]:
        entries: dict[tuple[str, ...], Entry] = {}
        for file in self.files:
            for row in file.rows:
                shop = {label: row.shop.get(label) for label in labels}
                key = label_key(row.name), *(label_key(label_of(cell)) for cell in shop.values())
                if key not in entries:
                    given = {"name": row.name, "lots": _Rows()}
                    entries[key] = Entry(
                        given, (Row(len(entries), shop),), Place(file.name, f"row {row.number}")
                    )
                entries[key].values["lots"].setdefault(file, []).append(row)
        return list(entries.values())

    def _with_lots(self, entry: Entry) -> Entry:
        if not isinstance(entry.given, dict):
            return entry
        entry = as_schedule(entry, self.reading)
        given = entry.values
        if isinstance(rows := given.get("lots"), _Rows):
            given["lots"], calendar = [], self._calendar(given)
            try:
                for file, own in rows.items():
                    reader = LotReader(file, own, self._datings[file], calendar)
                    given["lots"] += reader.lots
                    entry = entry.warned(*dict.fromkeys(reader.warnings))
                    if reader.counted_on:
                        entry = entry._replace(counted_on=reader.counted_on)
            except InputError as error:
                entry = entry.faulted(fault_of(error))
        if "lots" in given and "opening_stock" in given:
            entry = entry.warned(stock_warnings.OPENING_STOCK_AND_LOTS())
        return entry

    def _calendar(self, own: dict[str, Any]) -> RowCalendar:
        reading = self.reading
        given = {**reading.defaults, **own, **reading.changes}
        today = reading.stock_day or reading.start_date
        if today is None and given.get("start_date") is not None:
            # Validation says what is wrong with a date that cannot be read.
            today = datetime.date(2000, 1, 1)
            with suppress(ValueError):
                today = date_in("start_date", given["start_date"])
        periods = len(own["forecast"]) if isinstance(own.get("forecast"), list) else math.inf
        length, days = given.get("period_length", 1), None
        unit = time_unit_named(given.get("time_unit") or reading.time_unit)
        if isinstance(length, Stated) and length.period:
            days = length.value * length.period.over(DAY)
        elif unit in TIME_UNITS and isinstance(length, int | float):
            days = length * Period(unit).over(DAY)
        return RowCalendar(today, days, bool(number_of(given.get("shelf_life"))), periods)

    def _describe(self, file: StockFile) -> None:
        """Record which column has which role, for the notes and for `--inspect`."""
        roles, table = file.roles, file.table
        found = [*roles.columns.items(), *(("place", k) for k in roles.shops.values())]
        for role, k in found:
            # A mapping keeps the USUAL ones, and would then force what is only a guess here.
            is_guess = role in ("place", "counted", "life", "lot", "available", "unavailable")
            is_guess |= role in roles.steps or " " in role
            basis = MAPPED if role in roles.mapped else NAMED if is_guess else USUAL
            heading = Heading(k, table.labels[k], role.split()[0], basis)
            self.columns.append(Column(file.name, heading, next(iter(table.samples(k)), None)))
        found += [("status", k) for k in file.status_columns]
        listed = ", ".join(f"{role} is {table.labels[k]!r}" for role, k in found)
        notes = [*file.notes, RoutineNote(listed)]
        if unread := [table.labels[k] for k in roles.unread() if k not in file.status_columns]:
            offer = "" if "expires" in roles.columns else "; --column expires=HEADING reads one"
            notes.append(not_read(unread, offer))
        self.notes += about(file.name, notes)
