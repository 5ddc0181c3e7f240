"""The sizes that the supplier accepts, and the discounts that they earn."""

import math

import numpy as np

from pyomo_models.common.arrays import Broadcast, Floats
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.problem import Stochastic

#: Quantities that differ by less than this share of a step are the same, written in decimal.
_ROUNDING = 1e-9


class SupplierTerms:
    def __init__(self, problem: Stochastic) -> None:
        #: Every order is a multiple of this. It is 0 for weighed goods with no packs.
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
        breaks = [
            (max(self._up(entry.quantity), self.smallest), problem.unit_cost - entry.unit_cost)
            for entry in problem.lot.price_breaks
        ]
        #: The smallest order that earns each discount, with that discount for each unit.
        self.breaks = [(size, discount) for size, discount in breaks if size <= self.largest]
        self.largest_discount = max((discount for _, discount in breaks), default=0.0)
        #: The largest order that the minimum or a price break can call for.
        self.largest_threshold = max([self.smallest, *(size for size, _ in self.breaks)])

    def nearest(self, wanted: Floats) -> Floats:
        """Return the nearest sizes that the supplier accepts, of which 0 is not one."""
        if self.step == 1:
            wanted = np.rint(wanted)
        elif self.step:
            wanted = np.rint(wanted / self.step) * self.step
        return np.minimum(np.maximum(wanted, self.smallest), self.largest)

    def rounded_up(self, wanted: Floats) -> Floats:
        """Return the next sizes up that the supplier accepts, or the largest one."""
        if self.step:
            wanted = np.ceil(wanted / self.step - _ROUNDING) * self.step
        return np.minimum(np.maximum(wanted, self.smallest), self.largest)

    def sizes_up_to(self, limit: float) -> Floats:
        """List 0 and all the sizes up to a limit. The goods must be counted."""
        highest = min(limit, self.largest)
        return np.append(0.0, np.arange(self.smallest, highest + 0.5, self.step))

    def discount(self, order: Floats) -> Broadcast:
        if not self.breaks:
            return 0.0
        each = np.zeros_like(order)
        for size, discount in self.breaks:
            each[order >= size * (1 - _ROUNDING)] = discount
        return each * order

    def _up(self, quantity: float) -> float:
        if not self.step:
            return quantity
        return self.step * math.ceil(quantity / self.step - _ROUNDING)
