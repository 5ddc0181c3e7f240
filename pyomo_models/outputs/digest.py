"""The tables that a planner hands on: the orders, the totals, the rows at fault and the inputs."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import compress
from typing import Any, Literal, NamedTuple

from pyomo_models.engine.presentation import OrderLine
from pyomo_models.inputs.entries import Place, Row
from pyomo_models.inputs.schema.names import NOUNS
from pyomo_models.messages import Message, fault
from pyomo_models.outputs.advice import PUBLISHED, measure
from pyomo_models.outputs.buyers_sheet import for_a_buyer
from pyomo_models.outputs.deliveries import DeliverySummary
from pyomo_models.outputs.input_rows import as_rows
from pyomo_models.outputs.readable import readable_inputs, readable_member
from pyomo_models.outputs.results import for_each_row, output_names
from pyomo_models.outputs.stock_tables import StockTables
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.problems.wording import in_days
from pyomo_models.registry import kind_answering
from pyomo_models.result import Answer, Record

#: Only dated plans have these, and a table has those that are used.
WHEN = ("order_date", "delivery_date", "order_period", "period", "time", "stockout_time")
#: A dated plan that loses sales has these on its first line. A table has them only if one does.
LOSSES = ("lost_sales", "first_lost_date", "first_lost_period")
#: Only an order under uncertain demand has these. A table has them only if one does.
EXPECTED = ("order_up_to", "fill_rate", "order_alone")
ORDER_COLUMNS = (
    *WHEN,
    "order_quantity",
    "packs",
    "interval",
    "interval_unit",
    "reorder_point",
    *EXPECTED,
    "waste",
    "waste_share",
    *LOSSES,
    "current_waste_share",
    "saving",
    "saving_unit",
    "status",
    "warnings",
)
TOTAL_COLUMNS = (
    "measure",
    "problems",
    "total",
    "cost_before_discounts",
    "discounts",
    "margin",
    "compared_with_today",
    "today",
    "saving",
)


class _Order(NamedTuple):
    name: str
    member: str | None
    #: The input row that it belongs to.
    row: Row
    #: The cells under ORDER_COLUMNS.
    cells: tuple[Any, ...]
    warnings: Sequence[Message]


class _Problem(NamedTuple):
    #: Its name, its shop, its status and its place.
    cells: list[Any]
    fault: Message


class Digest:
    """Takes in each plan once, and keeps only what its tables need."""

    def __init__(
        self,
        morning: Morning,
        unmatched: Sequence[tuple[str, Place, str]] = (),
        *,
        keeps: Collection[Literal["stock", "inputs", "inputs in words"]] = (),
    ) -> None:
        """The tables in `keeps` need each problem validated again, and so are made on request."""
        self._morning, self._shops, self._keeps = morning, morning.shop_labels, keeps
        self._orders: list[_Order] = []
        self._totals: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        self._stock = StockTables(self._shops)
        #: The unit cost of each row that is planned by period, by its position.
        self._unit_costs: dict[int, float] = {}
        self._deliveries = DeliverySummary()
        self._inputs: dict[bool, list[dict[str, Any]]] = {False: [], True: []}
        self._problems: list[_Problem] = []
        no_shop = [None] * len(self._shops)
        self._unmatched = [
            _Problem([name, *no_shop, "unmatched", str(place)], fault("unmatched", fate))
            for name, place, fate in unmatched
        ]

    @classmethod
    def for_a_workbook(
        cls, morning: Morning, unmatched: Sequence[tuple[str, Place, str]]
    ) -> "Digest":
        if morning.has_shelves:
            return cls(morning, unmatched, keeps=["inputs", "stock", "inputs in words"])
        return cls(morning, unmatched, keeps=["inputs"])

    def taking(self, plans: Iterable[ItemPlan]) -> Iterator[ItemPlan]:
        """Pass the plans on, and keep what the tables need of each."""
        for plan in self._deliveries.taking(plans):
            entry, answer = plan.entry, plan.answer
            if plan.fault:
                shop = map(entry.shop.get, self._shops)
                cells = [entry.label, *shop, answer["status"], str(entry.place)]
                self._problems.append(_Problem(cells, plan.fault))
            else:
                self._add_up(answer)
            self._add_orders(plan)
            if "stock" in self._keeps and plan.shelf:
                self._stock.add(plan)
                self._unit_costs[entry.rows[0].position] = plan.shelf.unit_cost
            for table, in_words in (("inputs", False), ("inputs in words", True)):
                if table in self._keeps:
                    rows = _input_rows(plan, in_words)
                    self._inputs[in_words] += ({**entry.shop, **row} for row in rows)
            yield plan

    def _add_orders(self, plan: ItemPlan) -> None:
        answer, rows = plan.answer, plan.entry.rows
        lines = kind_answering(answer).order_lines(answer, [row.member for row in rows])
        for row, own in zip(rows, for_each_row(lines, rows), strict=True):
            for line in own:
                name, cells = line.name or answer["name"], _order_cells(answer, line)
                self._orders.append(_Order(name, line.member, row, cells, plan.warnings))

    def sheets(self) -> dict[str, OutputTable]:
        """Return the sheets of every workbook, and then those of plans by period."""
        sheets = {
            "Orders": self._orders_for_a_buyer(),
            "Totals": self.totals(),
            "Problems": self.problems(),
        }
        sheets["Inputs"] = self.inputs()
        if by_period := self._stock.sheets():
            sheets |= {**by_period, "Inputs in words": self.inputs(in_words=True)}
        if (deliveries := self._deliveries.table()).rows:
            sheets["Deliveries"] = deliveries
        return sheets

    def orders(self) -> OutputTable:
        """Return the orders, with those to be placed first at the top."""
        placed = WHEN.index("order_period")
        self._orders.sort(key=lambda order: (order.cells[placed] or math.inf, order.row.position))
        labels = list(dict.fromkeys(label for order in self._orders for label in order.row.extra))
        has_members = any(order.member for order in self._orders)
        nouns = NOUNS if has_members or any(noun in labels for noun in NOUNS) else []
        labels = [label for label in labels if label not in nouns]
        used = [
            name not in (*WHEN, *LOSSES, *EXPECTED)
            or any(order.cells[k] is not None for order in self._orders)
            for k, name in enumerate(ORDER_COLUMNS)
        ]
        passed = output_names(labels, ["name", *WHEN, *compress(ORDER_COLUMNS, used)])
        rows = [
            (
                name,
                *(member or row.extra.get(n) for n in nouns),
                *map(row.extra.get, labels),
                *compress(cells, used),
            )
            for name, member, row, cells, _ in self._orders
        ]
        identifiers = ["name", *nouns, *passed.values()]
        return OutputTable([*identifiers, *compress(ORDER_COLUMNS, used)], rows, identifiers)

    def warnings_of_orders(self) -> list[Sequence[Message]]:
        """Return the warnings of each row of the table that `orders` last gave."""
        return [order.warnings for order in self._orders]

    def _orders_for_a_buyer(self) -> OutputTable:
        orders = self.orders()
        if not self._unit_costs:
            return orders
        unit_costs = [self._unit_costs.get(order.row.position) for order in self._orders]
        return for_a_buyer(orders, unit_costs, [*self._shops, *self._morning.supplier_labels])

    def totals(self) -> OutputTable:
        """Return a row for each measure, as costs and profits, or days and years, do not add."""
        parts = list(dict.fromkeys(n for sums in self._totals.values() for n in sums))
        columns = [*TOTAL_COLUMNS, *(name for name in parts if name not in TOTAL_COLUMNS)]
        rows = []
        for label, sums in self._totals.items():
            counts = {"problems": len(sums["total"]), "compared_with_today": len(sums["saving"])}
            cells = {n: math.fsum(values) + 0.0 for n, values in sums.items() if values} | counts
            rows.append([label, *map(cells.get, columns[1:])])
        return OutputTable(columns, rows)

    def problems(self) -> OutputTable:
        own = ["name", "status", "place", "message"]
        shops = list(output_names(self._shops, own).values())
        rows = [[*cells, str(found)] for cells, found in self._problems + self._unmatched]
        return OutputTable([own[0], *shops, *own[1:]], rows, shops)

    def faults(self) -> list[Message]:
        """Return the fault of each row of `problems`."""
        return [problem.fault for problem in self._problems + self._unmatched]

    def inputs(self, *, in_words: bool = False) -> OutputTable:
        """Return the problems as they were understood: to be solved again, or else to be read."""
        records = self._inputs[in_words]
        first = ["name", *self._shops, *NOUNS, "model", "form", "time_unit"]
        given = dict.fromkeys(name for record in records for name in record)
        columns = list(dict.fromkeys([*(name for name in first if name in given), *given]))
        return OutputTable(
            columns, [tuple(map(record.get, columns)) for record in records], columns
        )

    def _add_up(self, answer: Answer) -> None:
        costs = dict(answer["costs"])
        figures = {"total": answer["objective"], "discounts": costs.pop("discount", 0.0)}
        figures |= {
            "cost_before_discounts": sum(costs.values()) if costs else None,
            "margin": answer["margin"],
        }
        figures |= {"today": answer["current_objective"], "saving": answer["saving"]}
        figures |= {f"cost_{name}": cost for name, cost in costs.items() if cost}
        sums = self._totals[measure(answer)]
        for name, figure in figures.items():
            if figure is not None:
                sums[name].append(figure)


def orders_of(morning: Morning, plans: Iterable[ItemPlan]) -> OutputTable:
    digest = Digest(morning)
    for _ in digest.taking(plans):
        pass
    return digest.orders()


def _order_cells(answer: Answer, line: OrderLine) -> tuple[Any, ...]:
    """Return the cells under ORDER_COLUMNS."""
    own, unit = Record(line.policy), answer["time_unit"]
    remarks = [PUBLISHED] if answer["form"] == "published" else []
    if answer["message"]:
        remarks.append(f"{answer['message']}.")
    quantity, waste = own.get("order_quantity"), own.get("spoiled")
    waste = (
        None
        if waste is None
        else waste + own.get("written_off", 0.0) + own.get("run_out_waste", 0.0)
    )
    waste_share = waste / quantity if waste is not None and quantity else None
    if "fill_rate" in own:
        waste_share = own["waste_share"]
    is_dated = "time" in own or "period" in own
    return (
        *(own.get(name) if is_dated else None for name in WHEN),
        quantity,
        own.get("packs"),
        in_days(own.get("cycle_length"), unit),
        ("days" if unit else "time units") if "cycle_length" in own else None,
        own.get("reorder_point"),
        *map(own.get, EXPECTED),
        waste,
        waste_share,
        *map(own.get, LOSSES),
        own.get("current_waste_share", answer["current_waste_share"]),
        line.saving,
        None if line.saving is None else measure(answer).partition(" ")[2],
        answer["status"],
        " ".join(filter(None, [*remarks, own.get("warnings"), *answer["warnings"]])),
    )


def _input_rows(plan: ItemPlan, in_words: bool) -> list[dict[str, Any]]:
    entry, problem, named = plan.entry, plan.problem, {"name": plan.entry.label}
    if problem is None:
        return [_as_read(entry.given) | named] if isinstance(entry.given, dict) else []
    values: dict[str, Any] = problem.to_mapping() | named | {"model": problem.model}
    if in_words:
        values |= readable_inputs(problem, entry.values)
        if key := problem.members.key:
            values[key] = [readable_member(problem, one, entry.values) for one in values[key]]
    return as_rows(values, problem.members)


def _as_read(given: dict[str, Any]) -> dict[str, Any]:
    kept = {name: value for name, value in given.items() if value is not None}
    return {
        n: v if type(v) in (int, float) and math.isfinite(v) else str(v) for n, v in kept.items()
    }
