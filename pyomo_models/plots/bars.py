"""Bar charts: the parts of the cost, the tornado, and a catalogue's savings."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from pyomo_models.drawing.canvas import BLUE, GREEN, GREY, ORANGE, as_label, canvas, legend_below
from pyomo_models.errors import InputError
from pyomo_models.outputs.advice import cost_label
from pyomo_models.plots.solved import objective_label, simplified, solved
from pyomo_models.problems.base import OWN_FORM, Given
from pyomo_models.problems.wording import money
from pyomo_models.registry import basis
from pyomo_models.result import Result
from pyomo_models.study.sensitivity import sensitivity
from pyomo_models.study.variations import amounts_given

_MOST_BARS = 14


def plot_costs(problem: Given, result: Result | None = None) -> Figure:
    """The parts of the cost, the largest first. Earnings and discounts are negative."""
    _, result = solved(problem, result)
    if result.form == OWN_FORM:
        raise InputError("a model file has no parts of the cost to plot; see its policy")
    parts = [(cost_label(name, vars(result)), cost) for name, cost in result.costs.items() if cost]
    parts.sort(key=lambda part: -part[1])
    return labelled_bars(parts, f"cost {basis(vars(result))}")


def labelled_bars(bars: Sequence[tuple[str, float]], unit: str) -> Figure:
    figure, (panel,) = canvas(0.9 + 0.28 * len(bars))
    sizes = [size for _, size in bars]
    drawn = panel.barh(range(len(bars)), sizes, color=[BLUE if s > 0 else GREEN for s in sizes])
    panel.bar_label(drawn, [money(size) for size in sizes], padding=3, fontsize=9)
    panel.set_yticks(range(len(bars)), [as_label(label) for label, _ in bars])
    panel.axvline(0, color=GREY, lw=0.5)
    panel.invert_yaxis()
    panel.margins(x=0.14)
    panel.set_xlabel(unit)
    return figure


def plot_tornado(problem: Given, result: Result | None = None, percent: float = 20) -> Figure:
    """The optimum with each input lower and higher by `percent`, the most telling ones first."""
    typed, result = solved(problem, result)
    typed, _ = simplified(typed, result)
    names = amounts_given(typed, by_member=False)
    table = sensitivity(typed, names, percent=(-percent, percent)).iloc[1:]
    moves = (table.objective - result.objective).to_numpy().reshape(-1, 2).tolist()
    rows = sorted(
        zip(names, moves, strict=True),
        key=lambda row: -max((abs(move) for move in row[1] if not math.isnan(move)), default=0),
    )[:_MOST_BARS]
    figure, (panel,) = canvas(1.3 + 0.3 * len(rows))
    for side, (colour, word) in enumerate(((BLUE, "lower"), (ORANGE, "higher"))):
        places = [k + 0.38 * side - 0.19 for k in range(len(rows))]
        sizes = [0.0 if math.isnan(pair[side]) else pair[side] for _, pair in rows]
        drawn = panel.barh(places, sizes, 0.38, color=colour, label=f"input {percent:g}% {word}")
        gaps = [("no optimum" if math.isnan(pair[side]) else "") for _, pair in rows]
        panel.bar_label(drawn, gaps, padding=3, fontsize=7, color=colour)
    panel.set_yticks(range(len(rows)), [name for name, _ in rows])
    panel.axvline(0, color=GREY, lw=0.8)
    panel.invert_yaxis()
    panel.set_xlabel(f"change in the optimal {objective_label(result)}")
    legend_below(figure, 2)
    return figure
