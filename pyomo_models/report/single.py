"""The page for one problem."""

from typing import Any

from pyomo_models import plots
from pyomo_models.batch.run import Answer
from pyomo_models.checker.evaluation import evaluate
from pyomo_models.errors import InputError
from pyomo_models.files.entries import Entry
from pyomo_models.papers import parse
from pyomo_models.problems.base import IDENTITY, Problem, describe
from pyomo_models.problems.parameters import declared_name
from pyomo_models.report.page import Page, render
from pyomo_models.result import Result
from pyomo_models.study.advice import advice, assurance, basis, region_meaning
from pyomo_models.study.profile import MOST_FREE_BUYERS


def single_page(entry: Entry, answer: Answer) -> Page:
    result = Result(**answer)
    context = {
        "result": result,
        "answer": answer,
        "advice": advice(answer),
        "extra": entry.rows[0].extra,
    }
    if result.status != "optimal":
        return render("single.html", {}, **context)
    problem = parse(entry.given)
    figures = {
        "stock": plots.plot_stock(problem, result),
        "costs": plots.plot_costs(problem, result),
        "objective": plots.plot_objective(problem, result),
        "tornado": plots.plot_tornado(problem, result),
    }
    return render(
        "single.html",
        figures,
        **context,
        assurance=assurance(answer),
        regions=[(r, region_meaning(r.name)) for r in result.regions if region_meaning(r.name)],
        basis=basis(result.model, result.time_unit),
        holds_counts=len(result.policy.get("buyers", ())) > MOST_FREE_BUYERS,
        check=_check(problem, result),
        inputs=_inputs(problem),
    )


def _check(problem: Problem, result: Result) -> Any:
    try:
        return evaluate(problem, result)
    except InputError:  # a published policy may be beyond stepping
        return None


def _inputs(problem: Problem) -> list[tuple[str, Any, str]]:
    given, declared = problem.to_mapping(), describe(type(problem))
    holders = [("", given), *((f"{buyer['name']}: ", buyer) for buyer in given.pop("buyers", ()))]
    return [
        (
            prefix + name,
            value,
            declared[declared_name(name)].unit.replace("time", problem.time_unit or "time"),
        )
        for prefix, values in holders
        for name, value in values.items()
        if name not in IDENTITY
    ]
