"""A region with its order tied to a whole number of packs."""

import math
from typing import Any

from pyomo_models.subproblem import Subproblem

_MOST_PACKS = 1e15


def in_packs(region: Subproblem, pack_size: float, packs: int | None = None) -> Subproblem:
    """The region with exactly `packs` packs or, for None, with their number an integer variable.

    A region whose order is fixed already is returned as it is.
    """
    blueprint: Any = region.blueprint
    if "fixed_order" in blueprint.shape.terms:
        return region
    kept = tuple(t for t in blueprint.shape.terms if t not in ("smallest_order", "largest_order"))
    fewest, most = pack_range(region, pack_size) if packs is None else (packs, packs)
    return region._replace(
        blueprint=blueprint._replace(shape=blueprint.shape._replace(terms=(*kept, "pack_size"))),
        bounds={**region.bounds, "packs": (fewest, most)},
        start={**region.start, "packs": fewest},
    )


def pack_range(region: Subproblem, pack_size: float) -> tuple[int, int]:
    values = region.values
    smallest = values.get("fixed_order") or values["smallest_order"]
    largest = values.get("fixed_order") or values.get("largest_order", math.inf)
    return round(smallest / pack_size), round(min(largest / pack_size, _MOST_PACKS))
