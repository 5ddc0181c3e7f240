"""The pictures that a kind draws itself: stock over time, and waste against fill rate."""

from matplotlib.figure import Figure

from pyomo_models.engine.kind import TradesOff
from pyomo_models.errors import InputError
from pyomo_models.plots.solved import solved
from pyomo_models.problems.base import Given
from pyomo_models.registry import kind_of
from pyomo_models.result import Result


def plot_stock(problem: Given, result: Result | None = None) -> Figure:
    """Each stock of the policy, with its events: deliveries, shortages and the payment date."""
    typed, result = solved(problem, result)
    return kind_of(typed).draw_stock(typed, result)


def plot_trade_off(problem: Given, result: Result | None = None) -> Figure:
    """Waste against fill rate under uncertain demand, with the policy marked."""
    typed, result = solved(problem, result)
    kind = kind_of(typed)
    if not isinstance(kind, TradesOff):
        raise InputError(f"the demand of {typed.model} is certain; use the model stochastic")
    return kind.draw_trade_off(typed, result)
