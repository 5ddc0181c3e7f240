"""Which column of a stock list has which role."""

import re
from collections.abc import Sequence

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import is_amount, label_of
from pyomo_models.formats.dates import is_date
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.dated.columns import best_matching, refusal
from pyomo_models.inputs.dated.opening import DatedTable, NameHints
from pyomo_models.inputs.dated.roles import name_candidates
from pyomo_models.inputs.dated.stock.expiry import unit_of_time_left
from pyomo_models.inputs.headings import column_flag, mapped_columns
from pyomo_models.inputs.vocabulary import FREE_STOCK, ON_HAND, fits, fitting
from pyomo_models.messages import Message, stock_warnings

_QUANTITY = "(quantity |units |stock )?"
_AMOUNT = "( quantity| units| stock| amount)?"
_ON = "( date| on| at)?"
#: Each role's headings, the surest first. A column takes the first role that it fits.
_HEADINGS = {
    "quantity": (
        "quantity",
        f"{_QUANTITY}on hand|stock|units|menge|bestand",
        ON_HAND,
        FREE_STOCK,
        "amount",
    ),
    "reserved": (f"{_QUANTITY}(reserved|allocated|committed|reserviert){_AMOUNT}",),
    "available": (FREE_STOCK,),
    "on_order": (
        f"{_QUANTITY}(on order|on po|on purchase order|open (po|orders?)|bestellt){_AMOUNT}",
        f"{_QUANTITY}(incoming|inbound|in transit|pipeline|due in){_AMOUNT}",
    ),
    "expires": (
        "expires",
        rf"(date of )?(expir\w+|exp|best before|use by|sell by|bbd|mhd){_ON}",
        r".*\b(expir\w+|exp|best before|best by|use by|sell by|bbd|bbe|sled|mhd|dlc|ddm|tht"
        r"|valid (until|to|till)|verfall\w*|haltbar bis|caducidad|vencimiento|validade"
        r"|peremption|scadenza)\b.*",
        r"dte|(days|weeks|months) (left|remaining)|(remaining|residual) (shelf life|life"
        r"|days)( \w+)?"
        r"|(shelf )?life (left|remaining)( \w+)?|restlaufzeit",
    ),
    "arrives": (
        "arrives",
        r"(expected )?(arriv\w+|eta|due|delivery|received|receipt)( date| on)?",
        r"date (received|of receipt)|(goods receipt|gr|grn|expected|incoming|next due"
        rf"|next delivery){_ON}|wareneingang",
    ),
    "age": (r"age( in)?( days| weeks| months)?",),
    "made": (
        rf"(date of )?(mfg|mfd|manufactur(e|ed|ing)|production|produced|prod|made|baked?|packed"
        rf"|packing|pack|harvest(ed)?|collection|collected|herstell\w*){_ON}",
        f"purchased{_ON}",
    ),
    "counted": (
        r"(count(ed)?|snapshot|stock ?take|stock|inventory|report|balance|closing) (date|on"
        r"|at|time)"
        r"|as (of|at)( date)?|snapshot|stichtag",
        "date|datum|fecha|ds|dt|day|week|month|timestamp|date ?time|posting date",
    ),
    "life": (r"shelf life( in)?( days| weeks| months)?",),
    "lot": (r"(lot|batch|serial|charge|unit|bag|donation)( serial)?( id| no| nr| number| code)?",),
}
#: Two columns that fit one of these roles equally well stop the run, as they do for the amounts.
_MUST_BE_CLEAR = ("quantity", "expires", "arrives", "age")
_SERIAL = "(serial|unit|bag|donation) (id|no|nr|number)|serial"
_ON_THE_SHELF = rf"(purchased|opened|open|next due){_ON}|amount"
_ORDERED = "ordered quantity|quantity ordered|ordered"
_AWAITED = r"(expected )?(arriv(es|al)|eta|due|delivery)( date| on)?"
_OF_AN_ORDER = r".*\b(po|order|ordered|supplier|vendor)\b.*"


