"""The regions of one item, cut down to the ranges that a proof covers."""

from pyomo_models.cycle.scales import decay_time
from pyomo_models.kinds.item.grain import grain_of
from pyomo_models.kinds.item.problem import SingleItem
from pyomo_models.nonlinear.instances import program_of
from pyomo_models.nonlinear.scope import REACH, ProofScope, cut_down
from pyomo_models.nonlinear.subproblem import Candidate, Interval

#: The ranges do not reach far past this much decay, where the quadrature loses its accuracy.
_DECAY_LIMIT = 8.0
_TIMES = (
    "rented_time",
    "own_time",
    "own_cover",
    "shortage_time",
    "rented_empty_time",
    "supply_time",
    "rented_aged_time",
    "own_aged_time",
    "supply_aged_time",
)


def proof_scope(problem: SingleItem, winner: Candidate, precision: int) -> ProofScope:
    item, regions = problem.planned, problem.subproblems(precision)
    cycle = winner.solution.get("cycle_length") or winner.subproblem.values["cycle_length"]
    cycles = {"cycle_length": (cycle / REACH, cycle * REACH)}
    ranges: dict[str, Interval] = cycles | dict.fromkeys(_TIMES, (0.0, cycle * REACH))
    if grain := grain_of(item):
        regions = [grain.as_variable(region) for region in regions]
    if problem.form == "corrected":
        for name, prefix in (("own_time", ""), ("rented_time", "rented_")):
            longest = max(
                decay_time(item, prefix, _DECAY_LIMIT), 2 * winner.solution.get(name, 0.0)
            )
            ranges[name] = ranges[name.replace("_", "_aged_")] = (0.0, min(cycle * REACH, longest))
    if item.write_off:
        largest = max([winner.solution["order_quantity"], *(q for _, q, _ in item.price_breaks)])
        ranges["order_quantity"] = (winner.solution["order_quantity"] / REACH**2, largest * REACH)
    if item.decides_price:
        ranges["price"] = (winner.solution["price"] / REACH, winner.solution["price"] * REACH)
    regions = [cut_down(region, ranges) for region in regions]
    regions.sort(key=lambda region: region.region == winner.subproblem.region)
    covered: dict[str, Interval] = {}
    for region in regions:
        for name in program_of(region.blueprint).variable_names:
            low, high = region.bounds[name]
            lowest, highest = covered.get(name, (low, high))
            covered[name] = min(low, lowest), max(high, highest)
    # If T is an expression and not a variable, its range is a constraint.
    return ProofScope(regions, cycles | covered, {} if "cycle_length" in covered else cycles)
