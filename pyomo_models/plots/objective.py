"""The objective around the optimum."""

from itertools import cycle, groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pyomo_models.api import Given
from pyomo_models.plots.canvas import (
    BLUE,
    GREY,
    PALETTE,
    RED,
    canvas,
    legend_below,
    objective_label,
    solved,
)
from pyomo_models.problems.wording import axis_unit, rounded
from pyomo_models.result import Result
from pyomo_models.study.profile import MOST_FREE_BUYERS, Profile, profile


def plot_objective(problem: Given, result: Result | None = None) -> Figure:
    """One decision is moved and the others are re-optimised. The winning regions are shaded."""
    typed, result = solved(problem, result)
    curve = profile(typed, result)
    stretch, unit = 1.0, " (units)" * (curve.decision == "order_quantity")
    if curve.decision in ("cycle_length", "stockout_time"):
        stretch, unit = axis_unit(curve.levels[-1], result.time_unit)
    curve = curve._replace(
        optimum=stretch * curve.optimum, levels=[stretch * x for x in curve.levels]
    )
    figure, (panel,) = canvas(3.6)
    values = np.array([r.objective for r in curve.results], dtype=float)
    marker = "." if curve.decision == "order_quantity" else ""
    panel.plot(curve.levels, values, color="black", marker=marker)
    panel.plot(
        curve.optimum,
        result.objective,
        "o",
        color=RED,
        label=f"the policy: {rounded(curve.optimum)}",
    )
    if curve.today is not None:
        label = f"today's order: {rounded(curve.today)}"
        if result.current_objective is None:
            panel.axvline(curve.today, color=BLUE, ls="--", label=label)
        else:
            panel.plot(curve.today, result.current_objective, "D", color=BLUE, label=label)
    _shade(panel, curve)
    # An objective that plunges far from the optimum would flatten all that is near it.
    distances = np.abs(values - (result.objective or 0.0))
    reach = 3 * np.nanmedian(np.append(distances, 0))
    if 0 < 2 * reach < np.nanmax(np.append(distances, 0)):
        near = np.append(
            values[distances <= reach], result.current_objective or result.objective or 0
        )
        panel.set_ylim(near.min() - reach / 15, near.max() + reach / 15)
    panel.set_xlabel(curve.decision.replace("_", " ") + unit)
    panel.set_ylabel(objective_label(result))
    panel.margins(x=0.01)
    legend_below(figure, 2)
    return figure


def _shade(panel: Any, curve: Profile) -> None:
    levels, results = curve.levels, curve.results
    edges = [levels[0], *((a + b) / 2 for a, b in pairwise(levels)), levels[-1]]
    colours, shades = cycle(PALETTE), {}
    for name, group in groupby(range(len(levels)), key=lambda k: _band_name(results[k])):
        band = list(group)
        first, last = band[0], band[-1]
        left, right, found = edges[first], edges[last + 1], results[first]
        # A chain has more regions than there are colours, so its bands carry their own labels.
        is_chain = "deliveries" in found.policy
        label = "" if name in shades or is_chain else name
        if name not in shades:
            shades[name] = next(colours) if found.region else GREY
        hatch = None if found.region else "//"
        panel.axvspan(left, right, color=shades[name], alpha=0.18, lw=0, hatch=hatch, label=label)
        if is_chain and right - left > (edges[-1] - edges[0]) / 50:
            place = {"transform": panel.get_xaxis_transform(), "ha": "center", "va": "top"}
            panel.text((left + right) / 2, 0.98, name, rotation=90, fontsize=8, **place)


def _band_name(result: Result) -> str:
    if len(result.policy.get("deliveries", ())) > MOST_FREE_BUYERS:
        return "the same deliveries"
    return result.region or ("ruled out" if result.status == "infeasible" else result.status)