class StockRoles:
    def __init__(self, dated: DatedTable, reading: Reading, hints: NameHints) -> None:
        self.table, self.reading, self.sites = dated.view, reading, dated.sites
        self.file = dated.file
        self.columns: dict[str, int] = {}
        #: The roles whose columns the user has named.
        self.mapped: set[str] = set()
        #: What may be wrong with the choice, for every row that has lots.
        self.warnings: list[Message] = []
        labels = self.table.labels
        for role in ("name", *_HEADINGS):
            if found := mapped_columns(labels, reading.columns.get(role, ())):
                self.columns[role] = found[0]
                self.mapped.add(role)
        names = [k for k in name_candidates(labels, reading, hints) if k not in self.sites.values()]
        if not names:
            raise refusal(self.table, "it is not clear which column holds a lot's name", "name")
        self.columns = {"name": 0} | self.columns | {"name": names[0]}
        for role, patterns in _HEADINGS.items():
            if role not in self.columns and (found := self._find(role, patterns)):
                self.columns[role] = found[0]
        self._settle_ordered()
        self._settle_due_date()
        self._settle_quantity()

    def label(self, role: str) -> str:
        return self.table.labels[self.columns[role]]

    def is_headed(self, role: str, pattern: str) -> bool:
        return role in self.columns and fits(self.label(role), pattern)

    @property
    def is_free_stock(self) -> bool:
        """Whether the quantities already leave out what is reserved or blocked."""
        return self.is_headed("quantity", FREE_STOCK)

    @property
    def is_stock_level(self) -> bool:
        """Whether the quantities are headed as all that is there, and so are no movements."""
        return self.is_headed("quantity", f"{ON_HAND}|{FREE_STOCK}")

    @property
    def is_count_date(self) -> bool:
        return self.is_headed("counted", _HEADINGS["counted"][0])

    @property
    def is_received(self) -> bool:
        """Whether the column of arrivals is headed as one of the past."""
        return self.is_headed(
            "arrives",
            r"(date )?(received|arrived|of receipt|goods receipt|gr|grn|wareneingang)\b.*",
        )

    @property
    def is_expected(self) -> bool:
        """Whether the column of arrivals is headed as one of deliveries that have not yet come."""
        is_headed_so = self.is_headed("arrives", r"(eta|expected|incoming|next delivery)\b.*")
        return is_headed_so and not self.is_stock_level

    def unread(self) -> list[int]:
        used = {*self.columns.values(), *self.sites.values()}
        return [k for k, label in enumerate(self.table.labels) if label and k not in used]

    def _find(self, role: str, patterns: Sequence[str]) -> list[int]:
        table, free = self.table, self.unread()
        if role in ("made", "counted"):
            free = [k for k in free if self.holds_dates(k)]
        elif role in ("reserved", "available", "on_order", "life"):
            free = [
                k for k in free if any(map(is_amount, table.samples(k))) or not table.samples(k)
            ]
        elif role == "expires":
            free = self._may_be_expiries(free, patterns)
        if role in _MUST_BE_CLEAR:
            taken = [k for k in range(len(table.labels)) if k not in free]
            if found := best_matching(table, patterns[:2], role, taken):
                return found
        return [k for pattern in patterns for k in fitting(table.labels, pattern) if k in free]

    def _may_be_expiries(self, free: list[int], patterns: Sequence[str]) -> list[int]:
        """Prefer a column of dates to one of days left, and leave out flags such as "Expired"."""
        table = self.table
        headed = [k for pattern in patterns for k in fitting(table.labels, pattern) if k in free]
        if dated := [k for k in headed if self.holds_dates(k)]:
            return dated
        if fitting(table.labels, _AWAITED):
            # Beside an arrival, these days may be those until the delivery.
            headed = [k for k in headed if k not in fitting(table.labels, "days (left|remaining)")]
        usual = {k for pattern in patterns[:2] for k in fitting(table.labels, pattern)}
        usual -= set(fitting(table.labels, "expired"))
        return [k for k in headed if k in usual or self._looks_like_an_expiry(k)]

    def _looks_like_an_expiry(self, column: int) -> bool:
        """Whether a column is headed as a time left, or holds short dates such as 03/26."""
        label = self.table.labels[column]
        if unit_of_time_left(label) and not fits(label, r".*\b(alert|warning|within)\b.*"):
            return True
        texts = map(label_of, self.table.samples(column))
        return any(len(text) >= 5 and text[-1].isdigit() for text in texts)

    def holds_dates(self, column: int) -> bool:
        samples = self.table.samples(column)
        return any(map(is_date, samples)) or any(
            re.fullmatch(r"20\d{6}|4\d{4}|2\d[01]\d[0-3]\d", label_of(cell)) for cell in samples
        )

    def _settle_ordered(self) -> None:
        """Beside a stock level, "Ordered" is still to come. Beside a lot, it may be that lot."""
        found = [k for k in fitting(self.table.labels, _ORDERED) if k in self.unread()]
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
        is_due_date = is_open and self.is_headed("arrives", r"(next )?due\b.*")
        if not is_due_date or fitting(labels, _OF_AN_ORDER):
            return
        label = self.label("arrives")
        taken, other = "arrival", "expires"
        if fitting(labels, _ON_THE_SHELF):
            self.columns["expires"] = self.columns.pop("arrives")
            taken, other = "expiry", "arrives"
        flag = column_flag(other, label)
        self.warnings.append(
            stock_warnings.DUE_DATE_GUESSED(file=self.file, label=label, taken=taken, flag=flag)
        )

    def _settle_quantity(self) -> None:
        if {"quantity", "on_order"} & self.columns.keys() or "quantity" in self.reading.defaults:
            return
        serials = fitting(self.table.labels, _SERIAL)
        if not serials:
            reason = "it is not clear which column holds a lot's quantity"
            cure = "If each row is one unit, give --default quantity=1"
            raise InputError(f"{refusal(self.table, reason, 'quantity')}. {cure}")
        label = self.table.labels[serials[0]]
        self.warnings.append(stock_warnings.ONE_UNIT_A_ROW(file=self.file, label=label))
