"""How the optimum moves when parameters do."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pyomo_models.batch.run import Batch
from pyomo_models.common.untyped import DataFrame
from pyomo_models.engine.settings import DEFAULT_SOLVER, Settings
from pyomo_models.errors import InputError
from pyomo_models.frames import as_frame
from pyomo_models.inputs.entries import Entry, Row, with_changes
from pyomo_models.outputs.results import plan_table
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.orders import orders_for
from pyomo_models.planning.plans import ItemPlan, validated
from pyomo_models.problems.base import OWN_FORM, Given, Problem
from pyomo_models.registry import POLICY_COLUMNS, parse
from pyomo_models.study.variations import Variation, amounts_given, percent_change, variations

#: Parameters by name; with values of their own, or None for the percentages.
Vary = str | Iterable[str] | Mapping[str, Iterable[object] | None] | None

PERCENTS = (-50.0, -20.0, 20.0, 50.0)
BASE = "base"
_LABELS = ("parameter", "value", "change_percent")
_COMPARED = ("objective", *POLICY_COLUMNS.compared)


class Study(NamedTuple):
    """The problems to solve, and for each the index of its base."""

    entries: list[Entry]
    bases: list[int]


def sensitivity(
    problem: Given,
    vary: Vary = None,
    *,
    percent: Iterable[float] = PERCENTS,
    grid: bool = False,
    solver: str = DEFAULT_SOLVER,
    jobs: int = 1,
    **settings: Any,
) -> DataFrame:
    """A DataFrame of the base optimum, then one row for each variation.

    `vary` names the parameters (by default all that are given), or maps them to values. They
    move one at a time or, with `grid`, two together. One member's is written `north.demand`.

    >>> eoq = {"demand": 1000, "order_cost": 50, "holding_cost": 2}
    >>> table = sensitivity(eoq, {"demand": [4000]})
    >>> table.order_quantity_change_percent.round(6).tolist()
    [0.0, 100.0]
    """
    study = plan_study([Entry(parse(problem), (Row(0, {}),))], vary, percent, grid=grid)
    orders = orders_for(Morning(study.entries), Batch(Settings(solver, **settings), jobs))
    return as_frame(study_table(study, list(orders.plans())))


def plan_study(
    entries: Sequence[Entry], vary: Vary, percents: Iterable[float], *, grid: bool
) -> Study:
    """List each entry's base problem and its variations. An invalid one keeps only its base row."""
    study = Study([], [])
    percents = list(percents) if isinstance(percents, Iterable) else [percents]
    for entry in entries:
        extra = {
            ("input_" if k.startswith(_LABELS) else "") + k: v
            for k, v in entry.rows[0].extra.items()
        }
        found = validated(entry)
        problem = found if isinstance(found, Problem) else None
        cases = _cases(problem, vary, percents, grid) if problem else []
        unmoved = [Variation(BASE, None, 0.0, {})] * (2 if grid else 1)
        given = _as_read(problem) if problem else None
        first = len(study.entries)
        for case in [unmoved, *cases]:
            rows = (Row(len(study.entries), {**extra, **_labels(case)}),)
            changes = {name: value for moved in case for name, value in moved.changes.items()}
            varied = (
                Entry(with_changes(given, changes), rows) if given else entry._replace(rows=rows)
            )
            warnings = (*entry.warnings, *(problem.unit_warnings() if problem else ()))
            study.entries.append(varied._replace(warnings=warnings))
            study.bases.append(first)
    return study


def study_table(study: Study, plans: Sequence[ItemPlan]) -> OutputTable:
    """The plan's columns, with the changes from the base and any switch of region."""
    table, answers = plan_table(plans), [plan.answer for plan in plans]
    cells = {name: [row[k] for row in table.rows] for k, name in enumerate(table.columns)}
    own = (name for one in answers if one["form"] == OWN_FORM for name in one["policy"])
    compared = {*_COMPARED, *own} - {"case"}
    columns: dict[str, list[Any]] = {}
    for name, column in cells.items():
        columns[name] = column
        pairs = zip(column, map(column.__getitem__, study.bases), strict=True)
        if name in compared:
            columns[f"{name}_change_percent"] = [percent_change(*pair) for pair in pairs]
        elif name == "region":
            columns["switched"] = [bool(now and was and now != was) for now, was in pairs]
    return OutputTable(list(columns), list(zip(*columns.values(), strict=True)), table.as_given)


def _cases(
    problem: Problem, vary: Vary, percents: list[float], grid: bool
) -> list[Sequence[Variation]]:
    if vary is None:
        vary = amounts_given(problem)
    names = [vary] if isinstance(vary, str) else vary
    wanted = names if isinstance(names, Mapping) else dict.fromkeys(names)
    axes = [variations(problem, name, values, percents) for name, values in wanted.items()]
    if not grid:
        return [[moved] for axis in axes for moved in axis]
    if len(axes) != 2 or axes[0][0].changes.keys() & axes[1][0].changes.keys():
        raise InputError("a grid takes two separate parameters; name exactly two to vary")
    return list(itertools.product(*axes))


def _labels(case: Sequence[Variation]) -> dict[str, Any]:
    return {
        label + suffix: cell
        for suffix, moved in zip(("", "_2"), case, strict=False)
        for label, cell in zip(_LABELS, moved, strict=False)
    }


def _as_read(problem: Problem) -> dict[str, Any]:
    given, key = problem.to_mapping(), problem.members.key
    return given | {key: list(given[key])} if key else given
