"""One row of a stock list."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell
from pyomo_models.formats.dates import CalendarPeriod
from pyomo_models.formats.table import RowLabel
from pyomo_models.inputs.dated.stock.roles import StockRoles
from pyomo_models.inputs.dated.stock.status import Verdict
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.problems.units import number_of


class StockCells(Protocol):
    """Reads the cells of a row's file, each distinct one only once."""

    name: str
    roles: StockRoles
    #: For each role that holds dates, the period of each distinct cell.
    dates_read: dict[str, dict[Cell, CalendarPeriod | None]]
    amount: Callable[[str, Cell], object]


@dataclass(slots=True)
class StockRow:
    file: StockCells
    #: Its position among the file's rows, and what the user calls it.
    index: int
    number: RowLabel
    name: str
    shop: dict[str, Cell]
    #: The filled cells by their roles.
    cells: dict[str, Cell]
    #: The cells that say where within its shop the lot is kept, or in which of several shops.
    shelf: dict[str, str]
    verdicts: list[Verdict] = field(default_factory=list)
    is_on_order: bool = False
    #: Whether it has no name of its own, and takes that of the row above.
    is_unnamed: bool = False

    @property
    def is_stocked(self) -> bool:
        """A list may have a row for each location, even where an item is not kept."""
        quantity = self.cells.get("quantity")
        return not (
            isinstance(quantity, str) and quantity[:1].isalpha() and fits(quantity, "not_stocked")
        )

    def amount(self, role: str) -> object:
        """Return a cell as a number, with any unit of time that it has."""
        try:
            return self.file.amount(role, self.cells[role])
        except InputError as error:
            raise self.fault(role, error) from None

    def units(self, role: str) -> float:
        return number_of(self.amount(role)) if role in self.cells else 0.0

    def date(self, role: str) -> CalendarPeriod | None:
        return self.file.dates_read[role][self.cells[role]] if role in self.cells else None

    def fault(self, role: str, reason: object) -> InputError:
        label = self.file.roles.label(role)
        return InputError(f"{self.file.name}, row {self.number}, column {label!r}: {reason}")
