"""`solve`, `build` and `evaluate`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.common.modelling import Hook
from pyomo_models.common.untyped import Block
from pyomo_models.engine.job import Outcome
from pyomo_models.engine.run import exclusive, solve_problems
from pyomo_models.engine.settings import DEFAULT_SOLVER, Method, Ranges, Settings
from pyomo_models.equations.model_file import ModelFile
from pyomo_models.errors import InputError
from pyomo_models.messages import Message, fault_of
from pyomo_models.nonlinear.kind import Calibrates
from pyomo_models.problems.base import OWN_FORM, Given, Problem
from pyomo_models.registry import kind_of, parse
from pyomo_models.result import Policy, Result, Status
from pyomo_models.solvers.backends.interface import Option
from pyomo_models.solvers.backends.scip import DEFAULT_GAP


def solve(
    problem: Given,
    solver: str = DEFAULT_SOLVER,
    *,
    solver_options: Mapping[str, Option] | None = None,
    time_limit: float | None = None,
    executable: str | None = None,
    prove: bool = False,
    gap: float = DEFAULT_GAP,
    search: Method = "fast",
    enumeration: bool = False,
    hook: Hook | None = None,
    seed: int = 0,
    decide: Ranges | None = None,
    evidence: bool = False,
) -> Result:
    """Find the best policy. Bad input gives the status `invalid`, and raises nothing.

    A solver that is missing, or that refuses an option, raises SolverError.

    >>> result = solve({"demand": 1300, "order_cost": 8, "holding_cost": 0.225})
    >>> result.status, round(result.policy.order_quantity, 2)
    ('optimal', 304.05)
    """
    settings = Settings(
        solver, solver_options, time_limit, executable, prove, gap, search, enumeration, hook, seed
    )
    settings = replace(settings, decide=decide, evidence=evidence)
    return solve_all([problem], settings)[0]


def solve_all(problems: Sequence[object], settings: Settings) -> list[Result]:
    """Validate and solve many problems. Each gets the answer that it would get alone."""
    return [Result(**outcome.answer) for outcome in outcomes_of(problems, settings)]


def outcomes_of(problems: Sequence[object], settings: Settings) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    valid: dict[int, Problem] = {}
    for index, given in enumerate(problems):
        try:
            valid[index] = parse(given)
        except InputError as error:
            outcomes[index] = unsolved(given, settings.solver, fault_of(error))
    kinds = [kind_of(problem) for problem in valid.values()]
    solved = solve_problems(list(valid.values()), kinds, settings)
    outcomes.update(zip(valid, solved, strict=True))
    return [outcomes[index] for index in range(len(problems))]


def unsolved(given: object, solver: str, fault: Message, status: Status = "invalid") -> Outcome:
    """Return the outcome of input that never reached a solver, or whose solve raised an error."""
    labels = {"name": "", "model": "general", "form": "corrected"}
    if isinstance(given, Mapping):
        labels |= {key: str(given[key]) for key in labels if isinstance(given.get(key), str | int)}
        if isinstance(model := given.get("model"), ModelFile):
            labels |= {"model": model.name, "form": OWN_FORM}
    name, model, form = labels.values()
    result = Result(name, model, form, str(solver), status, str(fault), warning_codes=[])
    return Outcome(result.to_dict(), (), fault)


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
    """Return the models by region, the default one first."""
    with exclusive():
        models = kind_of(problem).models(calibrated(problem), only, Settings(hook=hook))
        for name, model in models.items():
            model.name = f"{problem.model}, {problem.form}: {name}"
            if hook:
                hook(model)
    return models


def calibrated(problem: object) -> Problem:
    """Validate a problem, and solve for any input that it gives indirectly. Raises InputError."""
    typed = parse(problem)
    kind = kind_of(typed)
    if typed.is_settled or not isinstance(kind, Calibrates):
        return typed
    with exclusive():
        return kind.calibrated(typed)


def evaluate(problem: Given, policy: Result | Policy | Callable[..., float]) -> Evaluation:
    """Step a policy through the problem's corrected equations, whatever its form.

    For the model `stochastic`, the policy may also be a function of the stock.

    >>> eoq = {"demand": 1000, "order_cost": 50, "holding_cost": 2}
    >>> round(evaluate(eoq, {"order_quantity": 100}).objective, 6)
    600.0
    """
    typed = calibrated(problem)
    decisions = policy.policy if isinstance(policy, Result) else policy
    if callable(decisions):
        decisions = {"rule": decisions}
    with np.errstate(all="ignore"):
        return kind_of(typed).evaluate(typed, decisions)
