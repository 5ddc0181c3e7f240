"""The two ordering rules that the search simulates, as tables that compiled code can follow.

The *min-max rule* orders up to its level when the stock on hand and on order is at most its
reorder point.

The *age rule* runs the stock on hand and on order forward to the delivery, at the mean demand. Of
each lot that is then left, let u be the part that the mean demand sells before it expires, and e
the excess. With r its remaining life and m the shelf life, the stock counts as

    y = Σ (w₀ + w₁·(m − r)/(m − 1) + w₂/r)·(u + w₃·e) − backlog.

If y is below the reorder point, it orders the level less y, to the nearest size that is allowed.

Source: the estimated waste of Broekmeulen and van Donselaar (2009), Computers & Operations
Research 36(11), and the weights by age of Haijema and Minner (2019), International Journal of
Production Economics 209.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from pyomo_models.checker.ordering import Inventory
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.compiling import compilable, compiled
from pyomo_models.kinds.stochastic.dynamics import Dynamics, delivery_of, demand_before, survival
from pyomo_models.kinds.stochastic.terms import OrderSizes, Quantity, nearest, rounded_up

#: The rules need this many rows to work in, beside one for each lot.
_SPARE_ROWS = 2


class Rules(NamedTuple):
    """Variants of one rule. The tables have a row for each, and their columns repeat in time."""

    dynamics: Dynamics
    is_by_age: bool
    #: For the min-max rule, the column for an order that is placed in the first period.
    first_column: int
    levels: Floats
    reorder_points: Floats
    #: For the age rule: the smallest order in each column, and each variant's w₀ to w₃.
    smallest: Floats = np.zeros(0)
    weights: Floats = np.zeros((0, 4))
    #: Orders for the first period. If there are any, they are the variants, and share one rule.
    first_orders: Floats = np.zeros(0)

    @property
    def variants(self) -> int:
        return len(self.first_orders) or len(self.levels)

    def starting_with(self, orders: Floats) -> Self:
        return self._replace(first_orders=orders)

    def __call__(self, inventory: Inventory) -> Floats:
        """Return the orders of the first variant."""
        rows = np.empty((1 + _SPARE_ROWS + len(inventory.lots), len(inventory.backlog)))
        _place_orders(self, 0, inventory, rows[1:], rows[0])
        return rows[0]


def standing_order(dynamics: Dynamics, quantity: float) -> Rules:
    """Return the rule that always orders this much beyond the backlog, or never if that is 0."""
    level = np.full((1, 1), quantity or -math.inf)
    return Rules(dynamics, True, 0, level, level, np.zeros(1), np.zeros((1, 4)))


@compilable
def place_orders(
    rules: Rules, variant: int, inventory: Inventory, spare: Floats, orders: Floats
) -> None:
    """Give the order of each path."""
    if len(rules.first_orders):
        if inventory.period == 0:
            orders[:] = rules.first_orders[variant]
            return
        variant = 0
    column = column_of(rules, inventory.period)
    level, reorder_point = rules.levels[variant, column], rules.reorder_points[variant, column]
    sizes, stock = rules.dynamics.sizes, spare[0]
    if rules.is_by_age:
        weigh_stock(rules.dynamics, rules.weights[variant], inventory, spare[1:], stock)
        smallest = rules.smallest[column]
        for path in range(len(orders)):
            order = nearest(sizes, max(level - stock[path], smallest))
            orders[path] = order if stock[path] < reorder_point else 0.0
    else:
        count_position(inventory, stock)
        for path in range(len(orders)):
            orders[path] = min_max_order(sizes, reorder_point, level, stock[path])


_place_orders = compiled(place_orders)


@compilable
def column_of(rules: Rules, period: int) -> int:
    """The age rule goes by the period of delivery, and the min-max rule by that of the order."""
    if rules.is_by_age:
        return delivery_of(rules.dynamics, period) % rules.levels.shape[1]
    return (rules.first_column + period) % rules.levels.shape[1]


@compilable
def min_max_order(
    sizes: OrderSizes, reorder_point: float, level: float, position: Quantity
) -> Quantity:
    is_due = (position <= reorder_point) & (position < level)
    return rounded_up(sizes, level - position) * is_due


@compilable
def count_position(inventory: Inventory, position: Floats) -> None:
    """Give the stock on hand and on order, less the backlog."""
    for path in range(len(position)):
        position[path] = -inventory.backlog[path]
    for lot in inventory.lots:
        quantity = inventory.stock[lot["row"]]
        for path in range(len(position)):
            position[path] += quantity[path]


@compilable
def weigh_stock(
    dynamics: Dynamics, weights: Floats, inventory: Inventory, spare: Floats, weighted: Floats
) -> None:
    """Give y. Stock is measured by how far it reaches along the cumulative mean demand."""
    today, lots = inventory.period, inventory.lots
    delivery = delivery_of(dynamics, today)
    share = 0.0 if dynamics.has_backlog else dynamics.freshest_share
    by_today = demand_before(dynamics, float(today))
    at_delivery = (1 - share) * (demand_before(dynamics, float(delivery)) - by_today)
    # With a negative weight, more stock would call for a larger order, without end.
    excess_weight = max(weights[3], 0.0)
    reach, projected = spare[0], spare[1:]
    is_projected = dynamics.decays or share > 0
    if is_projected:
        _project(dynamics, share, inventory, reach, projected)
    for path in range(len(reach)):
        reach[path] = -inventory.backlog[path]
        weighted[path] = 0.0

    for number in range(len(lots)):
        lot = lots[number]
        if lot["arrives"] > delivery or lot["last"] < today:
            continue
        quantity = projected[number] if is_projected else inventory.stock[lot["row"]]
        # Sales that are lost before a lot arrives do not come back.
        arrival = -math.inf
        if lot["arrives"] > today and not dynamics.has_backlog:
            arrival = (1 - share) * (demand_before(dynamics, float(lot["arrives"])) - by_today)
        # Until the delivery only the demand for the oldest stock counts, and after it all demand.
        by_expiry = demand_before(dynamics, lot["last"] + 1)
        expiry, weight = (1 - share) * (by_expiry - by_today), 0.0
        if lot["last"] >= delivery:
            expiry = at_delivery + by_expiry - demand_before(dynamics, float(delivery))
            weight = _weight(weights, dynamics.life, lot["last"] - delivery + 1)
        for path in range(len(reach)):
            before = reach[path]
            # An empty lot must change nothing, as one simulation lists it and another does not.
            start = max(before, arrival) if quantity[path] > 0 else before
            unlimited = start + quantity[path]
            after = min(unlimited, expiry)
            usable = max(after, at_delivery) - max(before, at_delivery)
            weighted[path] += weight * (usable + excess_weight * (unlimited - after))
            reach[path] = after

    if dynamics.has_backlog:
        for path in range(len(reach)):
            weighted[path] -= max(at_delivery - reach[path], 0.0)


@compilable
def _project(
    dynamics: Dynamics, share: float, inventory: Inventory, wanted: Floats, projected: Floats
) -> None:
    """Give what decay and the freshest-first demand leave of each lot until the delivery."""
    today = inventory.period
    delivery = served_from = delivery_of(dynamics, today)
    wanted[:] = 0.0
    for number in range(len(inventory.lots) - 1, -1, -1):
        lot = inventory.lots[number]
        if lot["arrives"] > delivery:
            continue
        quantity, left = inventory.stock[lot["row"]], projected[number]
        first, surviving = max(lot["arrives"], today), 1.0
        if dynamics.decays:
            surviving = survival(dynamics.decay, first - lot["born"], float(delivery - first))
        for path in range(len(left)):
            left[path] = surviving * quantity[path]
        if share and first < delivery:
            until = demand_before(dynamics, float(served_from))
            newly = share * max(until - demand_before(dynamics, float(first)), 0.0)
            served_from = min(first, served_from)
            for path in range(len(left)):
                taken = min(left[path], wanted[path] + newly)
                left[path] -= taken
                wanted[path] += newly - taken


@compilable
def _weight(weights: Floats, life: float, remaining: float) -> float:
    age = max(life - remaining, 0.0) / (life - 1) if 1 < life < math.inf else 0.0
    return max(weights[0] + weights[1] * age + weights[2] / remaining, 0.0)
