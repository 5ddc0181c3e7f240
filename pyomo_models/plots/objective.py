"""The objective around the optimum."""

import math
from itertools import cycle, groupby, pairwise

from matplotlib.figure import Figure

from pyomo_models.api import Given
from pyomo_models.plots.canvas import (
    GREY,
    PALETTE,
    RED,
    as_label,
    canvas,
    legend_below,
    objective_label,
    solved,
)
from pyomo_models.result import Result
from pyomo_models.study.advice import amount
from pyomo_models.study.profile import profile


def plot_objective(problem: Given, result: Result | None = None) -> Figure:
    """One decision is moved and the others are re-optimised. The winning regions are shaded."""
    typed, result = solved(problem, result)
    decision, best, levels, results = profile(typed, result)
    names = [r.region or ("ruled out" if r.status == "infeasible" else r.status) for r in results]
    figure, (panel,) = canvas(3.3 + 0.1 * len(set(names)))
    values = [math.nan if r.objective is None else r.objective for r in results]
    panel.plot(levels, values, color="black", marker="." if decision == "order_quantity" else "")
    panel.plot(best, result.objective, "o", color=RED, label=f"the policy: {amount(best, 4)}")

    edges = [levels[0], *((a + b) / 2 for a, b in pairwise(levels)), levels[-1]]
    colours, shades = cycle(PALETTE), {}
    for name, group in groupby(range(len(names)), key=names.__getitem__):
        first, last = (members := list(group))[0], members[-1]
        label = "" if name in shades else as_label(name) if len(name) > 70 else name
        if name not in shades:
            shades[name] = next(colours) if results[first].region else GREY
        hatch = None if results[first].region else "//"
        panel.axvspan(
            edges[first],
            edges[last + 1],
            color=shades[name],
            alpha=0.18,
            lw=0,
            hatch=hatch,
            label=label,
        )
    panel.set_xlabel(decision.replace("_", " "))
    panel.set_ylabel(objective_label(result))
    panel.margins(x=0.01)
    legend_below(figure, 2 if max(map(len, names)) > 22 else 4)
    return figure
