"""Results in the shape of the input: a table row for each row, or a record for each problem."""

import json
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any, TypeVar

from pyomo_models.engine.presentation import Cells
from pyomo_models.inputs.entries import Row
from pyomo_models.inputs.schema.names import NOUNS
from pyomo_models.outputs.evidence import evidence_cells
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.registry import POLICY_COLUMNS, kind_answering
from pyomo_models.result import Answer

T = TypeVar("T")
_ALWAYS = ("name", "model", "form", "solver", "status", "message", "objective", "sense", "region")
_IF_GIVEN = (
    "proof",
    "gap",
    "margin",
    "current_objective",
    "saving",
    "deliveries_proven",
    "deliveries_gap",
    "time_unit",
    "waste_share",
    "current_waste_share",
)
#: The columns that a reader wants first.
HEADLINE = ("status", "objective", "sense", *POLICY_COLUMNS.headline)
_LEADING = (*HEADLINE, *POLICY_COLUMNS.leading)
_TRAILING = (
    "time_unit",
    "region",
    "proof",
    "gap",
    "model",
    "form",
    "solver",
    "effects",
    "message",
    "warnings",
)


def plan_records(plans: Iterable[ItemPlan]) -> Iterator[str]:
    """Each result as JSON, with what was passed through under `extra`."""
    for plan in plans:
        entry = plan.entry
        extra = entry.rows[0].extra
        if any(row.member for row in entry.rows):
            labels = dict.fromkeys(label for row in entry.rows for label in row.extra)
            extra = {label: [row.extra.get(label) for row in entry.rows] for label in labels}
        delivery = {"delivery": entry.delivery.record()} if entry.delivery else {}
        yield json.dumps(plan.answer | _explanation(plan) | delivery | {"extra": extra})


def _explanation(plan: ItemPlan) -> dict[str, object]:
    """Return the drivers' effects and the coming events, if the run has any drivers or holidays."""
    if not (plan.entry.past and plan.entry.past.explanation):
        return {}
    periods = plan.answer["policy"].get("periods", ())
    names = [own.get("date", own["period"]) for own in periods]
    events = [
        {"name": name, "from": names[first], "to": names[last], "factor": round(factor or 0.0, 3)}
        for name, first, last, factor in plan.events(range(len(periods)))
    ]
    return {"effects": [effect._asdict() for effect in plan.effects], "events": events}


def plan_table(plans: Iterable[ItemPlan]) -> OutputTable:
    # A row is stored as a tuple and the number of its layout of keys, which keeps a large table
    # small.
    layouts: dict[tuple[tuple[str, ...], tuple[str, ...]], int] = {}
    by_position: dict[int, Any] = {}
    for plan in plans:
        for row, cells in zip(plan.entry.rows, flatten(plan.answer, plan.entry.rows), strict=True):
            if plan.effects:
                cells["effects"] = "; ".join(effect.text for effect in plan.effects)
            layout = layouts.setdefault((tuple(cells), tuple(row.extra)), len(layouts))
            # The last two entries are the cell for any column that the row lacks, and its layout.
            by_position[row.position] = (*cells.values(), *row.extra.values(), None, layout)

    own = [*_ALWAYS, *(key for keys, _ in layouts for key in keys)]
    own = sorted(dict.fromkeys(own), key=_rank)
    passed = output_names([label for _, labels in layouts for label in labels], own)
    first = [name for name in ("name", *NOUNS) if name in own or name in passed.values()]
    columns = list(dict.fromkeys([*first, *passed.values(), *own]))
    pickers = []
    for keys, labels in layouts:
        places = {name: k for k, name in enumerate([*keys, *map(passed.get, labels)])}
        pickers.append(itemgetter(*(places.get(name, -2) for name in columns)))
    stored = map(by_position.pop, range(len(by_position)))
    rows = [pickers[cells[-1]](cells) for cells in stored]
    return OutputTable(columns, rows, set(passed.values()))


def flatten(answer: Answer, rows: Sequence[Row]) -> list[Cells]:
    first = {name: answer[name] for name in _ALWAYS} | {"warnings": " ".join(answer["warnings"])}
    last = {name: answer[name] for name in _IF_GIVEN if answer[name] is not None}
    last |= {f"cost_{name}": cost for name, cost in answer["costs"].items()}
    last |= evidence_cells(answer)
    policies = for_each_row(
        kind_answering(answer).cells(answer, [row.member for row in rows]), rows
    )
    # The policy's keys stand in the middle, and its values win over the others.
    return [first | policy | last | policy for policy in policies]


def for_each_row(parts: list[T], rows: Sequence[Row]) -> list[T]:
    """A kind gives a part for each of a problem's rows, or else one that they all repeat."""
    return parts * len(rows) if len(parts) == 1 else parts


def _rank(column: str) -> tuple[int, int]:
    """Return the sort key of a column: leading, then the policy's, then costs, then trailing."""
    if column in _LEADING:
        return 0, _LEADING.index(column)
    if column in _TRAILING:
        return 3, _TRAILING.index(column)
    if column.startswith(("cost_", "evidence_")):
        return 2, 0
    return 1, column.partition("_")[0] in NOUNS


def item_table(shops: list[str], own: list[str], rows: Sequence[Sequence[Any]]) -> OutputTable:
    """Return a table whose rows hold an item's name, its cells under `shops`, and then `own`."""
    identifiers = ["name", *output_names(shops, ["name", *own]).values()]
    return OutputTable([*identifiers, *own], rows, identifiers)


def output_names(labels: list[str], own: list[str]) -> dict[str, str]:
    """Return the output name of each passed-through label. One that a result uses gets `input_`."""
    names = {label: label for label in labels}
    for label in names:
        while label not in NOUNS and (
            names[label] in own or list(names.values()).count(names[label]) > 1
        ):
            names[label] = f"input_{names[label]}"
    return names
