"""What each column of a table is read as, and what is said of those that are not read.

A column is read if `--column` maps it, if its heading is a parameter's name, or if its heading
means one beyond doubt. Any other is passed through, with an offer of the flag if it resembles one.
"""

import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, is_amount, is_blank
from pyomo_models.formats.table import numbered
from pyomo_models.formats.words import words_of
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.schema import names
from pyomo_models.inputs.schema.matcher import column_flag, fits, mapped_columns
from pyomo_models.problems.lot import SIZING
from pyomo_models.problems.units import PLAIN, Unit, unit_of_heading
from pyomo_models.registry import MODELS

ColumnCells = Callable[[int], Iterable[Cell]]

MAPPED, NAMED, USUAL = "--column", "its name", "its usual words"
#: The position of a column that `--by` adds to an item list.
ADDED = -1
_SCALE = re.compile(r"000|\b100\b|thousand|million|billion|cents?\b|pence|\b(k|mn|mio)\b|‰|¢")
#: Exports often hold both, as two statements of one cost. The model would add them.
_HOLDING = ("holding_cost", "holding_rate")
#: The parameters that count goods.
_OF_GOODS = re.compile(r"demand|(min|max)_order|pack_size|capacity|.*_(quantity|stock)")
_CURRENCY = re.compile(r"[$€£¥₹]\s*($|[)\]])")
_SAMPLED = 200


class Heading(NamedTuple):
    column: int
    #: As typed, and numbered if it is there twice.
    label: str
    #: The parameter that it is read as; empty for a column that is passed through.
    name: str = ""
    #: Why it is read: MAPPED, NAMED or USUAL.
    basis: str = ""
    unit: Unit = PLAIN
    #: The parameters that a column which is not read might be.
    offers: tuple[str, ...] = ()
    #: Why it stops the run.
    fault: str = ""

    def flag(self, name: str) -> str:
        return column_flag(name, self.label)

    @property
    def is_for_some_models(self) -> bool:
        """Whether it is read only for the rows whose model has its parameter."""
        declared = names.declaration(self.name)
        return self.basis == NAMED and bool(declared and declared.exact_only)

    @property
    def is_always_a_number(self) -> bool:
        return _is_amount(self.name) and not self.is_for_some_models

    @property
    def lacks_a_time_unit(self) -> bool:
        declared = names.declaration(self.name)
        return bool(declared and declared.time and not self.unit.period)

    @property
    def offer(self) -> str:
        return " or ".join(map(self.flag, self.offers))


def interpret_headings(
    labels: Sequence[str], places: Sequence[str], cells: ColumnCells, reading: Reading
) -> list[Heading]:
    """Return a heading for each column, and another for each further parameter mapped to it."""
    return _Header(labels, places, cells, reading).headings()


