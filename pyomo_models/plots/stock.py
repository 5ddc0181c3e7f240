"""Stock over one cycle."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pyomo_models.api import Given
from pyomo_models.arrays import Floats
from pyomo_models.plots.canvas import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    as_label,
    canvas,
    legend_below,
    solved,
)
from pyomo_models.problems.wording import amount, axis_unit
from pyomo_models.result import Result
from pyomo_models.study.trajectory import trajectory

_MOST_PANELS = 6


def plot_stock(problem: Given, result: Result | None = None) -> Figure:
    """Each warehouse's stock with the shortage and payment date, or a chain's vendor and buyers."""
    typed, result = solved(problem, result)
    levels = trajectory(typed, result)
    stretch, unit = axis_unit(levels["time"][-1], result.time_unit)
    time = stretch * levels.pop("time")
    if "vendor" in levels:
        return _chain(time, levels, stretch * result.policy.production_time, unit)
    # Beside a far larger rented stock, the own stock would not be seen.
    is_split = 0 < 6 * levels["own"].max() < levels["rented"].max()
    figure, axes = canvas(4.4 if is_split else 3.6, 1 + is_split)
    if levels["rented"].any():
        _area(axes[0], time, levels["rented"], ORANGE, "rented warehouse")
    _area(
        axes[-1], time, levels["own"], BLUE, "own warehouse" if levels["rented"].any() else "stock"
    )
    if (stockout := stretch * result.policy.stockout_time) < time[-1] * (1 - 1e-9):
        axes[-1].axvspan(stockout, time[-1], color=RED, alpha=0.08, lw=0, label="shortage")
        _area(axes[-1], time, -levels["backlog"], RED, "backlog")
    _mark_jump(axes[-1], time, levels["own"])
    _mark_payment(axes, stretch * getattr(typed, "credit_period", 0.0), time[-1])
    for panel in axes:
        panel.set_ylabel("units")
    axes[-1].set_xlabel("time since the " + ("order" if time[0] else "delivery") + unit)
    legend_below(figure, 3)
    return figure


def _chain(time: Floats, levels: dict[str, Floats], stop: float, unit: str) -> Figure:
    vendor = levels.pop("vendor")
    panels = len(levels) if len(levels) <= _MOST_PANELS else 1
    figure, (top, *axes) = canvas(2.2 + max(1.2 * panels, 2.2), 1 + panels)
    _area(top, time, vendor, ORANGE, "vendor's stock")
    top.axvline(stop, color=GREY, ls=":", label="production stops")
    top.set_title("vendor", loc="left", fontsize=10)
    for k, (name, level) in enumerate(levels.items()):
        if panels == len(levels):
            _area(axes[k], time, np.maximum(level, 0), BLUE, "" if k else "buyer's stock")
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


def _area(panel: Any, time: Floats, level: Floats, colour: str, label: str) -> None:
    panel.plot(time, np.where(_is_flat_zero(level), np.nan, level), color=colour, label=label)
    panel.fill_between(time, level, color=colour, alpha=0.15, lw=0)
    panel.axhline(0, color=GREY, lw=0.5)


def _is_flat_zero(level: Floats) -> Any:
    return np.convolve(np.abs(level), np.ones(3), "same") == 0


def _mark_jump(panel: Any, time: Floats, own: Floats) -> None:
    for k in np.flatnonzero(np.diff(time) == 0)[-1:]:
        if not math.isclose(own[k], own[k + 1], rel_tol=1e-3):
            label = f"impossible jump from {amount(own[k], 4)} to {amount(own[k + 1], 4)} units"
            panel.plot(time[k : k + 2], own[k : k + 2], color=RED, lw=2.5, marker="o", label=label)


def _mark_payment(axes: list[Any], due: float, end: float) -> None:
    if due > 1.5 * end:
        axes[-1].plot(
            [], [], color=GREEN, ls="--", label=f"supplier paid later, at {amount(due, 4)}"
        )
    elif due:
        for panel in axes:
            panel.axvline(due, color=GREEN, ls="--", label="supplier paid" * (panel is axes[-1]))
