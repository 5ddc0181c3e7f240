"""Stock over time."""

from matplotlib.figure import Figure

from pyomo_models.plots.solved import solved
from pyomo_models.problems.base import Given
from pyomo_models.registry import kind_of
from pyomo_models.result import Result


def plot_stock(problem: Given, result: Result | None = None) -> Figure:
    """Each stock of the policy, with its events: deliveries, shortages and the payment date."""
    typed, result = solved(problem, result)
    return kind_of(typed).draw_stock(typed, result)
