"""Cutting a batch into chunks, and solving one. The cuts depend on the input alone."""

import json
from collections.abc import Sequence
from contextlib import suppress

from pydantic_core import from_json, to_json

from pyomo_models.api import outcomes_of, unsolved
from pyomo_models.common.memory import collector_paused
from pyomo_models.engine.job import Outcome
from pyomo_models.engine.settings import Settings
from pyomo_models.errors import SolverError
from pyomo_models.messages import Message, fault, fault_of
from pyomo_models.registry import traits_of

#: The work in a chunk, in plain rows. It takes a few seconds, and shares each solver call widely.
_BUDGET = 1250
#: Problems are sorted by structure within windows of this size, which bounds the results that wait
#: in memory.
_WINDOW = 10_000
#: The work of one member of a problem, and of one row for a solver that takes rows singly.
_MEMBER, _UNSTACKED = 25, 60
#: The inputs that most often change a model's structure, the costliest to translate first.
_STRUCTURAL = (
    *("rented_holding_cost", "backlog_cost", "decay_shape", "credit_period", "price_slope"),
    *("price_elasticity", "demand_linear", "demand_growth", "decay_linear", "holding_cost_linear"),
    *("fresh_period", "write_off", "display_effect", "supply_rate"),
)
#: With more structures than this in a chunk, its translations would not all stay in the cache.
_MOST_STRUCTURES = 16


def cut(problems: Sequence[object], settings: Settings) -> list[list[int]]:
    """Return the indices of each chunk's problems.

    Alike problems go together, to share solver calls.
    """
    is_stacked = settings.solver == "ipopt" and not (
        settings.solver_options or settings.time_limit or settings.hook
    )
    least = 1 if is_stacked else _UNSTACKED
    if settings.prove or settings.solver == "scip":
        least = _BUDGET
    chunks: list[list[int]] = []
    for first in range(0, len(problems), _WINDOW):
        window, load = range(first, min(first + _WINDOW, len(problems))), _BUDGET
        structures: set[tuple[str | bool, ...]] = set()
        for structure, index in sorted((_structure(problems[k]), k) for k in window):
            structures.add(structure)
            if load >= _BUDGET or len(structures) > _MOST_STRUCTURES:
                chunks.append([])
                load, structures = 0, {structure}
            chunks[-1].append(index)
            load += max(least, _weight(problems[index]))
    return chunks


def solve_chunk(problems: Sequence[object], settings: Settings) -> list[str]:
    """Return each outcome as JSON.

    After an error the chunk is halved, so that one problem fails alone.
    """
    try:
        with collector_paused():
            return list(map(_as_json, outcomes_of(problems, settings)))
    except SolverError:
        raise
    except Exception as error:
        if len(problems) == 1:
            sentence = f"solving it raised {type(error).__name__}: {error}"
            return [failed(settings, problems[0], sentence, fault_of(error).code)]
    half = len(problems) // 2
    return solve_chunk(problems[:half], settings) + solve_chunk(problems[half:], settings)


def failed(settings: Settings, problem: object, sentence: str, code: str = "worker-lost") -> str:
    return _as_json(unsolved(problem, settings.solver, fault(code, sentence), "failed"))


def _as_json(outcome: Outcome) -> str:
    """Pydantic's JSON is several times as fast as Python's, which is left with the odd cases.

    Those are a name that is no Unicode, and a figure that is not finite, which is an error.
    """
    with suppress(ValueError):
        text = to_json(outcome).decode()
        if "NaN" not in text and "Infinity" not in text:
            return text
    return json.dumps(outcome, allow_nan=False, check_circular=False)


def outcome_from(text: str) -> Outcome:
    try:
        answer, warnings, found = from_json(text)
    except ValueError:
        answer, warnings, found = json.loads(text)
    return Outcome(
        answer, list(map(Message.from_json, warnings)), found and Message.from_json(found)
    )


def _structure(given: object) -> tuple[str | bool, ...]:
    if not isinstance(given, dict):
        return ()
    return str(given.get("model")), *[given.get(name) is None for name in _STRUCTURAL]


def _weight(given: object) -> int:
    """Estimate a problem's work in plain rows, by the lengths of its lists."""
    if not isinstance(given, dict):
        return 1
    traits = traits_of(given.get("model"))
    if traits.quick_work and given.get("method") == "quick":
        return traits.quick_work
    listed = sum(len(value) for value in given.values() if type(value) is list)
    return max(traits.work, 1 + _MEMBER * listed)
