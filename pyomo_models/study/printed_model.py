"""Judges the published answer in a model file's `[printed]` table."""

import math
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from pyomo_models.api import evaluate, solve
from pyomo_models.equations.model_file import ModelFile, plain_number
from pyomo_models.errors import InputError
from pyomo_models.problems.wording import amount, precise
from pyomo_models.result import Result
from pyomo_models.study.printed import MISPRINT, NOT_OPTIMAL, REPRODUCED
from pyomo_models.study.reproduce import FAILED

INFEASIBLE = "infeasible"
#: A policy within this share of the optimum is as good as it.
_AS_GOOD = 1e-6


class Judgement(NamedTuple):
    model: str
    verdict: str
    #: The printed figures, and the same figures at the optimum.
    printed: dict[str, float]
    computed: dict[str, float | None]
    #: Whether the printed policy keeps the constraints, within its printed digits.
    feasible: bool | None = None
    #: The objective at the printed policy, and the share by which that is worse than the optimum.
    objective: float | None = None
    optimum: float | None = None
    gap: float | None = None
    evidence: str = ""


def judge(model: ModelFile, solver: str) -> Judgement:
    """Raises InputError if the file prints nothing."""
    printed = {name: plain_number(x) for name, x in model.printed.items() if name != "case"}
    if not printed:
        raise InputError(f'{model.label} has no [printed] table; add one, with objective = "..."')
    units = {name: _last_digit(model.printed[name]) for name in printed}
    # A count is exact, and not rounded to its last digit.
    decisions = (pair for statement in model.statements for pair in statement.decisions.items())
    units |= {name: 0.0 for name, decision in decisions if decision.is_whole}
    best = solve({"model": model}, solver)
    if best.objective is None:
        return Judgement(model.name, FAILED, printed, {}, evidence=best.message)
    figures = {**best.policy, "objective": best.objective}
    computed = {name: figures.get(name) for name in printed}
    off = [name for name, x in computed.items() if not _agrees(x, printed[name], units[name])]
    judged = Judgement(model.name, MISPRINT if off else REPRODUCED, printed, computed)
    judged = judged._replace(optimum=best.objective)
    policy = {name: value for name, value in printed.items() if name != "objective"}
    if not policy:
        evidence = f"no policy is printed; the optimum is {precise(best.objective)}"
        return judged._replace(evidence=evidence)
    return _with_policy(judged, model, best, units, solver)


def _with_policy(
    judged: Judgement, model: ModelFile, best: Result, units: dict[str, float], solver: str
) -> Judgement:
    policy = {name: value for name, value in judged.printed.items() if name != "objective"}
    problem = {"model": model, "case": model.printed.get("case")}
    objective, violations = None, ["it cannot be evaluated"]
    with suppress(InputError):
        account = evaluate(problem, policy)
        objective, violations = account.objective, account.violations
        policy = {n: x for n, x in account.policy.items() if n in model.decisions} | policy
    is_feasible = not violations
    if violations:
        # Rounding alone breaks an equation, so the policy may move within its printed digits.
        near = {n: _around(x, units.get(n)) for n, x in policy.items() if n in model.decisions}
        rounded = solve(problem, solver, decide=near)
        is_feasible = bool(near) and rounded.objective is not None
        objective = rounded.objective if objective is None and is_feasible else objective
    judged = judged._replace(feasible=is_feasible, objective=objective)
    assert best.objective is not None
    if not is_feasible or objective is None:
        return judged._replace(verdict=INFEASIBLE, evidence="; ".join(violations))
    loss = (objective - best.objective) * (1 if best.sense == "cost" else -1)
    gap = max(loss, 0.0) / (abs(best.objective) or 1.0)
    is_worse = gap > _AS_GOOD and loss > units.get("objective", 0.0)
    verdict = NOT_OPTIMAL if is_worse and judged.verdict != REPRODUCED else judged.verdict
    evidence = (
        f"the printed policy is feasible and gives {precise(objective)}, which is "
        f"{amount(100 * gap, 2)}% from the optimum of {precise(best.objective)}"
    )
    claimed = judged.printed.get("objective")
    if claimed is not None and not _agrees(objective, claimed, units["objective"]):
        evidence += f", so the printed objective is off by {amount(claimed - objective, 3)}"
    return judged._replace(verdict=verdict, gap=gap, evidence=evidence)


def _agrees(computed: float | None, printed: float, unit: float) -> bool:
    return computed is not None and abs(computed - printed) <= unit * (1 + 1e-9)


def _around(value: float, unit: float | None) -> tuple[float, float]:
    """A decision that follows from printed formulas is as uncertain as four digits are."""
    reach = 1e-3 * abs(value) if unit is None else 0.99 * unit
    return value - reach, value + reach


def _last_digit(figure: object) -> float:
    """Return one unit of the last printed digit."""
    try:
        return math.pow(10, int(Decimal(str(figure)).as_tuple().exponent))
    except (InvalidOperation, OverflowError):
        return 1e-7 * abs(plain_number(figure))
