"""Stock over a season."""

from matplotlib.figure import Figure

from pyomo_models.drawing.canvas import BLUE, GREEN, ORANGE, RED, area, canvas, legend_below
from pyomo_models.kinds.horizon.check import evaluate_season
from pyomo_models.kinds.horizon.problem import Horizon
from pyomo_models.problems.wording import axis_unit
from pyomo_models.result import Result


def draw_stock(season: Horizon, result: Result) -> Figure:
    levels = evaluate_season(season, result.policy).levels()
    stretch, unit = axis_unit(season.horizon, result.time_unit)
    figure, (panel,) = canvas(3.6)
    time = stretch * levels["time"]
    area(panel, time, levels["own"], BLUE, "own warehouse" if levels["rented"].any() else "stock")
    for name, sign, colour in (("rented", 1, ORANGE), ("backlog", -1, RED)):
        if levels[name].any():
            area(panel, time, sign * levels[name], colour, name)
    arrivals = [stretch * order.time for order in result.policy.orders]
    panel.plot(arrivals, [0] * len(arrivals), "^", color=GREEN, label="delivery")
    panel.set_xlabel(f"time since the season began{unit}")
    panel.set_ylabel("units")
    legend_below(figure, 4)
    return figure