class _Header:
    def __init__(
        self, labels: Sequence[str], places: Sequence[str], cells: ColumnCells, reading: Reading
    ) -> None:
        self.typed, self.labels = labels, numbered(labels)
        self.places, self.cells, self.reading = places, cells, reading
        self.unread = [
            k
            for k, label in enumerate(labels)
            if label and label not in reading.keep and self.labels[k] not in reading.keep
        ]
        self.present = {names.exact_name(labels[k]) for k in self.unread}
        self.read: dict[str, Heading] = {}
        self.faults: dict[int, str] = {}

    def headings(self) -> list[Heading]:
        self._take(MAPPED, self._mapped())
        self._take(NAMED, [(names.exact_name(self.typed[k]), k) for k in self.unread])
        self._take(NAMED, self._listing_members())
        self._take(USUAL, self._usual())
        self._keep_one_holding_cost()
        read = [self._with_unit(heading) for heading in self.read.values()]
        used = {heading.column for heading in read}
        others = [self._unread(k) for k in range(len(self.labels)) if k not in used]
        return sorted(read + others, key=lambda heading: heading.column)

    def _mapped(self) -> Iterator[tuple[str, int]]:
        for name, wanted in self.reading.columns.items():
            is_of_other_file = name == "forecast" and self.reading.forecast
            if (names.declaration(name) or name in names.KNOWN) and not is_of_other_file:
                yield from ((name, k) for k in mapped_columns(self.labels, wanted))

    def _listing_members(self) -> Iterator[tuple[str, int]]:
        """A DataFrame's cell may list a problem's members, if a row names their model."""
        named = self.cells(self.read["model"].column) if "model" in self.read else ()
        models = {MODELS.get(cell) for cell in named if type(cell) is str}
        keys = {model.members.key for model in models if model}
        for k in (k for k in self.unread if self.typed[k] in keys):
            if any(isinstance(cell, list) for cell in self.cells(k)):
                yield self.typed[k], k

    def _usual(self) -> Iterator[tuple[str, int]]:
        """Yield the columns whose headings mean a parameter in other words.

        Reading a column must not change a plan that the file gave in an earlier release, when the
        column was passed through. So the heading must closely resemble the parameter, or no row
        could be solved without it.
        """
        needed = {"demand"}
        is_sized = (self.present | self.reading.changes.keys()).intersection(SIZING)
        needed |= set() if is_sized else {"order_cost"}
        for k in self.unread:
            label = self.typed[k]
            name = names.usual_name(label)
            # A bare "price" may be the supplier's or the customer's.
            is_bare_price = name == "price" and "selling" not in label.lower()
            if (
                not name
                or is_bare_price
                or not (name in needed or names.lookalikes(label, self.present))
            ):
                continue
            declared = names.PARAMETERS[name]
            try:
                unit = unit_of_heading(label, declared)
            except InputError:
                continue
            # "Annual ordering cost" is a total, and "Spoilage %" a share of what was bought.
            is_other = bool(unit.warning or (unit.percent and not declared.is_proportion))
            is_other |= name == "decay_rate" and not unit.period and "spoil" in label.lower()
            if not (is_other or declared.fixes) and self._holds_amounts(k, if_empty=True):
                yield name, k

    def _take(self, basis: str, candidates: Iterable[tuple[str, int]]) -> None:
        """Read each parameter from its first candidate column.

        A rival with other values is a fault.
        """
        columns = defaultdict(list)
        for name, k in candidates:
            if name and name not in self.read:
                columns[name].append(k)
        for name, (first, *others) in columns.items():
            rivals = [k for k in others if not self._repeats(k, first)]
            heading = Heading(first, self.labels[first], name, basis)
            if not rivals or name in self.reading.changes:
                self.read[name] = heading
            elif heading.is_for_some_models:
                self.read[name] = heading._replace(fault=self._duplicate(heading, rivals[0]))
            elif basis != USUAL or any(
                names.lookalikes(self.typed[k], self.present) for k in (first, rivals[0])
            ):
                self.faults[rivals[0]] = self._duplicate(heading, rivals[0])
        used = {heading.column for heading in self.read.values()}
        self.unread = [k for k in self.unread if k not in used]

    def _repeats(self, k: int, first: int) -> bool:
        """Whether column k adds nothing to the first one."""
        pairs = zip(self.cells(k), self.cells(first), strict=True)
        if words_of(self.typed[k]) != words_of(self.typed[first]):
            return all(is_blank(cell) for cell, _ in pairs)
        return all(is_blank(cell) or cell == other for cell, other in pairs)

    def _duplicate(self, first: Heading, rival: int) -> str:
        return (
            f"{self.places[rival]} is a duplicate of {self.places[first.column]}, as both give "
            f"{first.name}; delete one, or choose as in {first.flag(first.name)}"
        )

    def _keep_one_holding_cost(self) -> None:
        """Read only one of a guessed holding cost and rate, if any row has both."""
        both = [self.read[name] for name in _HOLDING if name in self.read]
        guessed = [heading for heading in both if heading.basis == USUAL]
        if len(both) < 2 or not guessed:
            return
        pairs = zip(*(self.cells(heading.column) for heading in both), strict=True)
        if any(not (is_blank(cost) or is_blank(rate)) for cost, rate in pairs):
            dropped = self.read.pop(guessed[0].name)
            self.unread.append(dropped.column)

    def _with_unit(self, heading: Heading) -> Heading:
        declared, label = names.declaration(heading.name), self.typed[heading.column]
        if not (declared and declared.is_number) or heading.name in self.reading.changes:
            return heading
        if heading.fault:
            return heading
        chosen = self.reading.unit_of(heading.name)
        try:
            unit = chosen.before(unit_of_heading(label, declared))
        except InputError as error:
            return heading._replace(unit=chosen, fault="" if chosen.period else str(error))
        rest = re.sub(r"per ?cent|break.?\d+", "", label.lower()).replace("_", " ")
        fault = f"{label!r} has a multiplier in its unit; give the plain amounts"
        return heading._replace(unit=unit, fault=fault if _SCALE.search(rest) else "")

    def _unread(self, k: int) -> Heading:
        """Describe a column that is not read: as misspelt, with offers, or as passed through."""
        label = self.typed[k]
        heading = Heading(k, self.labels[k], fault=self.faults.get(k, ""))
        if k not in self.unread or heading.fault:
            return heading
        usual, amounts = names.usual_name(label), self._holds_amounts(k, if_empty=True)
        meant = "" if usual or names.exact_name(label) else names.misspelt_name(label)
        if meant and names.lookalikes(label, self.present) and (amounts or not _is_amount(meant)):
            fault = (
                f"{self.places[k]} is not a parameter; did you mean {meant}? Rename it, or pass "
                f"it through with --keep {shlex.quote(heading.label)}"
            )
            return heading._replace(fault=fault)
        if fits(label, "spread") or not self._holds_amounts(k, if_empty=False):
            return heading
        is_plain = usual and not names.PARAMETERS[usual].fixes
        is_plain = is_plain and usual != "price"
        offers = (
            [usual] if is_plain else names.hinted_at(label) or names.lookalikes(label, self.present)
        )
        given = self.read.keys() | self.reading.changes.keys()
        # A second column for a parameter is offered only if it could well be the one meant.
        offers = [name for name in offers if _is_amount(name) and (name not in given or is_plain)]
        return heading._replace(offers=tuple(n for n in offers if _is_harmless(n, label)))

    def _holds_amounts(self, k: int, *, if_empty: bool) -> bool:
        filled = list(islice((cell for cell in self.cells(k) if not is_blank(cell)), _SAMPLED))
        return any(map(is_amount, filled)) if filled else if_empty


def _is_harmless(name: str, label: str) -> bool:
    """Whether an offer neither takes money for units, nor a delivery's charge for a line's."""
    is_money = fits(label, "money") or _CURRENCY.search(label)
    return not (is_money and (fits(label, "delivery") or _OF_GOODS.fullmatch(name)))


def _is_amount(name: str) -> bool:
    declared = names.declaration(name.partition(" or ")[0])
    return declared is not None and declared.is_number
