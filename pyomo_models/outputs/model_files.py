"""A problem's models as files for other tools."""

import re
import shutil
from pathlib import Path

from pyomo_models.common.untyped import Block
from pyomo_models.outputs.writing import replacing

#: Each format's file ending. An .nl file comes with .col and .row, which hold its names.
ENDINGS = {"nl": ".nl", "gams": ".gms", "text": ".txt"}


def file_stem(*labels: str) -> str:
    """A name that is safe in any folder and shell."""
    return "--".join(re.sub(r"[^a-z0-9]+", "-", label.lower()).strip("-")[:70] for label in labels)


def write_model(model: Block, path: Path, kind: str) -> None:
    import pyomo.environ  # noqa: F401 (registers the writers)

    with replacing(path) as scratch:
        if kind == "text":
            with scratch.open("w", encoding="utf-8") as stream:
                stream.write(f"{model.name}\n\n")
                model.pprint(ostream=stream)
        else:
            model.write(str(scratch), format=kind, io_options={"symbolic_solver_labels": True})
        for companion in set(scratch.parent.iterdir()) - {scratch}:
            shutil.move(companion, path.with_suffix(companion.suffix))
