"""Lays the rows of events out by period and series.

Rows go by days. In a longer period, a flag, an amount or an uplift counts by the share of the days
that have it, and a price or a measurement is the mean of the days that have one.
"""

from collections.abc import Iterator

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.drivers import DriverKind
from pyomo_models.inputs.dated.drivers.event_files import EventFile
from pyomo_models.inputs.dated.drivers.event_series import Selection
from pyomo_models.inputs.dated.files import DatedFiles
from pyomo_models.problems.wording import some_of


class EventCells:
    def __init__(
        self, file: EventFile, selections: list[Selection], history: DatedFiles, horizon: int
    ) -> None:
        """Days from the period `horizon` on are left out."""
        self.file, self.selections = file, selections
        #: The first day of each period, and of the one after the last.
        self._starts = np.array([history.ordinal_of(period) for period in range(horizon + 1)])
        self._first, self._last = self._days()
        self._is_within = (self._last >= self._starts[0]) & (self._first < self._starts[-1])
        #: The periods up to the last that has an event.
        last = self._last[self._is_within].max(initial=self._starts[0])
        self.rows = min(int(self._period_of(last)) + 1, horizon)
        self._conflicts: set[int] = set()

    def write(self, table: Floats, values: Floats, kind: DriverKind) -> None:
        """Put the rows' values of a driver into its table, in place of those that it has."""
        is_a_state = kind in (DriverKind.PRICE, DriverKind.MEASUREMENT)
        for own in self.selections:
            days, rows = self._each_day(own.rows[~np.isnan(values[own.rows])])
            # Of two rows for one day, the later holds.
            distinct, latest, of_day = np.unique(days[::-1], return_index=True, return_inverse=True)
            chosen = values[rows[::-1][latest]]
            self._conflicts.update(rows[::-1][values[rows[::-1]] != chosen[of_day]].tolist())
            periods, totals, counts, lengths = self._by_period(distinct, chosen)
            cells = np.ix_(periods, own.series)
            if is_a_state:
                table[cells] = (totals / counts)[:, None]
            else:
                others = np.nan_to_num(table[cells]) * (lengths - counts)[:, None]
                table[cells] = (totals[:, None] + others) / lengths[:, None]

    def multiply(self, uplift: Floats, replaces_drivers: Flags, seen: set[object]) -> None:
        """Apply the uplifts and the closures. `seen` has those that were applied already."""
        file = self.file
        for own in self.selections:
            # A supplier's closure stops deliveries, and not demand.
            is_closed = file.is_closed[own.rows] & (not own.is_of_supplier)
            factors = np.where(is_closed, 0.0, file.uplift[own.rows])
            by_day: dict[int, float] = {}
            for row, factor in zip(own.rows.tolist(), factors.tolist(), strict=True):
                key = own.series.tobytes(), self._first[row], self._last[row], factor
                if np.isnan(factor) or key in seen:
                    continue
                seen.add(key)
                days, _ = self._each_day(np.array([row]))
                by_day |= {day: by_day.get(day, 1.0) * factor for day in days.tolist()}
                if file.has_values[row]:
                    replaces_drivers[np.ix_(self._period_of(days), own.series)] = True
            days, factors = np.array(list(by_day), np.intp), np.array(list(by_day.values()))
            periods, totals, counts, lengths = self._by_period(days, factors)
            uplift[np.ix_(periods, own.series)] *= ((totals + lengths - counts) / lengths)[:, None]

    def supplier_closures(self) -> Iterator[tuple[Indices, Indices]]:
        """Yield the series of each supplier that is closed, and the periods in which it is."""
        for own in (own for own in self.selections if own.is_of_supplier):
            days, _ = self._each_day(own.rows[self.file.is_closed[own.rows]])
            yield own.series, np.unique(self._period_of(days))

    def notes(self) -> Iterator[str]:
        file = self.file

        def named(rows: list[int]) -> str:
            return some_of(map(file.row_name, sorted(rows)), 4)

        unmatched = [own for own in self.selections if not len(own.series)]
        if unmatched:
            places = (f"{' / '.join(own.cells)!r} ({named([own.rows[0]])})" for own in unmatched)
            yield f"the history has no sales for {some_of(places)}, so those events are not used"
        if idle := np.flatnonzero(file.is_idle).tolist():
            yield f"{named(idle)}: no driver, uplift or closure is given, so nothing changes"
        if late := np.flatnonzero(self._first >= self._starts[-1]).tolist():
            yield f"{named(late)}: that is later than any forecast reaches; check the year"
        if early := np.flatnonzero(self._last < self._starts[0]).tolist():
            yield f"{named(early)}: that is before the first sales, and is not used"
        if self._conflicts:
            yield f"{named(list(self._conflicts))}: a later row gives another value, and is taken"

    def _days(self) -> tuple[Indices, Indices]:
        """Rows with one date stand for whole periods, if all are on the same day of theirs."""
        file = self.file
        periods = np.clip(self._period_of(file.first), 0, len(self._starts) - 2)
        is_bare = ~file.has_end & ~file.is_closed & (file.first >= self._starts[0])
        is_bare &= file.first < self._starts[-1]
        if len(np.unique((file.first - self._starts[periods])[is_bare])) > 1:
            return file.first, file.last
        first = np.where(is_bare, self._starts[periods], file.first)
        return first, np.where(is_bare, self._starts[periods + 1] - 1, file.last)

    def _period_of(self, days: Indices) -> Indices:
        return np.searchsorted(self._starts, days, side="right") - 1

    def _each_day(self, rows: Indices) -> tuple[Indices, Indices]:
        """Return each day of some rows that lies within the periods, and its row."""
        rows = rows[self._is_within[rows]]
        first = np.maximum(self._first[rows], self._starts[0])
        lengths = np.minimum(self._last[rows] + 1, self._starts[-1]) - first
        steps = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        return np.repeat(first, lengths) + steps, np.repeat(rows, lengths)

    def _by_period(self, days: Indices, values: Floats) -> tuple[Indices, Floats, Indices, Indices]:
        """Return the days' periods, each with its total, its number of them, and its length."""
        periods, of_day = np.unique(self._period_of(days), return_inverse=True)
        lengths = self._starts[periods + 1] - self._starts[periods]
        totals = np.bincount(of_day, values).astype(float)
        return periods, totals, np.bincount(of_day), lengths
