"""The stocks of a model file over time."""

from collections.abc import Mapping
from itertools import cycle

from matplotlib.figure import Figure

from pyomo_models.common.arrays import Floats
from pyomo_models.drawing.canvas import PALETTE, area, as_label, canvas, legend_below


def draw_levels(levels: Mapping[str, Floats]) -> Figure:
    """`levels` has the times first, and then each stock."""
    (_, time), *stocks = levels.items()
    figure, (panel,) = canvas(3.6 if stocks else 1.6)
    if not stocks:
        panel.set_axis_off()
        panel.text(0.5, 0.5, "This model has no stock equation.", ha="center")
        return figure
    for (name, level), colour in zip(stocks, cycle(PALETTE)):
        area(panel, time, level, colour, as_label(name))
    panel.set_xlabel("t")
    panel.set_ylabel("level")
    legend_below(figure, 4)
    return figure
