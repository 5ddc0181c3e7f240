"""One module for each model. A module that defines `MODEL` is found without being listed."""

import importlib
import pkgutil
from collections.abc import Mapping
from typing import Any

from pyomo_models.problems.base import Problem
from pyomo_models.problems.validation import validate


def _discover() -> dict[str, type[Problem]]:
    modules = (
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    )
    found = [vars(module)["MODEL"] for module in modules if "MODEL" in vars(module)]
    found.sort(key=lambda model: not model.source)
    return {model.model_fields["model"].default: model for model in found}


#: Every model by name, the papers first.
MODELS = _discover()


def parse(problem: Problem | Mapping[str, Any]) -> Problem:
    """A typed problem as it is, or a mapping validated into one. Raises InputError."""
    return problem if isinstance(problem, Problem) else validate(problem, MODELS)
