"""Optimal ordering policies for goods that spoil. The names below are the public interface."""

from pyomo_models.api import build, solve
from pyomo_models.checker.evaluation import Evaluation, evaluate
from pyomo_models.errors import InputError, SolverError
from pyomo_models.result import Result
from pyomo_models.solvers import plugin as _plugin  # noqa: F401 (registers ipopt_casadi)

__version__ = "0.1.0"
