"""The colours, figure layout and labels that all pictures share."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyomo_models.common.arrays import Flags, Floats

#: Okabe and Ito's colours, which stay distinct to colour-blind readers.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PALETTE = (BLUE, ORANGE, GREEN, RED, "#CC79A7", "#56B4E9")
GREY = "#555555"


def canvas(height: float, panels: int = 1, width: float = 7.5) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = list(figure.subplots(panels, sharex=True, squeeze=False)[:, 0])
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.ticklabel_format(useOffset=False, scilimits=(-4, 7))
        panel.locator_params(axis="x", nbins=7)
    return figure, axes


def legend_below(figure: Figure, columns: int) -> None:
    figure.legend(loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def as_label(text: str) -> str:
    """Shorten a user's text for a label, and keep Matplotlib from reading it as mathematics."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.shorten(printable[:40], 40).replace("$", r"\$") + (
        "…" if len(text) > 40 else ""
    )


def area(panel: Axes, time: Floats, level: Floats, colour: str, label: str) -> None:
    """Draw a level with its area shaded. The line is left out where the level stays at zero."""
    panel.plot(time, np.where(_is_flat_zero(level), np.nan, level), color=colour, label=label)
    panel.fill_between(time, level, color=colour, alpha=0.15, lw=0)
    panel.axhline(0, color=GREY, lw=0.5)


def _is_flat_zero(level: Floats) -> Flags:
    return np.convolve(np.abs(level), np.ones(3), "same") == 0
