"""Turns one item's rows of one stock list into its lots, and says what had to be assumed."""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from pyomo_models.formats.words import label_key
from pyomo_models.inputs.dated.matching import added_up
from pyomo_models.inputs.dated.stock.counts import Dating, count_date, latest_count
from pyomo_models.inputs.dated.stock.file import StockFile
from pyomo_models.inputs.dated.stock.lot_dates import LotDates, RowCalendar
from pyomo_models.inputs.dated.stock.row import StockRow
from pyomo_models.inputs.dated.stock.status import Verdict
from pyomo_models.inputs.schema.matcher import column_flag
from pyomo_models.messages import stock_warnings
from pyomo_models.problems.wording import counted, some_of


@dataclass(slots=True)
class _Lot:
    row: StockRow
    quantity: float
    #: Its other keys, as the problem format has them.
    dates: dict[str, object]


class LotReader:
    """Raises InputError, with the file, the row and the column, for a cell that it cannot read."""

    def __init__(
        self, file: StockFile, rows: Sequence[StockRow], dating: Dating, calendar: RowCalendar
    ) -> None:
        self.file, self.dating, self.calendar = file, dating, calendar
        self.roles, self.name, self.warnings = file.roles, file.name, list(file.warnings)
        self._dates = LotDates(file, dating, calendar, self.warnings)
        #: The day of the count, if the rows have one.
        self.counted_on: datetime.date | None = None
        rows = self._current(rows)
        self._note_shops_and_names(rows)
        lots = self._sellable([self._lot(row) for row in rows if self._has_stock(row)])
        lots = self._netted(self._unreserved(lots)) + self._on_order(rows)
        self._note_undated(lots)
        self.lots = self._in_format(lots)

    def _current(self, rows: Sequence[StockRow]) -> Sequence[StockRow]:
        """Keep the latest count, and say if its date does not fit today."""
        file, today = self.file, self.calendar.today
        if self.dating is Dating.NONE:
            return rows
        label, days = self.roles.label("counted"), set(filter(None, map(count_date, rows)))
        if self.dating is Dating.SEPARATE and len(days) > 1:
            flag = column_flag("counted", label)
            self.warnings.append(
                stock_warnings.COUNTS_ADDED_UP(file=self.name, label=label, flag=flag)
            )
            return rows
        latest = rows
        if self.dating is not Dating.SEPARATE:
            latest = latest_count(file, rows)
            days = set(filter(None, map(count_date, latest)))
        if len(latest) < len(rows) and self.dating is Dating.LIKELY_COUNTS:
            self.warnings.append(
                stock_warnings.ROWS_TAKEN_AS_COUNTS(
                    file=self.name, label=label, flag=column_flag("arrives", label)
                )
            )
        self.counted_on = min(days, default=None)
        if today and days and max(days) > today:
            self.warnings.append(
                stock_warnings.COUNTED_AFTER_TODAY(file=self.name, day=max(days), today=today)
            )
        elif today and days and (today - min(days)).days > 1:
            self.warnings.append(
                stock_warnings.COUNTED_LONG_AGO(file=self.name, day=min(days), today=today)
            )
        return latest

    def _note_shops_and_names(self, rows: Sequence[StockRow]) -> None:
        for label in rows[0].shelf:
            own = {
                label_key(r.shelf[label]): r.shelf[label]
                for r in rows
                if r.shelf[label] and r.is_stocked and not _is_barred(r)
            }
            if len(own) > 1:
                self.warnings.append(added_up(self.name, label, list(own.values())))
                break
        if unnamed := [row.number for row in rows if row.is_unnamed]:
            self.warnings.append(
                stock_warnings.NAMELESS_LOT(rows=some_of(unnamed, 4), file=self.name)
            )

    def _has_stock(self, row: StockRow) -> bool:
        """Whether a row lists a lot, and not only what is on order."""
        if "quantity" in row.cells or self.file.default_quantity is not None:
            return True
        if "quantity" in self.roles.columns and row.cells.keys().isdisjoint(self.roles.order_roles):
            raise row.fault("quantity", "it is empty; give a number, or --default quantity=0")
        return False

    def _lot(self, row: StockRow) -> _Lot:
        quantity = row.units("quantity") if "quantity" in row.cells else self.file.default_quantity
        return _Lot(row, quantity or 0.0, self._dates.of_lot(row))

    def _sellable(self, lots: list[_Lot]) -> list[_Lot]:
        """Leave out what is surely blocked, and warn of what may be."""
        units: dict[Verdict, float] = defaultdict(float)
        for lot in lots:
            for verdict in lot.row.verdicts if lot.quantity else ():
                units[verdict] += lot.quantity
        for (evidence, is_sure, cure), quantity in units.items():
            warning = (
                stock_warnings.UNSELLABLE_STOCK_LEFT_OUT
                if is_sure
                else stock_warnings.DOUBTFUL_STOCK_COUNTED
            )
            amount = counted(quantity, exact=True)
            self.warnings.append(
                warning(units=amount, evidence=evidence, file=self.name, cure=cure)
            )
        return [lot for lot in lots if not _is_barred(lot.row)]

    def _unreserved(self, lots: list[_Lot]) -> list[_Lot]:
        """Take off what is reserved, or else what is there but not available."""
        roles = self.roles
        held = [role for role in ("reserved", "unavailable") if role in roles.columns]
        if not (held or "available" in roles.columns) or roles.is_free_stock:
            return lots
        reserved = [sum(abs(lot.row.units(role)) for role in held) for lot in lots]
        where = "under " + " and ".join(repr(roles.label(role)) for role in held)
        # What is available also leaves out what no column lists, such as damaged units.
        if sum(missing := list(map(_unavailable, lots))) > sum(reserved):
            reserved, where = missing, f"that are not {roles.label('available')!r}"
        for lot, quantity in zip(lots, reserved, strict=True):
            lot.quantity -= quantity
        if any(reserved):
            units = counted(sum(reserved), exact=True)
            self.warnings.append(
                stock_warnings.RESERVED_STOCK_LEFT_OUT(units=units, where=where, file=self.name)
            )
        return lots

    def _netted(self, lots: list[_Lot]) -> list[_Lot]:
        """Take each negative row from its own lot, and then from those that expire first."""
        negative = [lot for lot in lots if lot.quantity < 0]
        if not negative:
            return lots
        kept, unmatched = [lot for lot in lots if lot.quantity >= 0], 0.0
        on_hand = sorted((lot for lot in kept if self._dates.is_on_hand(lot.dates)), key=_by_expiry)
        for short in negative:
            owed, number = -short.quantity, short.row.cells.get("lot")
            own = [lot for lot in on_hand if number and lot.row.cells.get("lot") == number]
            for lot in own + on_hand:
                taken = min(lot.quantity, owed)
                lot.quantity, owed = lot.quantity - taken, owed - taken
            unmatched += owed
        if rows := [lot.row.number for lot in negative if lot.row.units("quantity") < 0]:
            fate = "leaves no stock" if unmatched else "is taken from its other lots"
            self.warnings.append(
                stock_warnings.NEGATIVE_STOCK(rows=some_of(rows, 4), file=self.name, fate=fate)
            )
        return kept

    def _on_order(self, rows: Sequence[StockRow]) -> list[_Lot]:
        lots = []
        for role in self.roles.order_roles:
            for row in rows[:1] if self.file.repeats_orders else rows:
                if (quantity := row.units(role)) < 0:
                    raise row.fault(role, f"it is {quantity:g}; give a number >= 0")
                if quantity:
                    lots.append(_Lot(row, quantity, self._dates.of_order(row, role)))
        return lots

    def _note_undated(self, lots: list[_Lot]) -> None:
        on_order = (lot for lot in lots if "on_order" in lot.dates)
        if awaited := sum(lot.quantity for lot in on_order if "arrives" not in lot.dates):
            self.warnings.append(
                stock_warnings.UNDATED_ORDER(file=self.name, units=counted(awaited, exact=True))
            )
        undated = sum(lot.quantity for lot in lots if not lot.dates)
        if undated and self.calendar.has_shelf_life:
            self.warnings.append(
                stock_warnings.UNDATED_STOCK(
                    file=self.name, units=counted(undated, exact=True), offer=self.file.likely_date
                )
            )

    def _in_format(self, lots: list[_Lot]) -> list[dict[str, object]]:
        if "quantity" in self.roles.columns:
            return [lot.dates | {"quantity": lot.quantity} for lot in lots]
        # With a row for each unit, those that are alike are one lot.
        alike: dict[tuple[tuple[str, object], ...], float] = defaultdict(float)
        for lot in lots:
            alike[tuple(lot.dates.items())] += lot.quantity
        return [dict(dates) | {"quantity": quantity} for dates, quantity in alike.items()]


def _is_barred(row: StockRow) -> bool:
    return any(verdict.is_sure for verdict in row.verdicts)


def _unavailable(lot: _Lot) -> float:
    if "available" not in lot.row.cells:
        return 0.0
    return max(lot.quantity - max(lot.row.units("available"), 0.0), 0.0)


def _by_expiry(lot: _Lot) -> str:
    return str(lot.dates.get("expires", "never")).zfill(10)
