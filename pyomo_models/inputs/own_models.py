"""Opens a model file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pyomo_models.equations.model_file import OBJECTIVE_KEYS, ModelFile
from pyomo_models.errors import InputError
from pyomo_models.formats import limits, loading, syntax
from pyomo_models.formats.decoding import decode

_MOST_BYTES = 200_000
#: This finds a key at the start of a line.
_KEY = re.compile(r"(?m)^([ \t]*)(\w+)(?=[ \t]*=(?!=))")


def load_model(source: str | os.PathLike[str] | Mapping[str, Any]) -> ModelFile:
    """Read a model file, or a mapping of the same tables. A mistake in it raises InputError.

    Give the model as the `model` of a problem. docs/models/own.md describes the format.

    >>> from pyomo_models import solve
    >>> model = load_model({
    ...     "minimise": "K*D/Q + h*Q/2",
    ...     "parameters": {"K": 50, "D": 1000, "h": 2},
    ...     "decisions": {"Q": {"min": 1, "max": 10000}},
    ... })
    >>> round(solve({"model": model, "K": 40}).policy.Q, 3)
    200.0
    """
    if isinstance(source, Mapping):
        return ModelFile(source, "model", "the model")
    if not loading.is_path(source):
        raise InputError(f"load_model takes a path or a mapping, not a {type(source).__name__}")
    path = os.fspath(source)
    with loading.naming(path):
        data = loading.bytes_of(path)
        limits.require_within(len(data), _MOST_BYTES, "bytes for a model file", "shorten it")
        tables = syntax.load_toml(_with_quoted_keys(decode(data, None, [])))
    return ModelFile(tables, Path(path).stem, path)


def _with_quoted_keys(text: str) -> str:
    """TOML takes a name such as θ only in quotes, which no analyst expects."""

    def quoted(found: re.Match[str]) -> str:
        indent, key = found.groups()
        return found[0] if key.isascii() else f'{indent}"{key}"'

    return _KEY.sub(quoted, text)


def model_file_in(model: object) -> ModelFile | None:
    """Return the model file that a caller names, or None if they name a model of ours."""
    if isinstance(model, ModelFile):
        return model
    is_path = isinstance(model, str) and any(sign in model for sign in "./\\")
    return load_model(str(model)) if is_path or isinstance(model, os.PathLike) else None


def states_a_model(record: object) -> bool:
    """Whether a record has an objective and a table of decisions, which no problem has."""
    if not isinstance(record, Mapping):
        return False
    has_objective = any(key in record for key in OBJECTIVE_KEYS)
    return has_objective and isinstance(record.get("decisions"), Mapping)
