"""What the plots share."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pyomo_models.api import Given, settled, solve
from pyomo_models.common.arrays import Floats
from pyomo_models.errors import InputError
from pyomo_models.outputs.advice import measure
from pyomo_models.problems.base import Problem
from pyomo_models.registry import parse
from pyomo_models.result import SOLVED, Result

#: Okabe and Ito's colours, which stay distinct to colour-blind readers.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PALETTE = (BLUE, ORANGE, GREEN, RED, "#CC79A7", "#56B4E9")
GREY = "#555555"


def solved(problem: Given, result: Result | None) -> tuple[Problem, Result]:
    result = result or solve(parse(problem))
    if result.status not in SOLVED:
        raise InputError(f"there is no optimum to plot: {result.message}")
    return settled(problem), result


def canvas(height: float, panels: int = 1) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(7.5, height), layout="constrained")
    axes = list(figure.subplots(panels, sharex=True, squeeze=False)[:, 0])
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.ticklabel_format(useOffset=False, scilimits=(-4, 7))
        panel.locator_params(axis="x", nbins=7)
    return figure, axes


def legend_below(figure: Figure, columns: int) -> None:
    figure.legend(loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def objective_label(result: Result) -> str:
    return measure(vars(result))


def as_label(text: str) -> str:
    """A user's text, short, and never taken for mathematics."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.shorten(printable[:40], 40).replace("$", r"\$") + (
        "…" if len(text) > 40 else ""
    )


def area(panel: Any, time: Floats, level: Floats, colour: str, label: str) -> None:
    panel.plot(time, np.where(_is_flat_zero(level), np.nan, level), color=colour, label=label)
    panel.fill_between(time, level, color=colour, alpha=0.15, lw=0)
    panel.axhline(0, color=GREY, lw=0.5)


def _is_flat_zero(level: Floats) -> Any:
    return np.convolve(np.abs(level), np.ones(3), "same") == 0
