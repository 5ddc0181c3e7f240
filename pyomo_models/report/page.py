"""Filling in a template. All text is escaped, and figures go in as images."""

import base64
import hashlib
import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from pyomo_models.common.version import __version__
from pyomo_models.outputs.advice import cost_label
from pyomo_models.problems.wording import (
    amount,
    cents,
    duration,
    money,
    percent,
    precise,
    quantity,
    rounded,
    some_of,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEMPLATES = Path(__file__).with_name("templates")
_FILTERS = amount, cents, cost_label, duration, money, percent, precise, quantity, rounded, some_of


class Page(NamedTuple):
    html: str
    figures: dict[str, "Figure"]


def render(
    template: str, figures: dict[str, "Figure"], scripts: Sequence[str] = (), **context: Any
) -> Page:
    """`scripts` are files among the templates. The page's policy lets only them run."""
    environment = Environment(
        loader=PackageLoader("pyomo_models.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {function.__name__: function for function in _FILTERS}
    images = {
        name: "data:image/svg+xml;base64," + base64.b64encode(image_bytes(figure, "svg")).decode()
        for name, figure in figures.items()
    }
    script = "".join((_TEMPLATES / name).read_text(encoding="utf-8") for name in scripts)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    context |= {"script": script, "script_hash": digest if scripts else "", "version": __version__}
    html = environment.get_template(template).render(images=images, **context)
    return Page(html, figures)


def image_bytes(figure: "Figure", kind: str) -> bytes:
    """The same bytes for the same figure. In SVG the viewer's fonts draw the text."""
    from matplotlib import rc_context

    buffer = io.BytesIO()
    with rc_context({"svg.hashsalt": "", "svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=150, metadata={"Date": None})
    return buffer.getvalue()
