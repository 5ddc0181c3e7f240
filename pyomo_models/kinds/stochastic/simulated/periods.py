"""The steps of one period, on many paths at once.

Each inner loop runs over the paths of one lot, with no branch, so that the processor takes several
paths in one instruction. That is why a step is a few short loops, and not one long one.
"""

import math
from typing import NamedTuple

import numpy as np

from pyomo_models.checker import ordering as flow
from pyomo_models.common.arrays import Floats, Records
from pyomo_models.kinds.stochastic.compiling import aligned_table, compilable
from pyomo_models.kinds.stochastic.dynamics import (
    Dynamics,
    delivery_of,
    demand_before,
    last_sale_of,
    survival,
)
from pyomo_models.kinds.stochastic.simulated.demand_table import DemandTable, expected_shortages
from pyomo_models.kinds.stochastic.simulated.spoilage import draw_spoiled
from pyomo_models.kinds.stochastic.terms import discount_on

#: A period and a rule need this many rows to work in, beside one for each lot.
_SPARE_ROWS = 3


class Scenario(NamedTuple):
    """All that the variants of a rule have in common, beside the dynamics."""

    order_costs: Floats
    tiers: Floats
    table: DemandTable
    #: The demand by period (rows) and path, and the part of it that takes the freshest stock.
    demand: Floats
    freshest: Floats
    spoilage_seed: int
    #: The weight of each period in the result.
    weights: Floats
    #: A search charges the shortage that is expected of the stock, and not the one that is drawn.
    #: It also leaves out the flows that cost nothing, which are the deliveries and the demand.
    is_search: bool


class PathShelves(NamedTuple):
    """The state of every path. The lots in use come first, and the rest keep the free rows."""

    lots: Records
    stock: Floats
    backlog: Floats
    #: The orders of this period, and the weighted sum of each flow over the periods so far.
    orders: Floats
    sums: Floats
    spare: Floats


def empty_shelves(dynamics: Dynamics, given: int, periods: int, paths: int) -> PathShelves:
    """Make room for so many given lots, and for all the orders that can be held at once."""
    on_hand = 2 if dynamics.is_ageless else int(min(dynamics.life, periods))
    rows, flows = given + dynamics.lead_time + on_hand + 1, len(flow.PeriodFlows._fields)
    table = aligned_table(2 + flows + 2 * rows + _SPARE_ROWS, paths)
    sums, rest = table[2 : 2 + flows], table[2 + flows :]
    return PathShelves(np.empty(rows, flow.LOT), rest[:rows], table[0], table[1], sums, rest[rows:])


@compilable
def run_period(
    dynamics: Dynamics, scenario: Scenario, shelves: PathShelves, held: int, period: int
) -> int:
    """Place the orders and carry out a period. `held` lots are in use; return how many then are."""
    weight, due = scenario.weights[period], delivery_of(dynamics, period)
    orders, sums = shelves.orders, shelves.sums
    if due >= 0 and _is_any(orders):
        held = _add_lot(shelves, held, due, last_sale_of(dynamics, due), orders)
        _charge_orders(scenario, due % dynamics.periods, orders, weight, sums)
    if not scenario.is_search:
        _count_deliveries(shelves, held, period, weight)
    held = _receive(dynamics, shelves, held, period, weight, sums)
    _sell(dynamics, scenario, shelves, held, period, sums)
    held = _remove_expired(shelves, held, period, period, weight, sums[flow.WRITTEN_OFF])
    _add_on_hand(shelves, held, period, weight, sums[flow.CLOSING_STOCK])
    if dynamics.decays:
        _decay(dynamics, scenario, shelves, held, period, sums[flow.SPOILED])
    if not dynamics.is_long_run and period == dynamics.periods - 1:
        _run_out(dynamics, shelves, held, weight, sums)
    return held


@compilable
def _charge_orders(
    scenario: Scenario, phase: int, orders: Floats, weight: float, sums: Floats
) -> None:
    order_cost, costs = weight * scenario.order_costs[phase], sums[flow.ORDER_COST]
    if order_cost:
        for path in range(len(orders)):
            costs[path] += order_cost if orders[path] > 0 else 0.0
    if len(scenario.tiers) > 1:
        for path in range(len(orders)):
            sums[flow.DISCOUNT, path] += weight * discount_on(scenario.tiers, orders[path])


