"""Results as lines for a terminal."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pyomo_models.messages import Message
from pyomo_models.outputs.advice import (
    advice,
    assurance,
    cost_label,
    explained_regions,
    region_table,
)
from pyomo_models.outputs.causes import Cause, by_cause
from pyomo_models.outputs.digest import WHEN
from pyomo_models.outputs.evidence import evidence_tables
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.problems.base import OWN_FORM
from pyomo_models.problems.wording import amount, duration, precise
from pyomo_models.registry import basis
from pyomo_models.result import Answer

_WIDTH = 96
MOST_CAUSES = 20
_PRECISE = ("objective", "total", "buyers_cost", "vendor_cost", "value", "computed", "printed")


class Figure(str):
    """A number that is in words already. It is aligned as a number is."""


def wrapped(text: str) -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )


def counted(counts: Counter[str]) -> str:
    """Such as "12 optimal, 1 invalid"."""
    return ", ".join(f"{count} {label}" for label, count in counts.most_common())


def aligned(table: OutputTable, only: Sequence[str] | None = None) -> list[str]:
    """The table, or those of the columns `only` that hold something, with numbers to the right."""
    columns = []
    chosen = (table.columns.index(name) for name in only or () if name in table.columns)
    for index in range(len(table.columns)) if only is None else chosen:
        name = table.columns[index]
        values = [row[index] for row in table.rows]
        cells = [name, *(cell(name, value) for value in values)]
        if only is None or any(cells[1:]):
            is_numeric = any(type(value) in (int, float, Figure) for value in values)
            pad, width = str.rjust if is_numeric else str.ljust, max(map(len, cells))
            columns.append([pad(text, width) for text in cells])
    return ["  ".join(cells) for cells in zip(*columns, strict=True)]


def with_durations(
    table: OutputTable, columns: Sequence[str], time_unit: str | None
) -> OutputTable:
    """Put the times in some columns into words, such as "17 days", if their unit is known."""
    timed = {k for k, name in enumerate(table.columns) if name in columns and time_unit}
    rows = [
        [
            Figure(duration(cell, time_unit, 3)) if k in timed and cell is not None else cell
            for k, cell in enumerate(row)
        ]
        for row in table.rows
    ]
    return table._replace(rows=rows)


def order_lines(
    orders: OutputTable, shops: Sequence[str] = (), time_unit: str | None = None
) -> list[str]:
    """With dates, the periods' numbers add nothing."""
    orders = with_durations(orders, ["time", "stockout_time"], time_unit)
    shown = ["name", *shops, *WHEN, "order_quantity", "packs", "waste"]
    if "order_date" in orders.columns:
        shown = [name for name in shown if not name.endswith("period")]
    quantity = orders.columns.index("order_quantity")
    return aligned(
        OutputTable(orders.columns, [row for row in orders.rows if row[quantity]]), shown
    )


def advice_lines(answer: Answer, extra: dict[str, Any], orders: list[str]) -> Iterator[str]:
    form = "your own" if answer["form"] == OWN_FORM else f"{answer['form']} form"
    title = f"{answer['model']} model, {form}, {answer['solver']}: {answer['status']}"
    yield f"{answer['name']} ({title})" if answer["name"] else title
    yield from (f"{label}: {value}" for label, value in extra.items())
    yield ""
    for sentence in advice(answer):
        yield from wrapped(sentence)
    yield from ["", *(f"  {line}" for line in orders)] if len(orders) > 1 else []
    if answer["objective"] is not None:
        parts = [(cost_label(name, answer), cost) for name, cost in answer["costs"].items() if cost]
        parts.append(("total cost", sum(answer["costs"].values())))
        if answer["sense"] == "profit":
            parts += [("margin on sales", answer["margin"]), ("profit", answer["objective"])]
        if answer["form"] != OWN_FORM:
            yield from _block(OutputTable(["made of", basis(answer)], parts))
        elif table := region_table(answer):
            yield from _block(table)
        explained = explained_regions(answer)
        if regions := [[r["name"], r["status"], r["objective"], where] for r, where in explained]:
            yield from _block(OutputTable(["region", "status", "objective", "where"], regions))
        yield from ["", *wrapped(assurance(answer))]
        for name, span in (answer["proof_ranges"] or {}).items():
            is_one = not isinstance(span[0], list)
            yield f"  {name}: {' to '.join(map(amount, span)) if is_one else span}"
    for warning in answer["warnings"]:
        yield from ["", *wrapped(f"Warning: {warning}")]


def evidence_lines(answer: Answer, title: str) -> Iterator[str]:
    if evidence := answer.get("evidence"):
        label = f"Evidence for {title}" if title else "Evidence"
        yield from ["", *wrapped(f"{label}: {evidence['conclusion']}")]
        for table in evidence_tables(answer).values():
            yield from _block(table)


class Remarks:
    """Takes in each plan once, and keeps its fault and its warnings."""

    def __init__(self) -> None:
        self.faults: list[tuple[int, Message]] = []
        self.warnings: list[tuple[int, Message]] = []

    def taking(self, plans: Iterable[ItemPlan]) -> Iterator[ItemPlan]:
        for row, plan in enumerate(plans):
            if plan.fault:
                self.faults.append((row, plan.fault))
            self.warnings += [(row, warning) for warning in plan.warnings]
            yield plan

    def lines(self, labels: Sequence[str], *, is_numbered: bool = False) -> Iterator[str]:
        yield from cause_lines("Not solved:", by_cause(self.faults, labels))
        yield from cause_lines(
            "Warnings:", by_cause(self.warnings, labels), is_numbered=is_numbered
        )

    def marks(self, labels: Sequence[str]) -> dict[int, str]:
        """Return what points from each row to its warnings, as `lines` numbers them."""
        marks = defaultdict(list)
        for mark, cause in enumerate(by_cause(self.warnings, labels), start=1):
            for row in cause.rows:
                marks[row].append(f"[{mark}]" if mark <= MOST_CAUSES else "[…]")
        return {row: " ".join(dict.fromkeys(own)) for row, own in marks.items()}


def cause_lines(title: str, causes: Sequence[Cause], *, is_numbered: bool = False) -> Iterator[str]:
    if causes:
        yield from ["", title]
    for number, cause in enumerate(causes[:MOST_CAUSES], start=1):
        yield f"  [{number}] {cause}" if is_numbered else f"  {cause}"
    if rest := causes[MOST_CAUSES:]:
        rows = sum(len(cause.labels) for cause in rest)
        yield f"  and {len(rest):,} more, in {rows:,} rows; a plan in CSV or XLSX holds them all"


def _block(table: OutputTable) -> list[str]:
    return ["", *(f"  {line}" for line in aligned(table))]


def cell(column: str, value: Any) -> str:
    if type(value) is bool:
        return "yes" if value else "no"
    if type(value) is not float:
        return "" if value is None else str(value)
    if column.endswith(("%", "percent")):
        return f"{round(value, 2) + 0.0:+.2f}"
    return precise(value) if column in _PRECISE else amount(value)
