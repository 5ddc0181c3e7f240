"""The sizes that the supplier accepts, and the discounts that they earn."""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from pyomo_models.common.arrays import Broadcast, Floats
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.compiling import compilable
from pyomo_models.kinds.stochastic.problem import Stochastic

#: Quantities that differ by less than this share of a step are the same, written in decimal.
_ROUNDING = 1e-9

#: Compiled code passes one quantity at a time, and Python an array of them.
Quantity = TypeVar("Quantity", float, Floats)


class OrderSizes(NamedTuple):
    #: Every order is a multiple of this. It is 0 for weighed goods with no packs.
    step: float
    smallest: float
    largest: float


@compilable
def nearest(sizes: OrderSizes, wanted: Quantity) -> Quantity:
    """Return the nearest size that the supplier accepts, which is never 0."""
    if sizes.step:
        wanted = np.rint(wanted / sizes.step) * sizes.step
    return np.minimum(np.maximum(wanted, sizes.smallest), sizes.largest)


@compilable
def rounded_up(sizes: OrderSizes, wanted: Quantity) -> Quantity:
    """Return the next size up that the supplier accepts, or the largest one."""
    if sizes.step:
        wanted = np.ceil(wanted / sizes.step - _ROUNDING) * sizes.step
    return np.minimum(np.maximum(wanted, sizes.smallest), sizes.largest)


class SupplierTerms:
    def __init__(self, problem: Stochastic) -> None:
        self.step = problem.pack_size or (1.0 if problem.whole_units else 0.0)
        self.smallest = self._up(max(problem.min_order, self.step))
        self.largest = math.inf
        if problem.max_order is not None:
            self.largest = -self._up(-problem.max_order)
        if self.smallest > self.largest:
            raise InputError(
                f"max_order is {problem.max_order:g}, but min_order and pack_size need at least "
                f"{self.smallest:g}",
                cure="raise it, or leave it out",
                about=["max_order", "min_order", "pack_size"],
            )
        self.sizes = OrderSizes(float(self.step), float(self.smallest), float(self.largest))
        breaks = [
            (max(self._up(entry.quantity), self.smallest), problem.unit_cost - entry.unit_cost)
            for entry in problem.lot.price_breaks
        ]
        #: The smallest order that earns each discount, with that discount for each unit.
        self.breaks = [(size, discount) for size, discount in breaks if size <= self.largest]
        #: The same as a table, whose first row is the smallest order with no discount.
        self.tiers: Floats = np.array([(self.smallest, 0.0), *self.breaks], dtype=float)
        self.largest_discount = max((discount for _, discount in breaks), default=0.0)
        #: The largest order that the minimum or a price break can call for.
        self.largest_threshold = max([self.smallest, *(size for size, _ in self.breaks)])

    def nearest(self, wanted: Floats) -> Floats:
        return nearest(self.sizes, wanted)

    def rounded_up(self, wanted: Floats) -> Floats:
        return rounded_up(self.sizes, wanted)

    def sizes_up_to(self, limit: float) -> Floats:
        """List 0 and all the sizes up to a limit. The goods must be counted."""
        highest = min(limit, self.largest)
        return np.append(0.0, np.arange(self.smallest, highest + 0.5, self.step))

    def discount(self, orders: Floats) -> Broadcast:
        return discount_on(self.tiers, orders) if self.breaks else 0.0

    def _up(self, quantity: float) -> float:
        if not self.step:
            return quantity
        return self.step * math.ceil(quantity / self.step - _ROUNDING)


@compilable
def discount_on(tiers: Floats, order: Quantity) -> Quantity:
    """Return the discount that a whole order earns. A larger order earns no less on each unit."""
    each = 0.0 * order
    for tier in range(1, len(tiers)):
        is_reached = order >= tiers[tier, 0] * (1 - _ROUNDING)
        each = np.maximum(each, is_reached * tiers[tier, 1])
    return each * order
