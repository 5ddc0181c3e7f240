"""The colours, figure layout and labels that all pictures share."""

import textwrap

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyomo_models.common.arrays import Flags, Floats

#: Okabe and Ito's colours, which stay distinct to colour-blind readers.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PALETTE = (BLUE, ORANGE, GREEN, RED, "#CC79A7", "#56B4E9")
GREY = "#555555"
#: A legend takes at most this share of the width, which leaves room for a viewer's wider font.
_WIDEST_LEGEND = 0.94
_LETTERS_TO_AN_INCH, _USUAL_LEGEND_INCHES = 11.5, 0.8


def canvas(height: float, panels: int = 1, width: float = 7.5) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = list(figure.subplots(panels, sharex=True, squeeze=False)[:, 0])
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.ticklabel_format(useOffset=False, scilimits=(-4, 7))
        panel.locator_params(axis="x", nbins=7)
    return figure, axes


def legend_below(figure: Figure, columns: int) -> None:
    """Add a legend in so many columns, or in as many as fit the figure's width."""
    entries = [pair for panel in figure.axes for pair in _legend_entries(panel)]
    handles = [handle for handle, _ in entries]
    letters = int(_LETTERS_TO_AN_INCH * figure.get_figwidth())
    labels = [textwrap.fill(label, letters) for _, label in entries]
    for count in range(columns, 0, -1):
        legend = figure.legend(
            handles, labels, loc="outside lower center", ncols=count, frameon=False, fontsize=9
        )
        if count == 1 or legend.get_window_extent().width <= _WIDEST_LEGEND * figure.bbox.width:
            break
        legend.remove()
    # A long legend would otherwise squeeze the panels.
    further = legend.get_window_extent().height / figure.dpi - _USUAL_LEGEND_INCHES
    figure.set_figheight(figure.get_figheight() + max(further, 0.0))


def _legend_entries(panel: Axes) -> list[tuple[Artist, str]]:
    return list(zip(*panel.get_legend_handles_labels(), strict=True))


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
