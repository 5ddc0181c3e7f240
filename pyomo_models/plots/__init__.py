"""Matplotlib figures of a problem's optimum. Save one with `figure.savefig("stock.svg")`.

Each function takes a problem and, if it has been solved already, its result.
"""

from pyomo_models.plots.bars import plot_costs, plot_tornado
from pyomo_models.plots.objective import plot_objective
from pyomo_models.plots.stock import plot_stock, plot_trade_off

__all__ = ["plot_costs", "plot_objective", "plot_stock", "plot_tornado", "plot_trade_off"]
