"""Turns one item's rows of one stock list into its lots, and says what had to be assumed."""

import datetime
import math
import re
import shlex
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import label_of
from pyomo_models.inputs.dated.matching import added_up
from pyomo_models.inputs.dated.stock.counts import Dating, count_date, latest_count
from pyomo_models.inputs.dated.stock.expiry import TimeLeft, unit_of_time_left
from pyomo_models.inputs.dated.stock.rows import StockRow
from pyomo_models.inputs.names import label_key
from pyomo_models.problems.periods import DAY, Period
from pyomo_models.problems.units import Stated
from pyomo_models.problems.wording import counted, some_of

_CENTURY = 36_500


class RowCalendar(NamedTuple):
    """What the item's row says about time."""

    today: datetime.date | None
    #: The length of a period in days, if it is known.
    period_days: float | None
    has_shelf_life: bool


@dataclass(slots=True)
class _Lot:
    row: StockRow
    quantity: float
    #: Its other keys, as the problem format has them.
    dates: dict[str, object]
    is_on_hand: bool


class LotReader:
    """Raises InputError, with the file, the row and the column, for a cell that it cannot read."""

    def __init__(self, rows: Sequence[StockRow], dating: Dating, calendar: RowCalendar) -> None:
        self.file, self.dating, self.calendar = rows[0].file, dating, calendar
        self.roles, self.name = self.file.roles, self.file.name
        self.warnings = [
            *self.file.warnings,
            *(f"In {self.name}, {doubt}" for doubt in self.roles.doubts),
        ]
        rows = self._current(rows)
        self._note_places_and_names(rows)
        lots = self._sellable([self._lot(row) for row in rows if self._has_stock(row)])
        lots = self._netted(lots) + self._on_order(rows)
        self._note_undated([lot for lot in lots if lot.is_on_hand and lot.quantity])
        self.lots = self._in_format(lots)

    def _current(self, rows: Sequence[StockRow]) -> Sequence[StockRow]:
        """Keep the latest count, and say if its date does not fit today."""
        file, today = self.file, self.calendar.today
        if self.dating is Dating.NONE:
            return rows
        label, days = self.roles.label("counted"), set(filter(None, map(count_date, rows)))
        if self.dating is Dating.SEPARATE and len(days) > 1:
            flag = shlex.quote(f"counted={label}")
            self.warnings.append(
                f"Its rows in {self.name} have several dates under {label!r}, and are added up. "
                f"If they are counts of the same stock, give --column {flag}."
            )
            return rows
        latest = rows
        if self.dating is not Dating.SEPARATE:
            latest = latest_count(rows, file.reading.start_date)
        days = set(filter(None, map(count_date, latest)))
        if len(latest) < len(rows) and self.dating is Dating.LIKELY_COUNTS:
            self.warnings.append(
                f"Its rows in {self.name} are taken as counts, and only the latest by {label!r} "
                f"holds. If they are deliveries, give --column {shlex.quote(f'arrives={label}')}."
            )
        if today and days and max(days) > today:
            self.warnings.append(
                f"Its stock in {self.name} is counted on {max(days)}, but today is taken to be "
                f"{today}; --today sets the day."
            )
        elif today and days and (today - min(days)).days > 1:
            self.warnings.append(
                f"Its stock in {self.name} is counted on {min(days)}, and today is {today}. What "
                "has sold or arrived since then is not known."
            )
        return latest

    def _note_places_and_names(self, rows: Sequence[StockRow]) -> None:
        for label in rows[0].shelf:
            own = {
                label_key(r.shelf[label]): r.shelf[label]
                for r in rows
                if r.shelf[label] and not _is_barred(r)
            }
            if len(own) > 1:
                self.warnings.append(added_up(self.name, label, list(own.values())))
                break
        if unnamed := [row.number for row in rows if row.is_unnamed]:
            self.warnings.append(
                f"Row {some_of(unnamed, 4)} of {self.name} has no name, and is taken as its stock, "
                "like the row above."
            )

    def _has_stock(self, row: StockRow) -> bool:
        """Whether a row lists a lot, and not only what is on order."""
        if "quantity" in row.cells or self.file.default_quantity is not None:
            return True
        if "quantity" in self.roles.columns and "on_order" not in row.cells:
            raise row.fault("quantity", "it is empty; give a number, or --default quantity=0")
        return False

    def _lot(self, row: StockRow) -> _Lot:
        quantity = row.units("quantity") if "quantity" in row.cells else self.file.default_quantity
        dates: dict[str, object] = {}
        if "expires" in row.cells and (expiry := self._expiry(row)) is not None:
            dates["expires"] = expiry
        if "age" in row.cells:
            dates["age"] = row.amount("age")
        # Beside a column of orders, an expected arrival is theirs.
        is_own = not row.units("on_order") or self.file.is_received
        if "arrives" in row.cells and is_own:
            dates["arrives"] = self._day_or_period(row, "arrives")
        elif row.is_on_order:
            dates["on_order"] = True
        elif "made" in row.cells and not dates:
            # A lot ages from its making just as it does from an arrival in the past.
            dates["arrives"] = self._day_or_period(row, "made")
        arrives, today = dates.get("arrives"), self.calendar.today
        if "life" in row.cells and isinstance(arrives, str) and not self.calendar.has_shelf_life:
            self._add_life(row, arrives, dates)
        is_later = today is not None and isinstance(arrives, str) and arrives > today.isoformat()
        is_past_role = self.file.is_received or "arrives" not in row.cells
        if is_later and is_past_role:
            self.warnings.append(
                f"A lot in {self.name} is received or made on {arrives}, but today is taken to be "
                f"{today}; --today sets the day."
            )
        is_due = is_later or "on_order" in dates or (isinstance(arrives, int) and arrives > 1)
        return _Lot(row, quantity or 0.0, dates, not is_due)

    def _expiry(self, row: StockRow) -> str | int | None:
        file, (today, period_days, _) = self.file, self.calendar
        cell, label = row.cells["expires"], self.roles.label("expires")
        try:
            expiry = file.expiry(cell, today)
        except InputError as error:
            raise row.fault("expires", error) from None
        if isinstance(expiry, TimeLeft):
            if today:
                start = (self.dating is not Dating.NONE and count_date(row)) or today
                return (start + datetime.timedelta(min(expiry.days, _CENTURY))).isoformat()
            if not period_days:
                raise row.fault("expires", "it counts from today; give --today")
            return math.floor((expiry.days + 1) / period_days + 1e-9)
        if isinstance(expiry, datetime.date):
            return self._dated(row, "expires", expiry)
        if expiry is not None and file.unit_of_expiry is None and label != "expires":
            self.warnings.append(
                f"{expiry} under {label!r} in {self.name} is taken for the number of a period. "
                "If it is days left, give --unit expires=days; if not, --unit expires=periods."
            )
        return expiry

    def _day_or_period(self, row: StockRow, role: str) -> str | int:
        moment, text = row.moment(role), label_of(row.cells[role])
        if moment and moment.is_dated:
            return self._dated(row, role, moment.first_day)
        if role == "arrives" and re.fullmatch(r"-?\d{1,3}", text):
            unit = unit_of_time_left(self.roles.label(role))
            if not unit:
                return int(text)
            if self.calendar.today:
                days = math.ceil(int(text) * Period(unit).over(DAY))
                return (self.calendar.today + datetime.timedelta(days)).isoformat()
        raise row.fault(role, f"{text!r} is no date; write it as in 2025-01-31")

    def _dated(self, row: StockRow, role: str, day: datetime.date) -> str:
        if self.calendar.today is None:
            raise row.fault(role, "it is a date, but today's is not known; give --today")
        return day.isoformat()

    def _add_life(self, row: StockRow, start: str, dates: dict[str, object]) -> None:
        life = row.amount("life")
        if (
            isinstance(life, Stated)
            and life.period
            and 0 < (days := life.value * life.period.over(DAY)) < 40_000
        ):
            last = datetime.date.fromisoformat(start) + datetime.timedelta(math.floor(days) - 1)
            dates.setdefault("expires", last.isoformat())

    def _sellable(self, lots: list[_Lot]) -> list[_Lot]:
        """Leave out what is blocked or reserved."""
        barred: dict[str, float] = defaultdict(float)
        doubtful: dict[str, float] = defaultdict(float)
        for lot in lots:
            for verdict in lot.row.verdicts if lot.quantity else ():
                (barred if verdict.is_sure else doubtful)[verdict.evidence] += lot.quantity
        for evidence, units in barred.items():
            self.warnings.append(
                f"Its stock leaves out {counted(units, exact=True)} with {evidence} in "
                f"{self.name}. "
                "A --where on that column decides for itself what counts."
            )
        for evidence, units in doubtful.items():
            self.warnings.append(
                f"Its stock counts {counted(units, exact=True)} with {evidence} in {self.name}. If "
                "that cannot be sold, leave its rows out with --where."
            )
        lots = [lot for lot in lots if not _is_barred(lot.row)]
        if "reserved" in self.roles.columns and not self.roles.is_free_stock:
            amounts = _once_each(
                [abs(lot.row.units("reserved")) for lot in lots], self.file.repeats("reserved")
            )
            for lot, reserved in zip(lots, amounts, strict=True):
                lot.quantity -= reserved
            if any(amounts):
                self.warnings.append(
                    f"Its stock leaves out {counted(sum(amounts), exact=True)} under "
                    f"{self.roles.label('reserved')!r} in {self.name}."
                )
        return lots

    def _netted(self, lots: list[_Lot]) -> list[_Lot]:
        """Take each negative row from its own lot, and then from those that expire first."""
        negative = [lot for lot in lots if lot.quantity < 0]
        if not negative:
            return lots
        kept, unmatched = [lot for lot in lots if lot.quantity >= 0], 0.0
        for short in negative:
            owed, number = -short.quantity, short.row.cells.get("lot")
            on_hand = sorted((lot for lot in kept if lot.is_on_hand), key=_by_expiry)
            for lot in sorted(
                on_hand, key=lambda lot: number is None or lot.row.cells.get("lot") != number
            ):
                taken = min(lot.quantity, owed)
                lot.quantity, owed = lot.quantity - taken, owed - taken
            unmatched += owed
        rows = [lot.row.number for lot in negative if lot.row.units("quantity") < 0]
        if rows:
            fate = "leaves no stock" if unmatched else "is taken from its other lots"
            self.warnings.append(f"Row {some_of(rows, 4)} of {self.name} is negative, and {fate}.")
        return kept

    def _on_order(self, rows: Sequence[StockRow]) -> list[_Lot]:
        if "on_order" not in self.roles.columns:
            return []
        amounts = _once_each([row.units("on_order") for row in rows], self.file.repeats("on_order"))
        lots = []
        for row, quantity in zip(rows, amounts, strict=True):
            if quantity < 0:
                raise row.fault("on_order", f"it is {quantity:g}; give a number >= 0")
            if quantity and "arrives" in row.cells and not self.file.is_received:
                lots.append(
                    _Lot(row, quantity, {"arrives": self._day_or_period(row, "arrives")}, False)
                )
            elif quantity:
                lots.append(_Lot(row, quantity, {"on_order": True}, False))
        if undated := sum(lot.quantity for lot in lots if "on_order" in lot.dates):
            self.warnings.append(
                f"{self.name} has {counted(undated, exact=True)} under "
                f"{self.roles.label('on_order')!r} "
                "with no date, which are taken to arrive when an order of today would."
            )
        return lots

    def _note_undated(self, on_hand: list[_Lot]) -> None:
        undated = sum(lot.quantity for lot in on_hand if not lot.dates)
        if undated and self.calendar.has_shelf_life:
            self.warnings.append(
                f"No date is read in {self.name} for {counted(undated, exact=True)} of its stock, "
                f"so they count as fresh.{self.file.likely_date}"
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


def _by_expiry(lot: _Lot) -> str:
    return str(lot.dates.get("expires", "never")).zfill(10)


def _once_each(amounts: list[float], is_repeated: bool) -> list[float]:
    """Count an item's figure once, if the file repeats it on each of the item's rows."""
    return amounts[:1] + [0.0] * (len(amounts) - 1) if is_repeated else amounts
