"""A region with its order tied to a whole number of packs."""

from pyomo_models.cycle.terms import OPEN
from pyomo_models.kinds.item.model import with_term
from pyomo_models.kinds.item.search_space import surveyed_at_fixed_order
from pyomo_models.nonlinear.subproblem import Candidate, Subproblem
from pyomo_models.problems.lot import Lot

_MOST_PACKS = 1e15


def in_packs(region: Subproblem, pack_size: float) -> Subproblem:
    """Return the region with its number of packs as an integer variable, unless that is fixed."""
    fewest, most = pack_range(region, pack_size)
    if fewest == most:
        return region
    unbounded = {name: OPEN[name] for name in ("smallest_order", "largest_order")}
    return region._replace(
        blueprint=with_term(region.blueprint, "pack_size"),
        values={**region.values, **unbounded},
        bounds={**region.bounds, "packs": (fewest, most)},
        start={**region.start, "packs": fewest},
    )


def pack_range(region: Subproblem, pack_size: float) -> tuple[int, int]:
    """Return the fewest and the most packs that an order in this region can have."""
    smallest, largest = region.values["smallest_order"], region.values["largest_order"]
    return round(smallest / pack_size), round(min(largest / pack_size, _MOST_PACKS))


def at_packs(region: Subproblem, item: Lot, count: int, near: Candidate) -> Subproblem:
    """Return the region with its order fixed at `count` packs, started near a known policy."""
    quantity, surveyed = count * (item.pack_size or 1.0), surveyed_at_fixed_order(item)
    return region._replace(
        values={**region.values, "smallest_order": quantity, "largest_order": quantity},
        start={n: max(near.solution.get(n, 0.0), 0.02 * size) for n, size in region.start.items()},
        surveyed=region.surveyed if surveyed is None or region.surveyed == () else surveyed,
        boundary="",
    )
