"""Cutting a batch into chunks, and solving one. The cuts depend on the input alone."""

import gc
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pyomo_models.api import solve_all, unsolved
from pyomo_models.errors import SolverError
from pyomo_models.result import Result
from pyomo_models.settings import Settings

#: Plain rows to a chunk: enough to fill IPOPT's stacks, and about a second's work.
_BUDGET = 1000
#: What a further mix of parameters costs when it is first met.
_TRANSLATION = 100
#: Inputs that bring quadrature, a survey for several optima, or further solves.
_COSTLY = frozenset(
    (
        "break_1_quantity",
        "current_order_quantity",
        "decay_linear",
        "decay_shape",
        "demand_cubic",
        "demand_linear",
        "impatience",
        "pack_size",
        "price_elasticity",
        "price_slope",
    )
)


def cut(problems: Sequence[Any], settings: Settings) -> list[range]:
    is_stacked = settings.solver == "ipopt" and not (
        settings.solver_options or settings.time_limit or settings.hook
    )
    least = _BUDGET if settings.prove or settings.solver == "scip" else 1 if is_stacked else 50
    chunks, start, load = [], 0, 0
    layouts: set[tuple[str, ...]] = set()
    for index, given in enumerate(problems, start=1):
        load += max(least, _weight(given))
        if isinstance(given, dict) and (layout := tuple(given)) not in layouts:
            load += _TRANSLATION * bool(layouts)
            layouts.add(layout)
        if load >= _BUDGET or index == len(problems):
            chunks.append(range(start, index))
            start, load = index, 0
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


def _weight(given: Any) -> int:
    if not isinstance(given, dict):
        return 1
    if isinstance(buyers := given.get("buyers"), list):
        return 100 * len(buyers)
    return 1 + 2 * len(_COSTLY.intersection(given)) ** 2
