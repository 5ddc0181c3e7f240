"""Chooses how each integral of a cycle is computed: in closed form, or by which quadrature rule.

The closed forms divide by the decay and growth rates, so they lose digits where rate × time is
small. Precision 0 is the cheapest choice that usually agrees with the checker. If it does not, the
problem is solved again at the next precision, with more nodes.
"""

import math

from pyomo_models.cycle.durations import longest_shortage
from pyomo_models.cycle.scales import Scales
from pyomo_models.cycle.shape import Curve, DecayLaw, Demand, Shortage, Warehouse
from pyomo_models.nonlinear.quadrature import Rule
from pyomo_models.problems.lot import Lot

#: The nodes of each precision, as multiples of the first one's.
_REFINEMENT = (1, 2, 4, 7)
#: Closed forms lose a factor (rate × time)² of their accuracy; this leaves eleven digits.
_SMALLEST_PRODUCT = 2e-5
#: The inputs that the closed forms of the stock phases are known to be right for.
_CLOSED_FORMS_ALLOW = frozenset(
    (
        *("demand", "demand_growth", "price", "price_slope", "price_elasticity", "order_cost"),
        *("unit_cost", "holding_cost", "holding_rate", "decay_rate", "capacity", "objective"),
        *("rented_holding_cost", "rented_decay_rate", "backlog_cost", "lost_sale_cost"),
        *("backlog_curve", "backlog_share", "impatience", "credit_period", "interest_charged"),
        *("interest_earned", "cycle_length", "max_cycle_length", "stock_share", "order_quantity"),
        *("current_cycle_length", "disposal_cost", "write_off", "break_kind", "cycle_step"),
        *("shelf_life", "min_order", "pack_size", "lead_time", "current_order_quantity", "breaks"),
    )
)
#: These inputs of one warehouse do not rule out the closed forms of the other.
_OF_ONE_STORE = ("decay_shape", "decay_linear", "holding_cost_linear", "holding_cost_quadratic")
_ALLOWED = {
    prefix: _CLOSED_FORMS_ALLOW | {other + name for name in _OF_ONE_STORE}
    for prefix, other in (("", "rented_"), ("rented_", ""))
}


def demand_of(lot: Lot) -> Demand:
    responses = bool(lot.price_slope), bool(lot.price_elasticity)
    return Demand(_degree(*lot.trend), bool(lot.demand_growth), *responses)


def warehouse_of(
    lot: Lot, scales: Scales, prefix: str, precision: int, is_shared: bool
) -> Warehouse:
    """`is_shared` says that the lot is split between both warehouses."""
    given = lot.__dict__
    rate, shape = given[f"{prefix}decay_rate"], given[f"{prefix}decay_shape"]
    rule = None
    if precision or not _closed_forms_are_safe(lot, scales, prefix, is_shared):
        time = max(scales.own_time, scales.rented_time)
        changes_fast = (
            lot.demand_growth < 0 or max(lot.demand_growth, lot.display_effect) * time > 1
        )
        # Rented stock also meets the sales that the own stock on display draws as it decays.
        shapes = [shape if rate else 1]
        if lot.display_effect and lot.decay_rate:
            shapes.append(lot.decay_shape)
        rules = (weibull_rule(one, precision, 14 if changes_fast else 8) for one in shapes)
        rule = max(rules, key=lambda one: (one.grade, one.nodes))
    holding = _degree(
        given[f"{prefix}holding_cost_linear"], given[f"{prefix}holding_cost_quadratic"]
    )
    return Warehouse(
        prefix, decay_law(rate, shape), bool(given[f"{prefix}decay_linear"]), holding, rule
    )


def decay_law(rate: float, shape: float) -> DecayLaw:
    if not rate:
        return "none"
    if shape == 1:
        return "constant"
    return "steep" if shape < 1 else "weibull"


def weibull_rule(shape: float, precision: int, fewest_nodes: int = 8) -> Rule:
    """Choose a rule for exp(t**shape). A fractional power has a kink at 0, worst if it is small."""
    is_smooth = shape % 1 == 0 or shape >= 4
    if is_smooth:
        nodes, grade = (10 if shape > 2 else 0), 1
    elif shape < 1:
        nodes, grade = 14, 4
    elif shape < 2.5:
        nodes, grade = 12, 3
    else:
        nodes, grade = 16, 2
    return Rule(max(nodes, fewest_nodes) * _REFINEMENT[precision], grade)


def shortage_of(lot: Lot, scales: Scales, demand: Demand, precision: int) -> Shortage | None:
    longest = min(longest_shortage(lot), scales.shortage_limit)
    if not longest:
        return None
    varies = lot.impatience and (lot.backlog_share or lot.backlog_curve == "linear")
    curve: Curve = lot.backlog_curve if varies else "constant"
    is_polynomial = curve in ("constant", "linear")
    if is_polynomial and not demand.grows:
        return Shortage(curve)
    rates = [abs(lot.demand_growth)] if demand.grows else []
    if not is_polynomial:
        rates.append(abs(lot.impatience + lot.demand_growth))
    # Each moment in the closed forms loses another factor of rate × time.
    moments = demand.degree + (3 if curve == "linear" else 2)
    accuracy_left = (min(rates) * scales.own_time) ** moments
    has_closed_form = curve != "hyperbolic" or not (demand.degree or demand.grows)
    if has_closed_form and not precision and accuracy_left >= _SMALLEST_PRODUCT * 10**demand.degree:
        return Shortage(curve)
    if is_polynomial:
        return Shortage(curve, Rule(14 * _REFINEMENT[precision]))
    # The panels grow in steps of two, so that few different models need translating.
    panels = 1 + 2 * math.ceil(math.log(max(abs(lot.impatience) * longest, 1.0), 16))
    nodes = (10 if demand.grows else 8) * _REFINEMENT[precision]
    return Shortage(curve, Rule(nodes, panels=min(panels, 17)))


def _degree(*coefficients: float) -> int:
    powers = [power for power, size in enumerate(coefficients, start=1) if size]
    return powers[-1] if powers else 0


def _closed_forms_are_safe(lot: Lot, scales: Scales, prefix: str, is_shared: bool) -> bool:
    """Whether the closed forms apply to this warehouse, and keep enough digits."""
    if not lot.features <= _ALLOWED[prefix]:
        return False
    growth, theta = lot.demand_growth, getattr(lot, f"{prefix}decay_rate")
    if not theta:
        return not growth
    time = min(scales.own_time, scales.rented_time, lot.shelf_life or math.inf)
    slowest = min(theta, abs(growth) or theta, abs(growth + theta))
    if slowest * min(theta, abs(growth) or theta) * time**2 < _SMALLEST_PRODUCT:
        return False
    if is_shared and not prefix:
        wait = max(scales.rented_time, lot.cycle_length or 0.0, lot.credit_period)
        cover = (lot.capacity or 0.0) / scales.demand
        return theta * wait <= 4 and slowest * cover >= _SMALLEST_PRODUCT
    return True
