"""Optimal ordering policies for goods that spoil. `__all__` is the whole public interface."""

from pyomo_models.api import build, evaluate, solve
from pyomo_models.backtesting.frames import backtest
from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.common.version import __version__ as __version__
from pyomo_models.errors import InputError, SolverError
from pyomo_models.frames import inspect_columns, solve_many
from pyomo_models.inputs.own_models import load_model
from pyomo_models.kinds.chain.problem import Buyer
from pyomo_models.kinds.group.problem import Group
from pyomo_models.kinds.horizon.problem import Horizon
from pyomo_models.kinds.item.problem import General
from pyomo_models.kinds.schedule.problem import Schedule
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.papers.cubic_demand import CubicDemand
from pyomo_models.papers.lead_time import LeadTime
from pyomo_models.papers.pricing import Pricing
from pyomo_models.papers.trade_credit import TradeCredit
from pyomo_models.papers.vendor_buyers import VendorBuyers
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
    "Stochastic",
    "TradeCredit",
    "VendorBuyers",
    "backtest",
    "build",
    "evaluate",
    "inspect_columns",
    "load_model",
    "sensitivity",
    "solve",
    "solve_many",
]
