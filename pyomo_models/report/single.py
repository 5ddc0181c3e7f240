"""The page for one problem."""

from collections.abc import Collection, Mapping
from typing import Any

from pyomo_models import plots
from pyomo_models.api import calibrated, evaluate
from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.engine.kind import TradesOff
from pyomo_models.errors import InputError
from pyomo_models.outputs.advice import (
    advice,
    assurance,
    explained_regions,
    hints_for,
    region_table,
)
from pyomo_models.outputs.digest import orders_of
from pyomo_models.outputs.evidence import evidence_tables
from pyomo_models.outputs.readable import readable_inputs, readable_member
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.plots.solved import simplified, sweep_of
from pyomo_models.problems.base import IDENTITY, OWN_FORM, Problem
from pyomo_models.problems.parameters import declared_name
from pyomo_models.registry import basis, kind_of
from pyomo_models.report.page import Page, render
from pyomo_models.result import SOLVED, Result

_MOST_MEMBERS = 500


def single_page(plan: ItemPlan, decided: Collection[str] = ()) -> Page:
    """The plots hold each `decided` parameter at the value that was chosen."""
    entry, answer = plan.entry, plan.answer
    result = Result(**answer)
    has_orders = isinstance(result.policy.get("orders"), list)
    context: dict[str, Any] = {
        "result": result,
        "answer": answer,
        "advice": advice(answer),
        "hints": hints_for(answer),
        "extra": entry.common_extra,
        "orders": orders_of(Morning([entry]), [plan]).records() if has_orders else [],
    }
    if result.status not in SOLVED:
        return render("single.html", {}, **context)
    chosen = {name: result.policy[name] for name in decided if name in result.policy}
    assert plan.problem
    problem = plan.problem.changed(chosen) if chosen else plan.problem
    figures = {
        "stock": plots.plot_stock(problem, result),
    }
    if problem.form != OWN_FORM:
        figures["costs"] = plots.plot_costs(problem, result)
    figures["tornado"] = plots.plot_tornado(problem, result)
    is_simulated = isinstance(kind_of(problem), TradesOff)
    if is_simulated:
        figures["trade_off"] = plots.plot_trade_off(problem, result)
    settled = calibrated(problem)
    if sweep_of(settled, result):
        figures["objective"] = plots.plot_objective(problem, result)
    return render(
        "single.html",
        figures,
        **context,
        assurance=assurance(answer),
        regions=explained_regions(answer),
        region_table=region_table(answer),
        evidence_tables=evidence_tables(answer),
        basis=basis(answer),
        simplified=simplified(settled, result)[1],
        picture=kind_of(problem).traits.picture,
        member=problem.members.noun,
        # Such a result holds only today's order, so there is no whole policy to step through.
        check=None if is_simulated else _check(problem, result),
        inputs=_inputs(problem, entry.values | chosen),
    )


def _check(problem: Problem, result: Result) -> Evaluation | None:
    try:
        return evaluate(problem, result)
    # The checker cannot step every published policy.
    except InputError:
        return None


def _inputs(problem: Problem, given: Mapping[str, object]) -> list[tuple[str, object, str]]:
    """Return each input's name, value and unit. A value in words has its unit within."""
    values = [("", name, value) for name, value in readable_inputs(problem, given).items()]
    for member in problem.to_mapping().get(problem.members.key, ())[:_MOST_MEMBERS]:
        own = readable_member(problem, member, given).items()
        values += [
            (f"{member['name']}: ", name, value) for name, value in own if name not in IDENTITY
        ]
    declared, time = problem.described(), problem.time_unit or "time"
    rows = []
    for prefix, name, value in values:
        unit = "" if isinstance(value, str) else declared[declared_name(name)].unit
        rows.append((prefix + name, value, unit.replace("time", time)))
    return rows
