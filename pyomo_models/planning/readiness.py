"""Whether a morning's problems are ready to solve, found without solving them."""

from collections import Counter
from typing import NamedTuple

from pyomo_models.messages import Message
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.plans import validated
from pyomo_models.problems.validation import model_of
from pyomo_models.registry import MODELS


class Readiness(NamedTuple):
    titles: list[str]
    #: How many problems lack each parameter that they need.
    missing: Counter[str]
    #: The index and message of each problem that is invalid, and of each warning.
    faults: list[tuple[int, Message]]
    warnings: list[tuple[int, Message]]
    time_units: Counter[str | None]
    #: The power of time in each parameter's unit, as the first valid problem that has it says.
    shapes: dict[str, float]


def readiness_of(morning: Morning) -> Readiness:
    found = Readiness([], Counter(), [], [], Counter(), {})
    for index, entry in enumerate(morning.entries):
        found.titles.append(entry.title)
        warnings = list(entry.warnings)
        if model := model_of(entry.given, MODELS):
            found.missing.update(model.lacking(entry.values))
        problem = validated(entry)
        if isinstance(problem, Message):
            found.faults.append((index, problem))
        else:
            found.time_units[problem.time_unit] += 1
            warnings += [*problem.unit_warnings(), *problem.warnings()]
            for key in entry.values.keys() - found.shapes.keys():
                shape = declared.shape if (declared := problem.declared(key)) else ""
                found.shapes[key] = getattr(problem, shape, 1.0)
        found.warnings.extend((index, warning) for warning in warnings)
    return found
