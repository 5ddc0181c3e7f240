"""Gives the entries their suppliers' terms, the orders placed and the planner's overrides."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from pyomo_models.errors import InputError
from pyomo_models.formats import loading
from pyomo_models.formats.loading import Readable
from pyomo_models.formats.table import NoRowsError
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Column, Entry, Place, Source
from pyomo_models.inputs.filters import RowFilter
from pyomo_models.inputs.headings import MAPPED
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.inputs.supply.item_index import ItemIndex
from pyomo_models.inputs.supply.order_lines import OrderFile
from pyomo_models.inputs.supply.orders_placed import OrdersByItem, order_files
from pyomo_models.inputs.supply.suppliers import Suppliers, supplier_of
from pyomo_models.inputs.supply.supply_table import SupplyTable
from pyomo_models.messages import supply_warnings
from pyomo_models.messages.notes import RoutineNote, about
from pyomo_models.problems.validation import model_of
from pyomo_models.problems.wording import some_of
from pyomo_models.registry import MODELS


class SupplyReading:
    def __init__(self, reading: Reading, rows: RowFilter) -> None:
        self._reading, self._rows = reading, rows
        self.notes: list[str] = []
        self.unmatched: list[tuple[str, Place, str]] = []
        self._suppliers = list(self._opened(reading.suppliers, "the suppliers", "Suppliers"))
        self._placed = list(self._opened(order_files(reading), "the orders placed", "Orders"))
        self._overrides = list(self._opened(reading.overrides, "the overrides", "Orders"))

    @property
    def columns(self) -> list[Column]:
        """Of many files of orders, only the first is shown."""
        tables = [*self._suppliers, *self._placed[:1], *self._overrides]
        mapped = (c for own in self._placed[1:] for c in own.columns if c.heading.basis == MAPPED)
        return [*(column for table in tables for column in table.columns), *mapped]

    def with_suppliers(self, sources: Sequence[Source]) -> list[Source]:
        """This comes before `--default`, which a supplier's own days overrule."""
        if not self._suppliers:
            return list(sources)
        entries = [entry for source in sources for entry in source.entries]
        if not any(map(supplier_of, entries)):
            raise InputError(
                f"{self._suppliers[0].name}: no item has a supplier; give the item list a column "
                "supplier"
            )
        suppliers = Suppliers(self._suppliers, ItemIndex(entries, self._rows), self._reading)
        sources = [
            replace(own, entries=list(map(suppliers.with_terms, own.entries))) for own in sources
        ]
        self._tell(self._suppliers, list(suppliers.left_over()), "no item has the supplier")
        if missing := suppliers.lacking(entries):
            self.notes.append(
                f"{self._suppliers[0].name} has no row for {some_of(map(repr, missing))}"
            )
        headings = (condition.split("=")[0].rstrip("! ") for condition in self._reading.where)
        if not all(fits(own, "supplier") or fits(own, "location") for own in headings):
            self.notes.append(
                "the suppliers' terms are kept by the items that --where leaves, alone"
            )
        return sources

    def with_orders(self, entries: list[Entry]) -> list[Entry]:
        index = ItemIndex(entries, self._rows)
        if self._reading.orders_placed:
            entries = self._with_orders_placed(entries, index)
        files = [OrderFile(table, index) for table in self._overrides]
        entries = self._with_overrides(entries, files) if files else entries
        self._tell(self._overrides, _unmatched(files), "no item matches")
        return entries

    def _with_orders_placed(self, entries: list[Entry], index: ItemIndex) -> list[Entry]:
        files = [OrderFile(table, index) for table in self._placed]
        orders = OrdersByItem(files, entries)
        self._tell(self._placed, _unmatched(files), "no item matches")
        if orders.replaced and not self._reading.is_backtest:
            self.notes.append(
                f"today's orders in {some_of(orders.replaced, 2)} are ours, and are made anew; "
                "to keep them, give them as --overrides"
            )
        found = []
        for number, entry in enumerate(entries):
            if _model_has(entry, "lots") and entry.values.get("start_date"):
                entry = entry._replace(orders_placed=orders.of(number))
            elif orders.of(number):
                entry = entry.warned(supply_warnings.ORDERS_NOT_USED())
            found.append(entry.warned(*orders.warnings.get(number, ())))
        return found

    def _with_overrides(self, entries: list[Entry], files: Sequence[OrderFile]) -> list[Entry]:
        """A later file overrules an earlier one."""
        entries = list(entries)
        for file in files:
            quantities: dict[int, float] = {}
            stale = set()
            for row in file.rows:
                if row.entry is None or row.quantity is None:
                    continue
                # The page saves the orders of other models too, though it cannot change them.
                if file.is_from_the_page and not _model_has(entries[row.entry], "fixed_order"):
                    continue
                today = entries[row.entry].values.get("start_date")
                if row.ordered_on and today and str(row.ordered_on) != str(today):
                    stale.add(str(row.ordered_on))
                elif quantities.setdefault(row.entry, row.quantity) != row.quantity:
                    raise InputError(
                        f"{row.place}: an earlier row gives {row.title!r} another quantity; "
                        "keep one"
                    )
            for number, quantity in quantities.items():
                entries[number] = _overridden(entries[number], quantity, file.table.name)
            if stale:
                self.notes.append(
                    f"{file.table.name}: its orders of {some_of(sorted(stale), 3)} are not "
                    "today's, and are not used"
                )
        return entries

    def _opened(
        self, files: Iterable[Readable], frame_name: str, sheet: str
    ) -> Iterator[SupplyTable]:
        for given in files:
            try:
                yield SupplyTable(given, frame_name, self._reading, sheet)
            except NoRowsError:
                self.notes.append(f"{loading.name_of(given, frame_name)}: it holds no rows")

    def _tell(
        self, tables: Sequence[SupplyTable], left: list[tuple[str, Place, str]], words: str
    ) -> None:
        self.notes += [note for table in tables for note in about(table.name, table.notes)]
        if left:
            named = some_of(f"{name!r} ({place})" for name, place, _ in left[:200])
            self.unmatched += left
            # That is to be expected of the items which `--where` has dropped from the list.
            self.notes.append((RoutineNote if self._reading.where else str)(f"{words} {named}"))


def _unmatched(files: Sequence[OrderFile]) -> list[tuple[str, Place, str]]:
    """Return the first row of each item that is not planned, if it orders anything."""
    rows = (row for file in files for row in file.rows if row.entry is None)
    firsts: dict[str, Place] = {}
    for row in (row for row in rows if row.quantity is not None or row.received):
        firsts.setdefault(row.title, row.place)
    return [
        (title, place, "it matches no problem, and is not used") for title, place in firsts.items()
    ]


def _overridden(entry: Entry, quantity: float, file: str) -> Entry:
    if not _model_has(entry, "fixed_order"):
        return entry.refused(
            "override",
            f"{file} fixes its order, which only the model stochastic can do; give "
            "--model stochastic",
        )
    columns = {**entry.columns, "fixed_order": f"from {file}"}
    return entry.changed({"fixed_order": quantity})._replace(columns=columns)


def _model_has(entry: Entry, name: str) -> bool:
    model = model_of(entry.given, MODELS)
    return bool(model and model.declared(name))
