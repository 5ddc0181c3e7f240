"""Optimal ordering policies for goods that spoil. `__all__` is the whole public interface."""

__version__ = "0.1.0"

from pyomo_models.api import build, evaluate, solve
from pyomo_models.batch.frames import inspect_columns, solve_many
from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.errors import InputError, SolverError
from pyomo_models.kinds.registry import (
    Buyer,
    CubicDemand,
    General,
    Group,
    Horizon,
    LeadTime,
    Pricing,
    Schedule,
    TradeCredit,
    VendorBuyers,
)
from pyomo_models.result import Result
from pyomo_models.solvers import plugin as _plugin  # noqa: F401 (registers ipopt_casadi)
from pyomo_models.study.sensitivity import sensitivity

__all__ = [
    "Buyer",
    "CubicDemand",
    "Evaluation",
    "General",
    "Group",
    "Horizon",
    "InputError",
    "LeadTime",
    "Pricing",
    "Result",
    "Schedule",
    "SolverError",
    "TradeCredit",
    "VendorBuyers",
    "build",
    "evaluate",
    "inspect_columns",
    "sensitivity",
    "solve",
    "solve_many",
]
