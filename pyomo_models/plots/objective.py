"""The objective around the optimum."""

from itertools import cycle, groupby, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyomo_models.drawing.canvas import BLUE, GREY, PALETTE, RED, canvas, legend_below
from pyomo_models.errors import InputError
from pyomo_models.plots.solved import objective_label, solved, sweep_of
from pyomo_models.problems.base import Given
from pyomo_models.problems.wording import axis_unit, rounded
from pyomo_models.result import Result
from pyomo_models.study.profile import profile

_WITHOUT = {"infeasible": "ruled out"}
#: A curve through so few points is always shown whole.
_FEW = 10


def plot_objective(problem: Given, result: Result | None = None) -> Figure:
    """One decision is moved and the others are re-optimised. The winning regions are shaded."""
    typed, result = solved(problem, result)

    curve = sweep_of(typed, result)
    if curve is None:
        raise InputError(f"a {typed.model} has no one decision to draw the objective along")
    results = profile(curve)
    stretch = 1.0
    unit = " (units)" if curve.decision == "order_quantity" else ""
    if curve.decision in ("cycle_length", "stockout_time"):
        stretch, unit = axis_unit(curve.levels[-1], result.time_unit)
    curve = curve._replace(
        optimum=stretch * curve.optimum,
        levels=[stretch * x for x in curve.levels],
        today=curve.today and stretch * curve.today,
    )
    figure, (panel,) = canvas(3.6)
    values = np.array([r.objective for r in results], dtype=float)
    marker = "." if curve.decision == "order_quantity" else ""
    panel.plot(curve.levels, values, color="black", marker=marker)
    panel.plot(
        curve.optimum,
        result.objective or 0.0,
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
    names = [curve.band(r) if r.region else _WITHOUT.get(r.status, r.status) for r in results]
    _shade(panel, curve.levels, names, {n for n, r in zip(names, results, strict=True) if r.region})
    # An objective that plunges far from the optimum would flatten all that is near it.
    distances = np.abs(values - (result.objective or 0.0))
    reach = 3 * np.nanmedian(np.append(distances, 0))
    if len(values) > _FEW and 0 < 2 * reach < np.nanmax(np.append(distances, 0)):
        near = np.append(
            values[distances <= reach], result.current_objective or result.objective or 0
        )
        panel.set_ylim(near.min() - reach / 15, near.max() + reach / 15)
    panel.set_xlabel(curve.decision.replace("_", " ") + unit)
    panel.set_ylabel(objective_label(result))
    panel.margins(x=0.01)
    legend_below(figure, 2)
    return figure


def _shade(panel: Axes, levels: list[float], names: list[str], regions: set[str]) -> None:
    """Shade a band for each run of levels that have the same name.

    Those with no policy are hatched.
    """
    edges = [levels[0], *((a + b) / 2 for a, b in pairwise(levels)), levels[-1]]
    colours, shades = cycle(PALETTE), {}
    # With more regions than colours, the bands carry their own labels.
    is_crowded = len(regions) > len(PALETTE) - 2
    for name, group in groupby(range(len(levels)), key=names.__getitem__):
        band = list(group)
        left, right = edges[band[0]], edges[band[-1] + 1]
        label = "" if name in shades or (is_crowded and len(name) < 30) else name
        if name not in shades:
            shades[name] = next(colours) if name in regions else GREY
        hatch = None if name in regions else "//"
        panel.axvspan(left, right, color=shades[name], alpha=0.18, lw=0, hatch=hatch, label=label)
        if is_crowded and len(name) < 30 and right - left > (edges[-1] - edges[0]) / 50:
            middle, transform = (left + right) / 2, panel.get_xaxis_transform()
            panel.text(
                middle,
                0.98,
                name,
                rotation=90,
                fontsize=8,
                transform=transform,
                ha="center",
                va="top",
            )
