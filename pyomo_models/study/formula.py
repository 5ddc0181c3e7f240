"""A published objective at a printed policy, and the inputs that would make that policy optimal."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from pyomo.core import Constraint, Var, value
from pyomo.core.expr.calculus.derivatives import differentiate

from pyomo_models.api import build_all
from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import Block
from pyomo_models.registry import parse

#: The slopes count as 0 once they have fallen to this share of those at the start.
_STATIONARY = 1e-6


def objective_at(problem: Mapping[str, object], policy: Mapping[str, float]) -> float | None:
    """The printed formula's value, or None if the policy lies in none of its regions."""
    return next((value(model.objective) for model in _models_at(problem, policy)), None)


def recover(
    problem: Mapping[str, object], policy: Mapping[str, float], unknown: Sequence[str]
) -> dict[str, float]:
    """Solve for the `unknown` inputs at which the objective is stationary at `policy`.

    Raises ArithmeticError if there are none to be found.
    """
    from scipy import optimize

    model = next(_models_at(problem, policy))
    variables = list(model.component_data_objects(Var))

    def slopes(x: Floats) -> Floats:
        for name, level in zip(unknown, x.tolist(), strict=True):
            model.component(name).set_value(level)
        return np.array(differentiate(model.objective.expr, wrt_list=variables))

    start = np.full(len(unknown), 0.5)
    # The method takes more equations than unknowns, so the residual must be checked too.
    found = optimize.root(slopes, start, method="lm")
    if not (found.success and np.abs(found.fun).max() <= _STATIONARY * np.abs(slopes(start)).max()):
        raise ArithmeticError(f"no {' and '.join(unknown)} make the printed policy stationary")
    return dict(zip(unknown, found.x.tolist(), strict=True))


def _models_at(problem: Mapping[str, object], policy: Mapping[str, float]) -> Iterator[Block]:
    """Yield the model of each region that holds the policy, with its variables set to it."""
    for model in build_all(parse(problem)).values():
        for variable in model.component_data_objects(Var):
            variable.set_value(policy.get(variable.name, variable.value), skip_validation=True)
        if all(constraint.slack() >= 0 for constraint in model.component_data_objects(Constraint)):
            yield model