@compilable
def _count_deliveries(shelves: PathShelves, held: int, period: int, weight: float) -> None:
    for lot in shelves.lots[:held]:
        if lot["is_ordered"] and lot["arrives"] == period:
            _add(shelves.sums[flow.DELIVERY], weight, shelves.stock[lot["row"]])


@compilable
def _receive(
    dynamics: Dynamics, shelves: PathShelves, held: int, period: int, weight: float, sums: Floats
) -> int:
    """Serve the backlog from what has arrived, and write off what cannot be kept."""
    held = _remove_expired(shelves, held, period, period - 1, weight, sums[flow.WRITTEN_OFF])
    if dynamics.is_ageless:
        held = _merge_lasting(shelves, held, period)
    if dynamics.has_backlog:
        _take(shelves, held, period, shelves.backlog, False)
    if dynamics.capacity < math.inf:
        excess = shelves.spare[0]
        excess[:] = 0.0
        _add_on_hand(shelves, held, period, 1.0, excess)
        for path in range(len(excess)):
            excess[path] = max(excess[path] - dynamics.capacity, 0.0)
        _add(sums[flow.WRITTEN_OFF], weight, excess)
        _take(shelves, held, period, excess, False)
    return held


@compilable
def _sell(
    dynamics: Dynamics,
    scenario: Scenario,
    shelves: PathShelves,
    held: int,
    period: int,
    sums: Floats,
) -> None:
    weight, demand = scenario.weights[period], scenario.demand[period]
    stock, unmet, expected = shelves.spare[0], shelves.spare[1], shelves.spare[2]
    is_expected = scenario.is_search and weight > 0
    if is_expected:
        stock[:] = 0.0
        _add_on_hand(shelves, held, period, 1.0, stock)
        expected_shortages(
            scenario.table, period % dynamics.periods, dynamics.is_whole, stock, expected
        )
    else:
        _add(sums[flow.DEMAND], weight, demand)

    if dynamics.freshest_share:
        freshest = scenario.freshest[period]
        _copy(unmet, freshest)
        _take(shelves, held, period, unmet, True)
        for path in range(len(unmet)):
            unmet[path] += demand[path] - freshest[path]
    else:
        _copy(unmet, demand)
    _take(shelves, held, period, unmet, False)

    charged = expected if is_expected else unmet
    _add(sums[flow.UNMET], weight, charged)
    if dynamics.has_backlog:
        _add(sums[flow.BACKLOG], weight, shelves.backlog)
        _add(sums[flow.BACKLOG], weight, charged)
        _add(shelves.backlog, 1.0, unmet)


@compilable
def _decay(
    dynamics: Dynamics,
    scenario: Scenario,
    shelves: PathShelves,
    held: int,
    period: int,
    total: Floats,
) -> None:
    spoiled = shelves.spare[0]
    for lot in shelves.lots[:held]:
        if lot["arrives"] > period:
            continue
        quantity = shelves.stock[lot["row"]]
        chance = 1 - survival(dynamics.decay, period - lot["born"], 1.0)
        if dynamics.is_whole:
            # A lot gets the same draws under every variant, wherever it stands in the list.
            number = lot["arrives"] if lot["is_ordered"] else -1 - lot["row"]
            key = scenario.spoilage_seed, period, number
            draw_spoiled(quantity, chance, key, scenario.is_search, spoiled)
        else:
            for path in range(len(quantity)):
                spoiled[path] = chance * quantity[path]
        _add(quantity, -1.0, spoiled)
        _add(total, scenario.weights[period], spoiled)


