"""`solve`, `build` and `evaluate`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.common.modelling import Block
from pyomo_models.engine.job import Job
from pyomo_models.engine.loop import LOCK, Engine
from pyomo_models.engine.settings import Method, Settings
from pyomo_models.errors import InputError
from pyomo_models.nonlinear.instances import Hook
from pyomo_models.problems.base import Problem
from pyomo_models.registry import kind_of, parse
from pyomo_models.result import Result, Status
from pyomo_models.solvers import interrupts
from pyomo_models.solvers.backends.interface import Option
from pyomo_models.solvers.backends.scip import DEFAULT_GAP

Given = Problem | Mapping[str, Any]


def solve(
    problem: Given,
    solver: str = "ipopt",
    *,
    solver_options: Mapping[str, Option] | None = None,
    time_limit: float | None = None,
    executable: str | None = None,
    prove: bool = False,
    gap: float = DEFAULT_GAP,
    search: Method = "fast",
    enumeration: bool = False,
    hook: Hook | None = None,
) -> Result:
    """Find the best policy. Bad input gives the status `invalid`, and raises nothing.

    A solver that is missing, or that refuses an option, raises SolverError.

    >>> result = solve({"demand": 1300, "order_cost": 8, "holding_cost": 0.225})
    >>> result.status, round(result.policy.order_quantity, 2)
    ('optimal', 304.05)
    """
    settings = Settings(
        solver, solver_options, time_limit, executable, prove, gap, search, enumeration, hook
    )
    return solve_all([problem], settings)[0]


def solve_all(problems: Sequence[Given], settings: Settings) -> list[Result]:
    """Solve problems side by side. Each gets the answer that it would get alone."""
    results: dict[int, Result] = {}
    valid = {}
    for index, given in enumerate(problems):
        try:
            valid[index] = parse(given)
        except InputError as error:
            results[index] = unsolved(given, settings.solver, str(error))
    results |= zip(valid, Engine(settings, kind_of).results(list(valid.values())), strict=True)
    return [results[index] for index in range(len(problems))]


def unsolved(given: Any, solver: str, message: str, status: Status = "invalid") -> Result:
    """The result for a problem that never got an answer."""
    labels = {"name": "", "model": "general", "form": "corrected"}
    if isinstance(given, Mapping):
        labels |= {key: str(given[key]) for key in labels if isinstance(given.get(key), str | int)}
    return Result(labels["name"], labels["model"], labels["form"], solver, status, message)


def build(problem: Given, region: str | None = None, *, hook: Hook | None = None) -> Block:
    """One region's ConcreteModel, with the problem's data, bounds and a starting point.

    Without `region`, it is the winning one, with any whole numbers as integer variables.
    Bad input raises InputError.

    >>> model = build({"demand": 1300, "order_cost": 8, "holding_cost": 0.225})
    >>> print(model.costs["ordering"].expr)
    order_cost/cycle_length
    """
    models = build_all(parse(problem), region, hook)
    return next(iter(models.values()))


def build_all(
    problem: Problem, only: str | None = None, hook: Hook | None = None
) -> dict[str, Block]:
    """The models by region, the default one first."""
    engine = Engine(Settings(hook=hook), kind_of)
    with LOCK, interrupts.deferred():
        (job,) = engine.solve([settled(problem)])
        models = kind_of(problem).models(job, only, engine)
        for name, model in models.items():
            model.name = f"{problem.model}, {problem.form}: {name}"
            if hook:
                hook(model)
    return models


def settled(problem: Given) -> Problem:
    """The typed problem, with any input found that it leaves to be. Raises InputError."""
    typed = parse(problem)
    job = Job(typed, kind_of(typed))
    if not typed.is_settled:
        with LOCK, interrupts.deferred():
            if not Engine(Settings(), kind_of).settle([job]):
                raise InputError(job.finding.message)
    return job.problem


def evaluate(problem: Given, policy: Result | Mapping[str, Any]) -> Evaluation:
    """Step a policy through the problem's corrected equations, whatever its form.

    >>> eoq = {"demand": 1000, "order_cost": 50, "holding_cost": 2}
    >>> round(evaluate(eoq, {"order_quantity": 100}).objective, 6)
    600.0
    """
    typed = settled(problem)
    with np.errstate(all="ignore"):
        return kind_of(typed).evaluate(
            typed, policy.policy if isinstance(policy, Result) else policy
        )
