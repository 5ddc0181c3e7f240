"""Draws each item's use of the shared limits, and the calendar of deliveries."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyomo_models.drawing.canvas import BLUE, GREEN, GREY, ORANGE, as_label
from pyomo_models.kinds.group.problem import Group
from pyomo_models.problems.wording import axis_unit, rounded
from pyomo_models.result import Record, Result

_MOST_ITEMS, _MOST_DELIVERIES = 20, 60


def draw_stock(group: Group, result: Result) -> Figure:
    ordered = (own for own in result.policy.products if "cycle_length" in own)
    products = sorted(ordered, key=lambda own: -own.space)
    shown, rest = products[:_MOST_ITEMS], products[_MOST_ITEMS:]
    uses = [("space", "space at the peak", BLUE, group.space_limit)]
    if group.budget is not None:
        uses.append(("outlay", "cost of one order", ORANGE, group.budget))
    figure = Figure(figsize=(7.5, 1.5 + 0.26 * len(shown)), layout="constrained")
    *bars, calendar = figure.subplots(1, len(uses) + 1, sharey=True)
    for panel, (name, label, colour, limit) in zip(bars, uses, strict=True):
        panel.barh(range(len(shown)), [own[name] for own in shown], color=colour)
        total = rounded(result.policy[name]) + ("" if limit is None else f" of {rounded(limit)}")
        others = (
            f"\n{len(rest):,} others: {rounded(sum(own[name] for own in rest))}" if rest else ""
        )
        panel.set_xlabel(f"{label}\nin all {total}{others}")
    _draw_calendar(calendar, shown, result)
    bars[0].set_yticks(range(len(shown)), [as_label(own.name) for own in shown])
    bars[0].invert_yaxis()
    for panel in figure.axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_calendar(panel: Axes, products: list[Record], result: Result) -> None:
    cycles = [own.cycle_length for own in products]
    end = min(2.05 * max(cycles, default=1.0), _MOST_DELIVERIES * min(cycles, default=1.0))
    stretch, unit = axis_unit(end, result.time_unit)
    for row, cycle in enumerate(cycles):
        times = stretch * np.arange(0, end, cycle)
        panel.plot(times, np.full(len(times), row), "o", color=GREEN, ms=4)
    if (base := result.policy.get("cycle_length")) and end <= _MOST_DELIVERIES * base:
        panel.vlines(stretch * np.arange(0, end, base), -0.5, len(cycles) - 0.5, GREY, lw=0.3)
    panel.set_xlabel(f"deliveries over time{unit}")
