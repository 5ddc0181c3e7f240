"""A pandas DataFrame as a table. A missing value or NaN means "not given"."""

import datetime
from functools import cache

import numpy as np

from pyomo_models.common.arrays import Indices
from pyomo_models.common.untyped import DataFrame
from pyomo_models.formats import limits
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.dates import CalendarPeriod
from pyomo_models.formats.table import (
    SEARCHED_ROWS,
    ColumnView,
    EncodedColumn,
    RowView,
    Table,
    numbered,
)


class FrameTable(Table):
    has_header = True

    def __init__(self, frame: DataFrame) -> None:
        self._frame = frame

    def by_rows(self) -> RowView:
        frame = self._frame
        limits.require_table_size(*frame.shape)
        labels = [str(label) for label in frame.columns]
        columns = [_cells(series) for _, series in frame.items()]
        return RowView([labels, *zip(*columns, strict=True)], ["header", *frame.index])

    def by_columns(self) -> ColumnView:
        import pandas as pd

        # The dates and the items of a long table are often its index.
        index = self._frame.index
        only_counts = index.names == [None] and index.dtype.kind in "iu"
        frame = self._frame if only_counts else self._frame.reset_index(allow_duplicates=True)

        def typed(series: DataFrame) -> list[Cell]:
            return [period_cell(c) if isinstance(c, pd.Period) else c for c in _cells(series)]

        @cache
        def column(position: int, as_days: bool) -> EncodedColumn:
            series = frame.iloc[:, position]
            if as_days and series.dtype.kind == "M":
                series = _local_days(series)
            codes, distinct = pd.factorize(series)
            return EncodedColumn(
                np.where(codes < 0, len(distinct), codes), [*typed(distinct), None]
            )

        def cells_at(position: int, rows: Indices) -> list[Cell]:
            return typed(frame.iloc[rows, position])

        head = list(
            zip(*(typed(series) for _, series in frame.head(SEARCHED_ROWS).items()), strict=True)
        )
        labels = numbered(list(map(label_of, frame.columns)))
        return ColumnView(labels, head, len(frame), column, index.__getitem__, fast_cells=cells_at)


def period_cell(period: DataFrame) -> CalendarPeriod | datetime.date:
    """Return a pandas Period as a calendar period if it is one, and otherwise as its first day.

    A fiscal quarter, or a week that starts on Sunday, is then recognised by the step between dates.
    """
    first: datetime.date = period.start_time.date()
    calendar = {
        "W-SUN": CalendarPeriod("week", first.toordinal() // 7),
        "M": CalendarPeriod("month", 12 * first.year + first.month - 1),
        "Q-DEC": CalendarPeriod("quarter", 4 * first.year + (first.month - 1) // 3),
        "Y-DEC": CalendarPeriod("year", first.year),
    }
    return calendar.get(period.freqstr, first)


def _local_days(times: DataFrame) -> DataFrame:
    """Return the day of each time, by the clock of its own time zone."""
    import pandas as pd

    if isinstance(times.dtype, pd.ArrowDtype):
        # On Arrow's timestamps, pandas 2.2 drops the zone by converting to UTC, and dates have
        # none.
        times = pd.Series(times.array.__arrow_array__().to_pandas(date_as_object=False))
    return times.dt.tz_localize(None).dt.normalize()


def _cells(series: DataFrame) -> list[Cell]:
    pairs = zip(series, series.isna(), strict=True)
    return [None if is_missing else _plain(cell) for cell, is_missing in pairs]


def _plain(cell: Cell) -> Cell:
    return cell.tolist() if isinstance(cell, np.generic | np.ndarray) else cell
