"""Optimal ordering policies for goods that spoil. `__all__` is the whole public interface."""

from pyomo_models.api import build, solve
from pyomo_models.batch.frames import inspect_columns, solve_many
from pyomo_models.checker.evaluation import Evaluation, evaluate
from pyomo_models.errors import InputError, SolverError
from pyomo_models.papers.cubic_demand import CubicDemand
from pyomo_models.papers.general import General
from pyomo_models.papers.lead_time import LeadTime
from pyomo_models.papers.pricing import Pricing
from pyomo_models.papers.trade_credit import TradeCredit
from pyomo_models.papers.vendor_buyers import VendorBuyers
from pyomo_models.problems.chain import Buyer
from pyomo_models.result import Result
from pyomo_models.solvers import plugin as _plugin  # noqa: F401 (registers ipopt_casadi)
from pyomo_models.study.sensitivity import sensitivity
from pyomo_models.version import VERSION

__version__ = VERSION
__all__ = [
    "Buyer",
    "CubicDemand",
    "Evaluation",
    "General",
    "InputError",
    "LeadTime",
    "Pricing",
    "Result",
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
