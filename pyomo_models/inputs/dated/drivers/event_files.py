"""One file of events: what its columns mean, and each row's days, uplift and closure."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.errors import InputError
from pyomo_models.formats import loading
from pyomo_models.formats.cells import Cell, Percent, is_blank, label_of
from pyomo_models.formats.dates import CalendarPeriod
from pyomo_models.formats.table import EncodedColumn
from pyomo_models.formats.words import heading_key, label_key
from pyomo_models.inputs.dated.drivers.values import DriverColumn
from pyomo_models.inputs.dated.files import DatedFiles
from pyomo_models.inputs.dated.opening import DatedTable
from pyomo_models.inputs.entries import Column
from pyomo_models.inputs.headings import MAPPED, NAMED, Heading
from pyomo_models.inputs.schema.matcher import fits, fitting, mapped_columns, refusal, surest
from pyomo_models.problems.numerals import NumberReader

#: A larger uplift is more likely a percentage or a number of units than a factor.
_HIGHEST_UPLIFT = 20
_UPLIFT_FORMS = "write a factor such as 1.5, or a change such as +50% or -20%"


class EventFile:
    """The arrays have an entry for each row."""

    def __init__(self, dated: DatedTable, history: DatedFiles, listed: Collection[str]) -> None:
        """`listed` are the keys of the headings by which the item list groups its items."""
        self.name, self.table, self._history = dated.file, dated.view, history
        self._reading, self._labels = history.reading, dated.view.labels
        self._free = [k for k, label in enumerate(self._labels) if label]
        self.columns: list[Column] = []
        with loading.naming(self.name):
            named = mapped_columns(self._labels, self._reading.driver)
            #: The columns of drivers, by their headings.
            self.drivers = {self._labels[k]: k for k in self._take("driver", named)}
            start, end = self._role("from", "event_start"), self._role("to", "event_end")
            if start is None:
                raise refusal(self._labels, "no column says on which day an event starts", "from")
            uplift, closed = self._role("uplift", "uplift"), self._role("closed", "closed")
            self._choose_selectors(dated, listed)
            self._title = next(iter(self._take("event", self._fitting("event_name")[:1])), None)
            self._take("remark", self._fitting("event_name") + self._fitting("remark"))
            for k in self._take("driver", self._fitting("driver")):
                self.drivers[self._labels[k]] = k
            #: The headings that have no role.
            self.unread = [self._labels[k] for k in self._free if not self.table.is_empty(k)]
            #: The first and the last day as ordinals or, with no calendar, as periods' numbers.
            self.first, self.last, self.has_end = self._days(start, end)
            #: It is NaN where none is given.
            self.uplift = self._uplifts(uplift)
            self.is_closed = self._closures(closed)
            self.has_values = np.zeros(self.table.size, bool)
            for k in self.drivers.values():
                self.has_values |= self._is_filled(k)
        #: The rows that only name an event, whose effect is then learnt under that name.
        self.is_only_named = np.isnan(self.uplift) & ~self.is_closed & ~self.has_values
        self.is_only_named &= self._is_filled(self._title) & ~self._is_filled(closed)
        self.is_idle = np.isnan(self.uplift) & ~(self.has_values | self.is_only_named)
        self.is_idle &= ~self.is_closed & ~self._is_filled(closed)

    def driver_columns(self) -> Iterator[tuple[str, DriverColumn]]:
        everywhere = np.ones(self.table.size, bool)
        for label, k in self.drivers.items():
            yield label, DriverColumn(self.name, self.table, k, everywhere, is_of_events=True)
        if self._title is not None and self.is_only_named.any():
            column = DriverColumn(self.name, self.table, self._title, self.is_only_named, True)
            yield self._labels[self._title], column

    def row_name(self, row: int) -> str:
        return f"row {self.table.number(int(row))}"

    def _choose_selectors(self, dated: DatedTable, listed: Collection[str]) -> None:
        labels = self._labels
        #: The columns of shops by their headings in the plan, and any that the plan does not have.
        self.shops = {label: k for label, k in dated.shops.items() if k in self._free}
        self._take("place", list(self.shops.values()))
        grouping = [k for k in self._free if heading_key(labels[k]) in listed]
        self.other_shops = self._take("place", self._fitting("location", but=grouping))
        chosen = mapped_columns(labels, self._reading.columns.get("name", ()))
        roles = self._history.files[0].records.roles
        if roles.name is not None:
            chosen += mapped_columns(
                labels, [self._history.files[0].records.table.labels[roles.name]]
            )
        # "Name" may be the event's own, so it stands for the item only if nothing else does.
        usual = sorted(self._fitting("name"), key=lambda k: fits(labels[k], "event_name"))
        usual = [k for k in usual if not fits(labels[k], "not_an_item")]
        self.item = next(iter(self._take("name", [*chosen, *usual][:1])), None)
        self._take("remark", [k for k in usual if not fits(labels[k], "event_name")])
        self.supplier = next(iter(self._take("supplier", self._fitting("supplier")[:1])), None)
        grouping = [k for k in grouping if k in self._free]
        is_other = [k for k in grouping if fits(labels[k], "driver") or fits(labels[k], "remark")]
        #: The columns that choose items by another column of the list, such as their category.
        self.groups = self._take("group", [k for k in grouping if k not in is_other])

    def _fitting(self, role: str, but: Collection[int] = ()) -> list[int]:
        return fitting(self._labels, role, set(self._free).difference(but))

    def _role(self, name: str, role: str) -> int | None:
        mapped = mapped_columns(self._labels, self._reading.columns.get(name, ()))
        found = mapped[:1] or surest(self._labels, role, self._free, flag=name)
        return next(iter(self._take(name, found, MAPPED if mapped else NAMED)), None)

    def _take(self, role: str, columns: list[int], basis: str = NAMED) -> list[int]:
        columns = [k for k in dict.fromkeys(columns) if k in self._free]
        for k in columns:
            sample = next(iter(self.table.samples(k)), None)
            heading = Heading(k, self._labels[k], role, basis)
            self.columns.append(Column(self.name, heading, sample, sample))
        self._free = [k for k in self._free if k not in columns]
        return columns

    def _is_filled(self, column: int | None) -> Flags:
        if column is None:
            return np.zeros(self.table.size, bool)
        codes, cells = self.table.column(column, False)
        return np.array([not is_blank(cell) for cell in cells])[codes]

    def _refusal(self, column: int, is_wrong: Flags, reason: str) -> InputError:
        row = int(is_wrong.argmax())
        return InputError(f"{self.row_name(row)}, column {self._labels[column]!r}: {reason}")

    def _days(self, start: int, end: int | None) -> tuple[Indices, Indices, Flags]:
        columns = [self.table.column(k, True) for k in (start, start if end is None else end)]
        calendar = self._history.first
        # The two columns are read together, as each can settle the other's order of day and month.
        dates = self._history.tables.read_dates(
            [*columns[0].cells, *columns[1].cells], None if calendar.is_dated else calendar.unit, []
        )
        starts = self._spans(start, columns[0], dates[: len(columns[0].cells)])
        if (is_blank_start := starts[:, 0] < 0).any():
            raise self._refusal(start, is_blank_start, "it is empty; give the event's first day")
        if end is None:
            return starts[:, 0], starts[:, 1], starts[:, 0] < starts[:, 1]
        ends = self._spans(end, columns[1], dates[len(columns[0].cells) :])[:, 1]
        if (is_backward := (ends >= 0) & (ends < starts[:, 0])).any():
            raise self._refusal(end, is_backward, "the event ends before it starts; mend its dates")
        last = np.where(ends >= 0, ends, starts[:, 1])
        return starts[:, 0], last, (ends >= 0) | (starts[:, 0] < last)

    def _spans(
        self, column: int, encoded: EncodedColumn, dates: list[CalendarPeriod | None]
    ) -> Indices:
        """Return each row's first and last day, which are −1 for an empty cell."""
        calendar, spans = self._history.first, []
        for code, (cell, date) in enumerate(zip(encoded.cells, dates, strict=True)):
            if is_blank(cell):
                spans.append((-1, -1))
            elif date and date.is_dated and calendar.is_dated:
                spans.append((date.first_day.toordinal(), date.last_day.toordinal()))
            elif date and not (date.is_dated or calendar.is_dated):
                spans.append((date.number, date.number))
            else:
                reason = f"{label_of(cell)!r} is no date of the history's kind; write it as in "
                raise self._refusal(column, encoded.codes == code, f"{reason}{calendar}")
        return np.array(spans)[encoded.codes]

    def _uplifts(self, column: int | None) -> Floats:
        if column is None:
            return np.full(self.table.size, np.nan)
        codes, cells = self.table.column(column, False)
        texts = [cell for cell in cells if isinstance(cell, str)]
        reader = NumberReader(self._reading.decimal_mark, self.table.presumes_point, lambda: texts)
        is_in_percent = fits(self._labels[column], "in_percent")
        factors = np.empty(len(cells))
        for code, cell in enumerate(cells):
            try:
                factors[code] = _uplift(cell, reader, is_in_percent=is_in_percent)
            except InputError as error:
                raise self._refusal(column, codes == code, str(error)) from None
        return factors[codes]

    def _closures(self, column: int | None) -> Flags:
        is_closed = np.zeros(self.table.size, bool)
        if self._title is not None:
            codes, cells = self.table.column(self._title, False)
            is_closed |= np.array([fits(label_of(cell), "closed") for cell in cells])[codes]
        if column is None:
            return is_closed
        codes, cells = self.table.column(column, False)
        for code, text in enumerate(map(label_of, cells)):
            if text == "1" or fits(text, "yes") or fits(text, "closed"):
                is_closed |= codes == code
            elif not (label_key(text) in ("", "0", "open") or fits(text, "no")):
                raise self._refusal(
                    column, codes == code, f"{text!r} is neither yes nor no; mend it"
                )
        return is_closed


def _uplift(cell: Cell, reader: NumberReader, *, is_in_percent: bool) -> float:
    """Under a heading in percent, a number is a change of so many percent."""
    if is_blank(cell) or fits(label_of(cell), "missing"):
        return np.nan
    text = re.sub(r"^[x×]\s*|\s*([x×]|times)$", "", label_of(cell), flags=re.IGNORECASE)
    try:
        if type(cell) in (int, float, Percent):
            value, is_percent = float(str(cell)), isinstance(cell, Percent)
        else:
            value, numeral = reader.read(text)
            is_percent = numeral.is_percent
    except InputError:
        raise InputError(f"{label_of(cell)!r} is no uplift; {_UPLIFT_FORMS}") from None
    if is_percent and not (is_in_percent or value < 0 or text.startswith("+")):
        raise InputError(f"{value:.0%} may be a factor or a rise; {_UPLIFT_FORMS}")
    factor = 1 + value if is_percent else 1 + value / 100 if is_in_percent else value
    if not 0 <= factor <= _HIGHEST_UPLIFT:
        raise InputError(
            f"{label_of(cell)} is no factor from 0 to {_HIGHEST_UPLIFT}; {_UPLIFT_FORMS}"
        )
    return factor
