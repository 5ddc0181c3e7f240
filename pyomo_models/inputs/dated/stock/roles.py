"""Which column of a stock list has which role."""

import re
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import is_amount, label_of
from pyomo_models.formats.dates import is_date
from pyomo_models.formats.expiry import unit_of_time_left
from pyomo_models.formats.words import words_in
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.dated.opening import DatedTable, NameHints
from pyomo_models.inputs.dated.roles import name_candidates
from pyomo_models.inputs.schema.matcher import (
    chosen_columns,
    column_flag,
    fits,
    fitting,
    mapped_columns,
    rank,
    refusal,
    surest,
)
from pyomo_models.messages import Message, stock_warnings
from pyomo_models.problems.periods import unit_named

#: A column takes the first of these roles that it fits.
_ROLES = ["quantity", "reserved", "available", "on_order", "expires", "arrives", "age", "made"]
_ROLES += ["counted", "life", "lot"]
#: Two columns with equally usual headings for one of these stop the run.
_MUST_BE_CLEAR = ("quantity", "expires", "arrives", "age")
#: So many of a role's surest patterns are its usual headings.
_USUAL = 2
_STEP = re.compile(r"(?:\b([a-z]+) )?(\d{1,2})$")
_STEP_UNITS = {"d": "day", "w": "week", "m": "month"}


class ArrivalStep(NamedTuple):
    """When the orders in a column arrive: so many units of time, or else periods, after today."""

    ahead: int
    unit: str | None


