"""A problem's models as files for other tools."""

import io
import re
import shutil
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from pyomo.common.log import LoggingIntercept
from pyomo.core import Constraint, Objective, polynomial_degree

from pyomo_models.common.untyped import Block
from pyomo_models.outputs.writing import replacing

#: Each format's file ending. An .nl file comes with .col and .row, which hold its names.
ENDINGS = {"nl": ".nl", "gams": ".gms", "text": ".txt", "lp": ".lp", "mps": ".mps", "tex": ".tex"}
#: These formats hold only linear models.
LINEAR_FORMATS = ("lp", "mps")


def file_stem(*labels: str) -> str:
    """A name that is safe in any folder and shell."""
    return "--".join(re.sub(r"[^a-z0-9]+", "-", label.lower()).strip("-")[:70] for label in labels)


def is_linear(model: Block) -> bool:
    constraints = (one.body for one in model.component_data_objects(Constraint, active=True))
    objectives = (one.expr for one in model.component_data_objects(Objective, active=True))
    return all(polynomial_degree(body) in (0, 1) for body in chain(objectives, constraints))


def write_text(lines: Iterable[str], path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def write_model(model: Block, path: Path, kind: str) -> None:
    import pyomo.environ  # noqa: F401 (registers the writers)

    # GAMS wants a bound on every integer variable, and its writer warns as it supplies one.
    with replacing(path) as scratch, LoggingIntercept(io.StringIO(), "pyomo.core"):
        if kind == "text":
            with scratch.open("w", encoding="utf-8") as stream:
                stream.write(f"{model.name}\n\n")
                model.pprint(ostream=stream)
        else:
            model.write(str(scratch), format=kind, io_options={"symbolic_solver_labels": True})
        for companion in set(scratch.parent.iterdir()) - {scratch}:
            shutil.move(companion, path.with_suffix(companion.suffix))
