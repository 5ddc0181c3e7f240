"""Filling in a template. All text is escaped, and figures go in as images."""

import base64
import io
import warnings
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import rc_context
from matplotlib.figure import Figure

from pyomo_models.common.version import __version__
from pyomo_models.outputs.advice import cost_label
from pyomo_models.problems.wording import amount, money, percent, precise, rounded


class Page(NamedTuple):
    html: str
    figures: dict[str, Figure]


def render(template: str, figures: dict[str, Figure], **context: Any) -> Page:
    environment = Environment(
        loader=PackageLoader("pyomo_models.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        f.__name__: f for f in (amount, precise, money, percent, rounded, cost_label)
    }
    images = {
        name: "data:image/svg+xml;base64," + base64.b64encode(image_bytes(figure, "svg")).decode()
        for name, figure in figures.items()
    }
    html = environment.get_template(template).render(images=images, version=__version__, **context)
    return Page(html, figures)


def image_bytes(figure: Figure, kind: str) -> bytes:
    """The same bytes for the same figure. In SVG the viewer's fonts draw the text."""
    buffer = io.BytesIO()
    with rc_context({"svg.hashsalt": "", "svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=150, metadata={"Date": None})
    return buffer.getvalue()
