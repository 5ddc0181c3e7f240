"""A published objective at a printed policy, and the inputs that would make that policy optimal."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from pyomo.core import Constraint, Var, value
from pyomo.core.expr.calculus.derivatives import differentiate

from pyomo_models.api import build_all
from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import Block
from pyomo_models.registry import parse

_NEWTON_STEPS = 30


def objective_at(problem: Mapping[str, object], policy: Mapping[str, float]) -> float | None:
    """The printed formula's value, or None if the policy lies in none of its regions."""
    return next((value(model.objective) for model in _models_at(problem, policy)), None)


def recover(
    problem: Mapping[str, object], policy: Mapping[str, float], unknown: Sequence[str]
) -> dict[str, float]:
    """Solve for the `unknown` inputs at which the objective is stationary at `policy`.

    This is Newton's method on the gradient, with a Jacobian by finite differences.
    """
    model = next(_models_at(problem, policy))
    variables = list(model.component_data_objects(Var))

    def slopes(x: Floats) -> Floats:
        for name, level in zip(unknown, x.tolist(), strict=True):
            model.component(name).set_value(level)
        return np.array(differentiate(model.objective.expr, wrt_list=variables))

    x = np.full(len(unknown), 0.5)
    for _ in range(_NEWTON_STEPS):
        here = slopes(x)
        jacobian = np.array([(slopes(x + h) - here) / 1e-6 for h in 1e-6 * np.eye(len(x))]).T
        x = x - np.linalg.lstsq(jacobian, here, rcond=None)[0]
    return dict(zip(unknown, x.tolist(), strict=True))


def _models_at(problem: Mapping[str, object], policy: Mapping[str, float]) -> Iterator[Block]:
    """Yield the model of each region that holds the policy, with its variables set to it."""
    for model in build_all(parse(problem)).values():
        for variable in model.component_data_objects(Var):
            variable.set_value(policy.get(variable.name, variable.value), skip_validation=True)
        if all(constraint.slack() >= 0 for constraint in model.component_data_objects(Constraint)):
            yield model