class StockRoles:
    def __init__(self, dated: DatedTable, reading: Reading, hints: NameHints) -> None:
        self.table, self.reading, self.shops = dated.view, reading, dated.shops
        self.file = dated.file
        self.columns: dict[str, int] = {}
        #: The roles whose columns the user has named.
        self.mapped: set[str] = set()
        #: What may be wrong with the choice, for every row that has lots.
        self.warnings: list[Message] = []
        labels = self.table.labels
        for role in ("name", *_ROLES):
            if found := chosen_columns(labels, role, reading.columns):
                self.columns[role] = found[0]
                self.mapped.add(role)
        names = [
            k for k in name_candidates(self.table, reading, hints) if k not in self.shops.values()
        ]
        if not names:
            raise refusal(
                self.table.labels, "it is not clear which column holds a lot's name", "name"
            )
        self.columns = {"name": 0} | self.columns | {"name": names[0]}
        for role in _ROLES:
            if role not in self.columns and (found := self._find(role)):
                self.columns[role] = found[0]
        #: When the orders arrive, for each column of them that is headed by a step such as W+1.
        self.steps: dict[str, ArrivalStep] = {}
        self._settle_pipeline()
        self._settle_unavailable()
        self._settle_ordered()
        self._settle_due_date()
        self._settle_quantity()

    @property
    def order_roles(self) -> list[str]:
        return [role for role in self.columns if role.startswith("on_order")]

    def label(self, role: str) -> str:
        return self.table.labels[self.columns[role]]

    def is_headed(self, role: str, as_role: str) -> bool:
        return role in self.columns and fits(self.label(role), as_role)

    @property
    def is_free_stock(self) -> bool:
        """Whether the quantities already leave out what is reserved or blocked."""
        return self.is_headed("quantity", "available")

    @property
    def is_stock_level(self) -> bool:
        """Whether the quantities are headed as all that is there, and so are no movements."""
        return self.is_headed("quantity", "stock_level")

    @property
    def is_count_date(self) -> bool:
        return self.is_headed("counted", "count_date")

    @property
    def is_received(self) -> bool:
        """Whether the column of arrivals is headed as one of the past."""
        return self.is_headed("arrives", "received")

    @property
    def is_expected(self) -> bool:
        """Whether the column of arrivals is headed as one of deliveries that have not yet come."""
        return self.is_headed("arrives", "expected") and not self.is_stock_level

    def unread(self) -> list[int]:
        used = {*self.columns.values(), *self.shops.values()}
        return [k for k, label in enumerate(self.table.labels) if label and k not in used]

    def _find(self, role: str) -> list[int]:
        table, free = self.table, self.unread()
        if role in ("made", "counted"):
            free = [k for k in free if self.holds_dates(k)]
        elif role in ("reserved", "available", "on_order", "life"):
            free = [
                k for k in free if any(map(is_amount, table.samples(k))) or not table.samples(k)
            ]
        elif role == "expires":
            free = self._may_be_expiries(fitting(table.labels, role, free))
        if len(headed := fitting(table.labels, role, free)) > 1:
            # An export may have an empty column for the new count that is to be typed in.
            free = [k for k in headed if not table.is_empty(k)] or headed
        usual = [k for k in free if role in _MUST_BE_CLEAR and self._is_usual(k, role)]
        return surest(table.labels, role, usual) or fitting(table.labels, role, free)

    def _is_usual(self, column: int, role: str) -> bool:
        return rank(self.table.labels[column], role) in range(_USUAL)

    def _may_be_expiries(self, headed: list[int]) -> list[int]:
        """Prefer a column of dates to one of days left, and leave out flags such as "Expired"."""
        labels = self.table.labels
        if dated := [k for k in headed if self.holds_dates(k)]:
            return dated
        if fitting(labels, "awaited"):
            # Beside an arrival, these days may be those until the delivery.
            headed = [k for k in headed if not fits(labels[k], "days_left")]
        usual = [k for k in headed if self._is_usual(k, "expires")]
        usual = [k for k in usual if not fits(labels[k], "expired_flag")]
        return [k for k in headed if k in usual or self._looks_like_an_expiry(k)]

    def _looks_like_an_expiry(self, column: int) -> bool:
        """Whether a column is headed as a time left, or holds short dates such as 03/26."""
        label = self.table.labels[column]
        if unit_of_time_left(label) and not fits(label, "threshold"):
            return True
        texts = map(label_of, self.table.samples(column))
        return any(len(text) >= 5 and text[-1].isdigit() for text in texts)

    def holds_dates(self, column: int) -> bool:
        samples = self.table.samples(column)
        return any(map(is_date, samples)) or any(
            re.fullmatch(r"20\d{6}|4\d{4}|2\d[01]\d[0-3]\d", label_of(cell)) for cell in samples
        )

    def _settle_pipeline(self) -> None:
        """Give each further column of orders a role of its own, which is "on_order 2" and so on."""
        labels = self.table.labels
        chosen = mapped_columns(labels, self.reading.columns.get("on_order", ()))
        stepped = [k for k in self.unread() if fits(labels[k], "stepped_order")]
        first = [self.columns["on_order"]] if "on_order" in self.columns else []
        orders = list(dict.fromkeys([*first, *(chosen or stepped)]))
        steps = {k: found for k in orders if (found := _STEP.search(words_in(labels[k])))}
        # W+1 is the first week after the count, unless there is a W+0.
        shift = 0 if any(int(found[2]) == 0 for found in steps.values()) else 1
        for number, column in enumerate(orders, start=1):
            role = "on_order" if number == 1 else f"on_order {number}"
            self.columns[role] = column
            if chosen:
                self.mapped.add(role)
            if found := steps.get(column):
                unit = unit_named(found[1] or "") or _STEP_UNITS.get(found[1])
                self.steps[role] = ArrivalStep(int(found[2]) - shift, unit)

    def _settle_unavailable(self) -> None:
        """Beside all that is on hand, what is unavailable is a part of it."""
        found = fitting(self.table.labels, "unavailable", self.unread())
        counts = [k for k in found if any(map(is_amount, self.table.samples(k)))]
        if counts and self.is_stock_level and not self.is_free_stock:
            self.columns["unavailable"] = counts[0]

    def _settle_ordered(self) -> None:
        """Beside a stock level, "Ordered" is still to come. Beside a lot, it may be that lot."""
        found = fitting(self.table.labels, "ordered", self.unread())
        holds_amounts = bool(found) and any(map(is_amount, self.table.samples(found[0])))
        if "on_order" in self.columns or not holds_amounts:
            return
        label = self.table.labels[found[0]]
        if self.is_stock_level:
            self.columns["on_order"] = found[0]
        else:
            flag = column_flag("on_order", label)
            self.warnings.append(
                stock_warnings.ORDERED_NOT_READ(file=self.file, label=label, flag=flag)
            )

    def _settle_due_date(self) -> None:
        """A due date is the arrival in a list of orders, but the expiry in a list of the shelf."""
        labels = self.table.labels
        is_open = "arrives" not in self.mapped and not {"expires", "on_order"} & self.columns.keys()
        is_due_date = is_open and self.is_headed("arrives", "due")
        if not is_due_date or fitting(labels, "of_an_order"):
            return
        label = self.label("arrives")
        taken, other = "arrival", "expires"
        if fitting(labels, "of_the_shelf"):
            self.columns["expires"] = self.columns.pop("arrives")
            taken, other = "expiry", "arrives"
        flag = column_flag(other, label)
        self.warnings.append(
            stock_warnings.DUE_DATE_GUESSED(file=self.file, label=label, taken=taken, flag=flag)
        )

    def _settle_quantity(self) -> None:
        if {"quantity", "on_order"} & self.columns.keys() or "quantity" in self.reading.defaults:
            return
        serials = fitting(self.table.labels, "serial")
        if not serials:
            reason = "it is not clear which column holds a lot's quantity"
            cure = "If each row is one unit, give --default quantity=1"
            raise InputError(f"{refusal(self.table.labels, reason, 'quantity')}. {cure}")
        label = self.table.labels[serials[0]]
        self.warnings.append(stock_warnings.ONE_UNIT_A_ROW(file=self.file, label=label))
