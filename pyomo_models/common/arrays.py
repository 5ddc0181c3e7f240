"""Array types shared by the numerical code."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


#: One number for all rows, or an array with one for each.
Broadcast = float | Floats
