"""The objective along one decision, with all the others at their best."""

from pyomo_models.api import solve, solve_all
from pyomo_models.engine.presentation import Sweep
from pyomo_models.engine.settings import Settings
from pyomo_models.result import Result


def profile(sweep: Sweep) -> list[Result]:
    """The best policy at each level."""
    problems, hooks = zip(*map(sweep.at, sweep.levels), strict=True)
    if not any(hooks):
        return solve_all(problems, Settings())
    return [solve(problem, hook=hook) for problem, hook in zip(problems, hooks, strict=True)]