@compilable
def _run_out(
    dynamics: Dynamics, shelves: PathShelves, held: int, weight: float, sums: Floats
) -> None:
    """Sell what is left after a forecast at the mean demand, oldest first."""
    sold, expiring = shelves.spare[0], shelves.spare[1]
    sold[:] = 0.0
    expiring[:] = 0.0
    by_the_end = demand_before(dynamics, float(dynamics.periods))
    for lot in shelves.lots[:held]:
        quantity = shelves.stock[lot["row"]]
        demand = demand_before(dynamics, lot["last"] + 1) - by_the_end
        for path in range(len(sold)):
            selling = min(quantity[path], demand - sold[path])
            sold[path] += selling
            expiring[path] += quantity[path] - selling
    _add(sums[flow.RUN_OUT_WASTE], weight, expiring)
    _add(sums[flow.LEFT_OVER], weight, sold)
    _add(sums[flow.ABANDONED], weight, shelves.backlog)


# The list of lots


@compilable
def _add_lot(shelves: PathShelves, held: int, arrives: int, last: float, quantity: Floats) -> int:
    """Put an order into the list, which is in the order of expiry and then of age."""
    lots, row, place = shelves.lots, shelves.lots[held]["row"], held
    while place and (lots[place - 1]["last"], lots[place - 1]["born"]) > (last, float(arrives)):
        lots[place] = lots[place - 1]
        place -= 1
    lot = lots[place]
    lot["arrives"], lot["last"], lot["born"] = arrives, last, arrives
    lot["is_ordered"], lot["row"] = True, row
    _copy(shelves.stock[row], quantity)
    return held + 1


@compilable
def _drop_lot(lots: Records, held: int, number: int) -> int:
    row = lots[number]["row"]
    for later in range(number + 1, held):
        lots[later - 1] = lots[later]
    lots[held - 1]["row"] = row
    return held - 1


@compilable
def _remove_expired(
    shelves: PathShelves, held: int, period: int, last: int, weight: float, written_off: Floats
) -> int:
    """Write off the lots on hand that cannot be sold after the period `last`."""
    lots, number = shelves.lots, 0
    while number < held and lots[number]["last"] <= last:
        if lots[number]["arrives"] > period:
            number += 1
            continue
        _add(written_off, weight, shelves.stock[lots[number]["row"]])
        held = _drop_lot(lots, held, number)
    # An old lot that is sold out on every path would only slow the simulation down.
    while last == period and held and not _is_any(shelves.stock[lots[0]["row"]]):
        held = _drop_lot(lots, held, 0)
    return held


@compilable
def _merge_lasting(shelves: PathShelves, held: int, period: int) -> int:
    """Keep all the stock on hand that never expires in one lot."""
    lots, kept_row, number = shelves.lots, -1, 0
    while number < held:
        lot = lots[number]
        is_lasting = lot["arrives"] <= period and lot["last"] == math.inf
        if is_lasting and kept_row >= 0:
            _add(shelves.stock[kept_row], 1.0, shelves.stock[lot["row"]])
            held = _drop_lot(lots, held, number)
        else:
            kept_row = lot["row"] if is_lasting else kept_row
            number += 1
    return held


@compilable
def _take(
    shelves: PathShelves, held: int, period: int, wanted: Floats, freshest_first: bool
) -> None:
    """Take units from the lots on hand, and leave in `wanted` those that they lack."""
    for number in range(held):
        lot = shelves.lots[held - 1 - number if freshest_first else number]
        if lot["arrives"] > period:
            continue
        if not _is_any(wanted):
            return
        quantity = shelves.stock[lot["row"]]
        for path in range(len(wanted)):
            taken = min(quantity[path], wanted[path])
            quantity[path] -= taken
            wanted[path] -= taken


@compilable
def _add_on_hand(
    shelves: PathShelves, held: int, period: int, weight: float, total: Floats
) -> None:
    for lot in shelves.lots[:held]:
        if lot["arrives"] <= period:
            _add(total, weight, shelves.stock[lot["row"]])


# Rows of paths


@compilable
def _add(total: Floats, weight: float, values: Floats) -> None:
    if weight:
        for path in range(len(total)):
            total[path] += weight * values[path]


@compilable
def _copy(target: Floats, values: Floats) -> None:
    for path in range(len(target)):
        target[path] = values[path]


@compilable
def _is_any(values: Floats) -> bool:
    if values[0] > 0:
        return True
    # Counting them all is vectorised, and a loop that stops at the first is not.
    count = 0
    for path in range(len(values)):
        count += values[path] > 0
    return count > 0
