"""How each integral is computed.

Precision 0 is the cheapest choice that usually agrees with the checker. Where it does not,
the problem is solved again at the next precision.
"""

import math

from pyomo_models.cycle.quadrature import Rule
from pyomo_models.cycle.scales import Scales
from pyomo_models.cycle.shape import Curve, Demand, Warehouse
from pyomo_models.problems.item import Item

#: The nodes of each precision, as multiples of the first one's.
_REFINEMENT = (1, 2, 4, 7)
PRECISIONS = range(len(_REFINEMENT))
#: Closed forms lose a factor (rate × time)² of their accuracy; this leaves eleven digits.
_SMALLEST_PRODUCT = 2e-5


def stock_rule(
    item: Item, scales: Scales, demand: Demand, stores: list[Warehouse], precision: int
) -> Rule | None:
    """The quadrature rule for the stock phases, or None if their closed forms are safe."""
    if not precision and _closed_forms_are_safe(item, scales, demand, stores):
        return None
    time = max(scales.own_time, scales.rented_time)
    changes_fast = item.demand_growth < 0 or item.demand_growth * time > 1
    shapes = [getattr(item, f"{s.prefix}decay_shape") for s in stores if s.decay != "none"]
    return weibull_rule(shapes, precision, 14 if changes_fast else 8)


def weibull_rule(shapes: list[float], precision: int, fewest_nodes: int = 8) -> Rule:
    kink = min((shape for shape in shapes if shape % 1), default=math.inf)
    nodes, grade = (14, 4) if kink < 1 else (12, 3) if kink < 2 else (12, 2) if kink < 4 else (0, 1)
    if max(shapes, default=1) > 2:
        nodes += 4 if nodes else 10
    return Rule(max(nodes, fewest_nodes) * _REFINEMENT[precision], grade)


def shortage_rule(demand: Demand, curve: Curve, steepness: float, precision: int) -> Rule:
    """`steepness` is impatience times the longest shortage that the search can reach."""
    if curve in ("constant", "linear"):
        if not demand.grows:
            return Rule((demand.degree + (curve == "linear") + 3) // 2)  # exact
        return Rule(14 * _REFINEMENT[precision])
    # Few distinct panel counts, so that few models need translating.
    panels = 1 + 2 * math.ceil(math.log(max(steepness, 1.0), 16))
    return Rule((10 if demand.grows else 8) * _REFINEMENT[precision], panels=min(panels, 17))


def _closed_forms_are_safe(
    item: Item, scales: Scales, demand: Demand, stores: list[Warehouse]
) -> bool:
    if demand.degree:
        return False
    growth = item.demand_growth
    time = min(scales.own_time, scales.rented_time, item.shelf_life or math.inf)
    for store in stores:
        if store.decay not in ("none", "constant") or store.decay_grows or store.holding_degree:
            return False
        theta = getattr(item, f"{store.prefix}decay_rate")
        if not theta:
            if growth:
                return False
            continue
        slowest = min(theta, abs(growth) or theta, abs(growth + theta))
        if slowest * min(theta, abs(growth) or theta) * time**2 < _SMALLEST_PRODUCT:
            return False
        if len(stores) == 2 and not store.prefix:
            wait = max(scales.rented_time, item.cycle_length or 0.0, item.credit_period)
            cover = (item.capacity or 0.0) / scales.demand
            if theta * wait > 4 or slowest * cover < _SMALLEST_PRODUCT:
                return False
    return True
