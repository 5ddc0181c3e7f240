"""Lays a history's columns of drivers out by period and series, and fills their gaps."""

from collections.abc import Iterator, Sequence

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.drivers import DriverKind
from pyomo_models.inputs.dated.drivers.values import DriverColumn
from pyomo_models.inputs.dated.files import DatedFile, DatedFiles
from pyomo_models.inputs.schema.matcher import mapped_columns
from pyomo_models.problems.periods import DAY
from pyomo_models.sales import Sales

#: A flag holds through days with no row if it is on at both ends, and those are at most this far
#: apart.
_LONGEST_BRIDGE = 14


class HistoryCells:
    """Says in which cell of a table each record of the history lies, coming ones included."""

    def __init__(self, history: DatedFiles, sales: Sales, horizon: int) -> None:
        """Records from the period `horizon` on are left out."""
        self._sales, self._width = sales, len(sales.shop_of)
        self._files = history.files
        #: For each file, the cell of each record, or −1.
        self._cells = [self._cells_of(history, file, horizon) for file in history.files]
        #: The periods up to the last that has a record.
        self.rows = max(int(cells.max()) for cells in self._cells) // self._width + 1

    def columns(self, name: str) -> list[DriverColumn]:
        return [column for column, _ in self._columns(name)]

    def table(self, name: str, by_column: Sequence[Floats], rows: int) -> Floats:
        """Return the mean value of each cell's records, or NaN if it has none."""
        size = rows * self._width
        totals, counts = np.zeros(size, np.float32), np.zeros(size, np.float32)
        for (_, cells), values in zip(self._columns(name), by_column, strict=True):
            values = np.resize(values, len(cells))
            is_given = (cells >= 0) & ~np.isnan(values)
            totals += np.bincount(cells[is_given], values[is_given], size)
            counts += np.bincount(cells[is_given], minlength=size)
        return (totals / np.where(counts > 0, counts, np.nan)).reshape(rows, self._width)

    def place(self, name: str, period: int, series: int) -> str:
        for column, cells in self._columns(name):
            if len(records := np.flatnonzero(cells == period * self._width + series)):
                return str(column.place(int(records[0]) % column.table.size))
        return ""

    def fill_gaps(self, values: Floats, kind: DriverKind) -> None:
        """Give values to the periods that have no row because nothing was sold.

        Otherwise a driver would seem to cause the sales beside which it happens to stand.
        """
        has_amount = self._has_amount(len(values))
        lasts = np.flatnonzero(has_amount.any(axis=1))[-1:]
        until = int(lasts[0]) + 1 if len(lasts) else 0
        if kind is DriverKind.MEASUREMENT:
            self._from_the_shop(values, np.isnan(values))
        elif kind is DriverKind.PRICE:
            self._from_both_ends(values[:until], ~np.isnan(values[:until]), is_price=True)
        elif not has_amount[:until].all():
            is_gap = ~has_amount[:until] & np.isnan(values[:until])
            if not self._from_the_shop(values[:until], is_gap, has_amount[:until]):
                self._from_both_ends(values[:until], ~is_gap, is_price=False)

    def _cells_of(self, history: DatedFiles, file: DatedFile, horizon: int) -> Indices:
        codes, cells = file.records.dates
        dates = history.tables.read_dates(cells, file.records.unit, [])
        periods = np.array([history.period_at(date, horizon) for date in dates])[codes]
        is_used = (file.all_series >= 0) & (periods >= 0)
        return np.where(is_used, periods * self._width + file.all_series, -1)

    def _columns(self, name: str) -> Iterator[tuple[DriverColumn, Indices]]:
        for file, cells in zip(self._files, self._cells, strict=True):
            table = file.records.table
            for k in mapped_columns(table.labels, [name]):
                is_used = cells.reshape(-1, table.size).max(axis=0) >= 0
                yield DriverColumn(file.name, table, k, is_used), cells

    def _has_amount(self, rows: int) -> Flags:
        has_amount = np.zeros(rows * self._width, bool)
        for file, cells in zip(self._files, self._cells, strict=True):
            has_amount[cells[(cells >= 0) & ~np.isnan(file.records.amounts)]] = True
        return has_amount.reshape(rows, self._width)

    def _from_the_shop(self, values: Floats, is_gap: Flags, has_row: Flags | bool = False) -> bool:
        """Fill the gaps if a shop's items always have one value, and return whether they do."""
        if not is_gap.any():
            return True
        known = np.where(has_row & np.isnan(values), 0, values)
        starts = np.flatnonzero(np.diff(self._sales.shop_of, prepend=-1))
        lowest, highest = (own.reduceat(known, starts, axis=1) for own in (np.fmin, np.fmax))
        if (lowest < highest).any() or len(starts) == self._width:
            return False
        np.copyto(values, highest[:, self._sales.shop_of], where=is_gap)
        return True

    def _from_both_ends(self, values: Floats, is_known: Flags, *, is_price: bool) -> None:
        """A price holds until the next one. Another value holds if both ends of a gap have it."""
        if is_known.all():
            return
        count, series = len(values), np.arange(self._width)
        periods = np.arange(count, dtype=np.int32)[:, None]
        before = np.maximum.accumulate(np.where(is_known, periods, -1))
        after = np.minimum.accumulate(np.where(is_known, periods, count)[::-1])[::-1]
        is_gap = ~is_known & (before >= 0) & (after < count)
        filling = values[before, series]
        if not is_price:
            is_gap &= (after - before) * self._sales.period.over(DAY) <= _LONGEST_BRIDGE
            filling = np.minimum(filling, values[np.minimum(after, count - 1), series])
        np.copyto(values, filling, where=is_gap)
