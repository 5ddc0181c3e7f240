"""Tables that start on a cache line, on which vector instructions are faster."""

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.compiling import compiled

#: The numbers in a cache line.
_LINE = 8


def aligned_table(rows: int, columns: int) -> Floats:
    room = np.empty(rows * columns + _LINE)
    start = -_address(room) // room.itemsize % _LINE
    return room[start : start + rows * columns].reshape(rows, columns)


@compiled
def _address(array: Floats) -> int:
    """From Python, NumPy takes ten times as long to give this."""
    return array.ctypes.data
