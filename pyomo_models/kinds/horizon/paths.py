"""Shortest paths over a grid of times, which find the number of orders and each one's region.

A season's cost is a sum over its orders, and an order's cost c(a, b) depends only on the span that
it covers. So on a grid of times the best plan follows from the recursion

    F(0) = 0,    F(b) = min over a < b of F(a) + c(a, b).

The grid is finest where the classical lot size expects the most orders. Only spans of up to a few
expected orders are all tried, so the work grows in proportion to the number of orders.

Reference: Wagner and Whitin, Management Science 5 (1958), for the recursion.
"""

import math

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.cycle.scales import scales_of
from pyomo_models.errors import InputError
from pyomo_models.kinds.horizon.orders import SeasonOrders, SeasonPlan
from pyomo_models.kinds.horizon.problem import MAX_ORDERS
from pyomo_models.nonlinear.coroutines import Search

#: The grid has this many points for each expected order, and at least this many in all.
_PER_ORDER, _FEWEST_POINTS = 6, 36
#: Every span of up to this many expected orders is tried. Longer ones are tried in doublings.
_REACH = 2.5
_SAMPLES = 2001


def natural_times(orders: SeasonOrders) -> tuple[Floats, Floats]:
    """Return a grid of times, and how many orders the classical lot size would make by each."""
    lot, t = orders.lot, np.linspace(0, orders.length, _SAMPLES)
    base = lot.demand - lot.price_slope * (lot.price or 0.0)
    demand = np.polyval([*reversed(lot.trend), base], t) * np.exp(lot.demand_growth * t)
    demand = np.maximum(demand, 1e-3 * demand.mean()) * (lot.price or 1.0) ** -lot.price_elasticity
    varying = ("demand_linear", "demand_quadratic", "demand_cubic", "demand_growth")
    steady = dict.fromkeys((*varying, "price_slope", "price_elasticity"))
    cycle = scales_of(lot.varied(steady | {"demand": float(demand.mean())})).own_time
    orders_per_time = np.sqrt(demand / demand.mean()) / cycle
    if lot.backlog_cost is None:
        orders_per_time = np.maximum(orders_per_time, 1 / (lot.shelf_life or math.inf))
        orders_per_time = np.maximum(
            orders_per_time, demand / (math.inf if lot.can_rent else lot.capacity or math.inf)
        )
    return t, np.append(0, np.cumsum((orders_per_time[1:] + orders_per_time[:-1]) / 2 * np.diff(t)))


def spaced(times: Floats, counts: Floats, count: int) -> Floats:
    """Return the ends of `count` spans that each hold the same share of `counts`."""
    return np.interp(np.linspace(0, counts[-1], count + 1), counts, times)


def best_path(orders: SeasonOrders) -> Search[Floats | None]:
    """Return the times of the best plan on a grid, with any number of orders."""
    times, counts = natural_times(orders)
    found = None
    for _ in range(4):
        if counts[-1] > MAX_ORDERS:
            raise InputError(
                f"horizon takes about {counts[-1]:,.0f} orders, and at most {MAX_ORDERS:,} can be "
                "planned; check the units of time, or plan it in parts",
                about=["horizon"],
            )
        grid = spaced(times, counts, max(math.ceil(_PER_ORDER * counts[-1]), _FEWEST_POINTS))
        reach = math.ceil(_REACH * (len(grid) - 1) / counts[-1])
        nodes = yield from _shortest(orders, grid, reach)
        if nodes is None:
            # No path exists on this grid, so try one that is four times as fine.
            counts = 4 * np.maximum(counts, counts / counts[-1])
            continue
        found, usual = grid[nodes], np.median(np.diff(nodes))
        if usual >= _PER_ORDER / 2 and (usual < reach or reach >= len(grid) or len(nodes) == 2):
            break
        # The classical lot size was a poor guide, and this plan is a better one.
        times, counts = found, np.arange(len(found)) * (2.0 if usual == 1 else 1.0)
    return found


def _shortest(orders: SeasonOrders, grid: Floats, reach: int) -> Search[list[int] | None]:
    """Return the indices of the grid points on the shortest path, or None if there is no path."""
    last = len(grid) - 1
    steps = {*range(1, reach + 1), *(reach * 2**k for k in range(1, last.bit_length()))}
    pairs = {(max(end - step, 0), end) for end in range(1, last + 1) for step in steps}
    pairs |= {(first, last) for first in range(last)}
    firsts, ends = np.array(sorted(pairs)).T
    if not orders.values["longest_shortage"]:
        # With no shortage, a span beyond the search limits cannot be covered.
        is_within_limits = (
            grid[ends] - grid[firsts] <= orders.scales.own_limit + orders.scales.rented_limit
        )
        firsts, ends = firsts[is_within_limits], ends[is_within_limits]
    if not len(firsts):
        return None
    costs = (yield from orders.cost_spans(grid[firsts], grid[ends])).least
    best, predecessor = [0.0] + [math.inf] * last, [0] * (last + 1)
    for first, end, cost in zip(firsts.tolist(), ends.tolist(), costs.tolist(), strict=True):
        if best[first] + cost < best[end]:
            best[end], predecessor[end] = best[first] + cost, first
    nodes = [last]
    while nodes[-1]:
        nodes.append(predecessor[nodes[-1]])
    return nodes[::-1] if best[last] < math.inf else None


def best_nearby(orders: SeasonOrders, times: Floats, moves: Floats) -> Search[SeasonPlan | None]:
    """Return the best plan in which each time has moved by one of `moves`, measured in orders.

    This is a shortest path through a layer of options for each time.
    """
    count, width = len(times) - 1, len(moves)
    places = np.arange(count + 1)[:, None] + moves
    places[0], places[-1] = 0, count
    options = np.interp(places, np.arange(count + 1), times)
    begins, ends = np.broadcast_arrays(options[:-1, :, None], options[1:, None, :])
    pairs, index = np.unique(np.stack([begins.ravel(), ends.ravel()]), axis=1, return_inverse=True)
    is_forward = pairs[1] > pairs[0]
    spans = yield from orders.cost_spans(*pairs[:, is_forward])
    # The spans that run backwards all point past the end, at a cost of infinity.
    index = np.where(is_forward, np.cumsum(is_forward) - 1, -1)[index].reshape(count, width, width)
    totals, choices = np.zeros(width), []
    for costs in np.append(spans.least, np.inf)[index]:
        choices.append((totals[:, None] + costs).argmin(axis=0))
        totals = (totals[:, None] + costs).min(axis=0)
    if not np.isfinite(totals[0]):
        return None
    path = [0]
    for choice in reversed(choices):
        path.append(choice[path[-1]])
    path.reverse()
    chosen = index[np.arange(count), path[:-1], path[1:]]
    return spans.plan(options[np.arange(count + 1), path], chosen)
