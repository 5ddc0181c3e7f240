"""The stock of a vendor and its buyers over one cycle."""

import numpy as np
from matplotlib.figure import Figure

from pyomo_models.drawing.canvas import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    area,
    as_label,
    canvas,
    legend_below,
)
from pyomo_models.kinds.chain.evaluation import evaluate_chain
from pyomo_models.kinds.chain.problem import Chain
from pyomo_models.problems.wording import axis_unit
from pyomo_models.result import Result

_MOST_PANELS = 6


def draw_stock(chain: Chain, result: Result) -> Figure:
    levels = evaluate_chain(chain, result.policy).levels()
    stretch, unit = axis_unit(levels["time"][-1], result.time_unit)
    time, stop = stretch * levels.pop("time"), stretch * result.policy.production_time
    vendor = levels.pop("vendor")
    panels = len(levels) if len(levels) <= _MOST_PANELS else 1
    figure, (top, *axes) = canvas(2.2 + max(1.2 * panels, 2.2), 1 + panels)
    area(top, time, vendor, ORANGE, "vendor's stock")
    top.axvline(stop, color=GREY, ls=":", label="production stops")
    top.set_title("vendor", loc="left", fontsize=10)
    for k, (name, level) in enumerate(levels.items()):
        if panels == len(levels):
            area(axes[k], time, np.maximum(level, 0), BLUE, "" if k else "buyer's stock")
            axes[k].fill_between(
                time, np.minimum(level, 0), color=RED, lw=0, label="" if k else "backlog"
            )
            axes[k].set_title(as_label(name), loc="left", fontsize=10)
        else:
            axes[0].plot(time, level, lw=0.7)
            axes[0].set_title("each buyer's stock, less its backlog", loc="left", fontsize=10)
    for panel in (top, *axes):
        panel.set_ylabel("units")
    axes[-1].set_xlabel(f"time since production started{unit}")
    legend_below(figure, 4)
    return figure
