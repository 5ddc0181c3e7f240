"""The best policy as an ordering rule, which looks its orders up in the tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_models.checker.ordering import Inventory
from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.kinds.stochastic.exact.iteration import StageDecisions
from pyomo_models.kinds.stochastic.exact.process import Process


@dataclass(frozen=True)
class TableRule:
    """It holds for the paths that start from the given lots, as the tables list only those."""

    process: Process
    decisions: Sequence[StageDecisions]

    def __call__(self, inventory: Inventory) -> Floats:
        process, today = self.process, inventory.period
        index = process.index_of(today)
        stage = process.stages[index]
        # A backlog beyond the limit is too rare to matter, and gets the order of the largest one.
        keys = -np.minimum(inventory.backlog, process.limits.backlog)
        arriving = np.zeros((process.system.lead_time, len(keys)))
        keys = keys.astype(np.int64)
        for parcel in inventory.parcels:
            if parcel.arrives < today:
                keys += parcel.quantity.astype(np.int64) * self._place(parcel.last - today)
            elif parcel.is_ordered:
                arriving[parcel.arrives - today] = parcel.quantity
        states = _nearest(stage.survivors, keys)
        for sizes, orders in zip(stage.sizes, arriving, strict=False):
            states = states * len(sizes) + _nearest(sizes, orders)
        return stage.sizes[-1][self.choices(index, states)]

    def choices(self, index: int, states: Indices) -> Indices:
        return self.decisions[index].choices[states]

    def _place(self, periods_left: float) -> int:
        """Return the value of one unit in a key."""
        shelves = self.process.shelves
        return 1 if shelves.ages == 1 else int(shelves.places[-1 - int(periods_left)])


def _nearest(listed: Floats | Indices, wanted: Floats | Indices) -> Indices:
    return np.minimum(np.searchsorted(listed, wanted), len(listed) - 1)
