"""Adds up a history's sales for each series, and finds the time over which they were made."""

from collections import defaultdict

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices, numbered_values, only
from pyomo_models.inputs.dated.files import DatedFile, DatedFiles, first_faults
from pyomo_models.inputs.dated.pooling import pooling_warnings
from pyomo_models.inputs.dated.sold_out import read_sold_out
from pyomo_models.messages import Message, sales_warnings
from pyomo_models.problems.periods import DAY
from pyomo_models.problems.wording import counted
from pyomo_models.sales import has_stopped

#: An item gets no order once it has not sold for this many days, and for longer than it ever did.
_DISCONTINUED_DAYS = 90
#: A shop's sales may end this many days before those of the others without a warning.
_LATE_DAYS = 7


class SalesTotals:
    """Each array has an entry for each series."""

    def __init__(self, history: DatedFiles) -> None:
        self.history, self.count = history, len(history.index.names)
        self.sold, self.wasted = np.zeros(self.count), np.zeros(self.count)
        self.faults: dict[int, Message] = {}
        #: The warnings about how a series was read, and those about its mean rate.
        self.warnings: dict[int, list[Message]] = defaultdict(list)
        self.rate_warnings: dict[int, list[Message]] = defaultdict(list)
        self.discontinued: set[int] = set()
        self._firsts, self._lasts = np.full(self.count, np.inf), np.full(self.count, -np.inf)
        self._last_sales = np.full(self.count, -np.inf)
        self._rows_with_sales = np.zeros(self.count, np.intp)
        #: The periods in which a series was sold out, and sold nothing.
        self._without_stock = np.zeros(self.count, np.intp)
        for file in history.files:
            self._add(file)
        for name, series, periods in history.marked_out:
            self._add_marked(name, series, periods)
        length = history.timeline.length
        self._ends = self._ends_of_shops()
        self.spans: Floats = self._ends - self._firsts - self._without_stock * length
        self._find_stopped()

    def _add(self, file: DatedFile) -> None:
        _, records, series, _, starts = file
        is_filled = (series >= 0) & ~np.isnan(records.amounts)
        has_date = (series >= 0) & np.isfinite(starts)
        is_sound = has_date & np.isfinite(records.amounts)
        sold = only(records.amounts, is_sound)
        self.sold += np.bincount(only(series, is_sound), sold, self.count)
        np.maximum.at(self._lasts, only(series, has_date), only(starts, has_date))
        # In a row for one date, an empty amount is a day with no sale. In a grid of items and
        # periods, it may be a time before the item was listed.
        is_listed = has_date if len(records.roles.amounts) == 1 else is_sound
        np.minimum.at(self._firsts, only(series, is_listed), only(starts, is_listed))
        has_sale = is_sound & (records.amounts > 0)
        selling = series[has_sale]
        np.maximum.at(self._last_sales, selling, starts[has_sale])
        self._rows_with_sales += np.bincount(selling, minlength=self.count)
        self.faults = first_faults(records, series, is_filled & ~is_sound) | self.faults
        if records.wasted:
            lost = np.nan_to_num(records.wasted.amounts, posinf=np.inf)
            is_sound = is_listed & np.isfinite(lost)
            self.wasted += np.bincount(series[is_sound], np.abs(lost[is_sound]), self.count)
            self.faults = first_faults(records.wasted, series, is_listed & ~is_sound) | self.faults
        for own, warning in pooling_warnings(file).items():
            self.warnings[own].append(warning)
        if records.roles.sold_out is not None:
            self._add_sold_out(file, records.roles.sold_out, has_date, has_sale)

    def _add_sold_out(self, file: DatedFile, column: int, has_date: Flags, has_sale: Flags) -> None:
        history, label = self.history, file.records.table.labels[column]
        codes, cells = file.records.by_record(column)
        # The sum in a row of totals would make a column of flags look like one of hours.
        used, codes = numbered_values(codes[has_date])
        marks = read_sold_out(label, [cells[code] for code in used])
        ran_out, may_be_throughout = marks.ran_out[codes], marks.may_be_throughout[codes]
        if not ran_out.any():
            return
        periods = history.periods(file.starts[has_date])
        keys, numbers = numbered_values(file.series[has_date] * (history.count + 1) + periods)
        series = keys // (history.count + 1)
        had_stock = np.bincount(numbers, has_sale[has_date] | ~may_be_throughout) > 0
        empty = np.bincount(series[~had_stock], minlength=self.count)
        short = np.bincount(
            series[had_stock & (np.bincount(numbers, ran_out) > 0)], minlength=self.count
        )
        self._tell_sold_out(file.name, label, empty, short)

    def _add_marked(self, name: str, series: Indices, periods: Indices) -> None:
        """Take in the periods that a file of flags marks, from each series' first date on."""
        history = self.history
        is_listed = (
            history.origin + (periods + 0.5) * history.timeline.length > self._firsts[series]
        )
        marked = np.unique((series * history.count + periods)[is_listed])
        has_sale = np.zeros(len(marked), bool)
        for file in history.files:
            sold = (file.series >= 0) & np.isfinite(file.starts) & (file.records.amounts > 0)
            has_sale |= np.isin(
                marked, file.series[sold] * history.count + history.periods(file.starts[sold])
            )
        empty, short = (
            np.bincount(marked[own] // history.count, minlength=self.count)
            for own in (~has_sale, has_sale)
        )
        self._tell_sold_out(name, "in stock", empty, short)

    def _tell_sold_out(self, file: str, label: str, empty: Indices, short: Indices) -> None:
        """These count each series' periods that had no stock, and those in which it ran out."""
        self._without_stock += empty
        noun = self.history.timeline.period.noun
        for own in np.flatnonzero(empty).tolist():
            self.rate_warnings[own].append(
                sales_warnings.SOLD_OUT_PERIODS_LEFT_OUT(
                    periods=counted(empty[own], noun, exact=True), label=label, file=file
                )
            )
        for own in np.flatnonzero(short).tolist():
            self.rate_warnings[own].append(
                sales_warnings.SOLD_OUT_SALES_AS_DEMAND(
                    label=label, file=file, periods=counted(short[own], noun, exact=True)
                )
            )

    def _ends_of_shops(self) -> Floats:
        """Return the end of the last period of each series' shop."""
        history, shop_of = self.history, self.history.index.shop_of
        lasts = np.full(len(history.index.shops), -np.inf)
        np.maximum.at(lasts, shop_of, self._lasts)
        lasts = lasts[shop_of]
        behind = (lasts.max(initial=-np.inf) - lasts[np.isfinite(lasts)]) / history.timeline.length
        is_late = behind * history.timeline.period.over(DAY) > _LATE_DAYS
        for own in np.flatnonzero(np.isfinite(lasts))[is_late].tolist():
            self.rate_warnings[own].append(
                sales_warnings.SHOP_ENDS_EARLY(last=self._name(lasts[own]))
            )
        return lasts + history.timeline.length

    def _find_stopped(self) -> None:
        timeline = self.history.timeline
        days, selling = timeline.period.over(DAY), np.flatnonzero(self._rows_with_sales)
        last_sales = self._last_sales[selling]
        active = (last_sales - self._firsts[selling]) / timeline.length + 1
        silent = (self._ends[selling] - last_sales) / timeline.length - 1
        # An item that has no stock has not stopped selling.
        silent -= self._without_stock[selling]
        is_stopped = has_stopped(self._rows_with_sales[selling], active, silent, days)
        is_discontinued = (silent * days >= _DISCONTINUED_DAYS) & (silent > active)
        for own, is_gone in zip(
            selling[is_stopped].tolist(), is_discontinued[is_stopped], strict=True
        ):
            since = self._name(self._last_sales[own])
            if is_gone:
                self.discontinued.add(own)
            warning = sales_warnings.DISCONTINUED if is_gone else sales_warnings.MEAN_DESPITE_STOP
            self.rate_warnings[own].append(warning(since=since))

    def _name(self, start: float) -> str:
        return self.history.period_name(int(self.history.periods(np.array(start))))
