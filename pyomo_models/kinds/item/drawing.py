"""One item's stock over one cycle."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyomo_models.common.arrays import Floats
from pyomo_models.drawing.canvas import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    area,
    canvas,
    legend_below,
)
from pyomo_models.kinds.item.problem import SingleItem
from pyomo_models.kinds.item.trajectory import trajectory
from pyomo_models.problems.wording import amount, axis_unit
from pyomo_models.result import Result


def draw_stock(problem: SingleItem, result: Result) -> Figure:
    levels = trajectory(problem, result)
    stretch, unit = axis_unit(levels["time"][-1], result.time_unit)
    time = stretch * levels.pop("time")
    # Beside a far larger rented stock, the own stock would not be seen.
    is_split = 0 < 6 * levels["own"].max() < levels["rented"].max()
    figure, axes = canvas(4.4 if is_split else 3.6, 1 + is_split)
    if levels["rented"].any():
        area(axes[0], time, levels["rented"], ORANGE, "rented warehouse")
    area(
        axes[-1], time, levels["own"], BLUE, "own warehouse" if levels["rented"].any() else "stock"
    )
    if (stockout := stretch * result.policy.stockout_time) < time[-1] * (1 - 1e-9):
        axes[-1].axvspan(stockout, time[-1], color=RED, alpha=0.08, lw=0, label="shortage")
        area(axes[-1], time, -levels["backlog"], RED, "backlog")
    _mark_jump(axes[-1], time, levels["own"])
    _mark_payment(axes, stretch * problem.item.credit_period, time[-1])
    events = {
        "decay starts": problem.item.fresh_period,
        "supply stops": result.policy.get("supply_time"),
    }
    for (label, when), style in zip(events.items(), (":", "-."), strict=True):
        if when and stretch * when < time[-1]:
            axes[-1].axvline(stretch * when, color=GREY, ls=style, label=label)
    for panel in axes:
        panel.set_ylabel("units")
    start = "supply began to build stock" if problem.item.supply_rate else "delivery"
    axes[-1].set_xlabel(f"time since the {'order' if time[0] else start}{unit}")
    legend_below(figure, 3)
    return figure


def _mark_jump(panel: Axes, time: Floats, own: Floats) -> None:
    for k in np.flatnonzero(np.diff(time) == 0)[-1:]:
        if not math.isclose(own[k], own[k + 1], rel_tol=1e-3):
            label = f"impossible jump from {amount(own[k], 4)} to {amount(own[k + 1], 4)} units"
            panel.plot(time[k : k + 2], own[k : k + 2], color=RED, lw=2.5, marker="o", label=label)


def _mark_payment(axes: list[Axes], due: float, end: float) -> None:
    if due > 1.5 * end:
        axes[-1].plot(
            [], [], color=GREEN, ls="--", label=f"supplier paid later, at {amount(due, 4)}"
        )
    elif due:
        for panel in axes:
            panel.axvline(
                due, color=GREEN, ls="--", label=("supplier paid" if panel is axes[-1] else "")
            )
