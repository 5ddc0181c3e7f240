"""Cutting a batch into chunks, and solving one. The cuts depend on the input alone."""

import gc
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pyomo_models.api import solve_all, unsolved
from pyomo_models.engine.settings import Settings
from pyomo_models.errors import SolverError
from pyomo_models.result import Result

#: A chunk's load in plain rows: enough to share each call among many, in a few seconds' work.
_BUDGET = 1250
#: Problems are put in order of their likeness within so many, which bounds what waits in memory.
_WINDOW = 10_000
#: What a member of a problem, or a row for a solver that takes them singly, weighs.
_MEMBER, _SINGLY = 25, 60
#: The inputs that most often change a model's structure, the costliest to translate first.
_STRUCTURAL = (
    *("rented_holding_cost", "backlog_cost", "decay_shape", "credit_period", "price_slope"),
    *("price_elasticity", "demand_linear", "demand_growth", "decay_linear", "holding_cost_linear"),
    *("fresh_period", "write_off", "display_effect", "supply_rate"),
)
#: With more sets of those in a chunk, its translations would not all stay in memory.
_MOST_STRUCTURES = 16


def cut(problems: Sequence[Any], settings: Settings) -> list[list[int]]:
    """The problems of each chunk. Those that are alike are together, and share solver calls."""
    is_stacked = settings.solver == "ipopt" and not (
        settings.solver_options or settings.time_limit or settings.hook
    )
    least = _BUDGET if settings.prove or settings.solver == "scip" else 1 if is_stacked else _SINGLY
    chunks: list[list[int]] = []
    for first in range(0, len(problems), _WINDOW):
        window, load = range(first, min(first + _WINDOW, len(problems))), _BUDGET
        structures: set[tuple[Any, ...]] = set()
        for likeness, index in sorted((_likeness(problems[k]), k) for k in window):
            structures.add(likeness)
            if load >= _BUDGET or len(structures) > _MOST_STRUCTURES:
                chunks.append([])
                load, structures = 0, {likeness}
            chunks[-1].append(index)
            load += max(least, _weight(problems[index]))
    return chunks


def solve_chunk(problems: Sequence[Any], settings: Settings) -> list[str]:
    """Each result as JSON. A problem that raises an error fails alone."""
    try:
        with _collector_paused():
            return [as_json(result) for result in solve_all(problems, settings)]
    except SolverError:
        raise
    except Exception as error:
        if len(problems) == 1:
            message = f"solving it raised {type(error).__name__}: {error}"
            return [as_json(unsolved(problems[0], settings.solver, message, "failed"))]
    half = len(problems) // 2
    return solve_chunk(problems[:half], settings) + solve_chunk(problems[half:], settings)


def as_json(result: Result) -> str:
    return json.dumps(vars(result), allow_nan=False, check_circular=False)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A chunk's many small objects all live to its end, and scanning them costs a fifth more."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _likeness(given: Any) -> tuple[Any, ...]:
    if not isinstance(given, dict):
        return ()
    return str(given.get("model")), *[given.get(name) is None for name in _STRUCTURAL]


def _weight(given: Any) -> int:
    lists = (
        (value for value in given.values() if type(value) is list)
        if isinstance(given, dict)
        else ()
    )
    return 1 + _MEMBER * sum(map(len, lists))
