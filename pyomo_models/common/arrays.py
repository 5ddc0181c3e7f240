"""Array types shared by the numerical code, and ways to spare long arrays a copy."""

from collections.abc import Sequence
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Array = TypeVar("Array", bound=NDArray[Any])


#: One number for all rows, or an array with one for each.
Broadcast = float | Floats


def end_to_end(arrays: Sequence[Array]) -> Array:
    """Concatenate the arrays. A single one is returned itself."""
    return arrays[0] if len(arrays) == 1 else cast(Array, np.concatenate(arrays))


def only(values: Array, is_kept: Flags) -> Array:
    """Return the flagged values. If all are flagged, that is the array itself."""
    return values if is_kept.all() else cast(Array, values[is_kept])
