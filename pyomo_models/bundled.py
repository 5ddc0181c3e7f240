"""The example problems and printed figures that ship with the package."""

import tomllib
from pathlib import Path
from typing import Any

from pyomo_models.errors import InputError

_PACKAGE = Path(__file__).parent
# A wheel carries data/ inside the package; a checkout keeps it next door.
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"


def model_data(model: str) -> dict[str, Any]:
    """A model's data file: its examples and, for a paper, the figures that it prints."""
    return tomllib.loads((DATA / f"{model}.toml").read_text(encoding="utf-8"))


def example_problem(model: str, key: str | None = None) -> dict[str, Any]:
    """The bundled example called `key`, or else the model's first, as a problem mapping."""
    examples = model_data(model)["examples"]
    example = examples[key or next(iter(examples))]
    return {"name": example["name"], "model": model, **example["problem"]}


def model_file_text(paper: str) -> str:
    """A paper's corrected form as a model file, or with no paper a short one to start from."""
    files = {path.stem: path for path in sorted((DATA / "models").glob("*.toml"))}
    start = files.pop("start")
    if paper and paper not in files:
        raise InputError(f"there is no model file for {paper!r}; choose from {', '.join(files)}")
    return files.get(paper, start).read_text(encoding="utf-8")
