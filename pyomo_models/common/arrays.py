"""Array types shared by the numerical code, and small operations on long arrays."""

from collections.abc import Sequence
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
#: A table whose rows have named fields.
Records = NDArray[Any]
Array = TypeVar("Array", bound=NDArray[Any])


#: One number for all rows, or an array with one for each.
Broadcast = float | Floats

#: Up to this many possible values, counting them is faster than sorting them.
_COUNTABLE = 20_000_000


def end_to_end(arrays: Sequence[Array]) -> Array:
    """Concatenate the arrays. A single one is returned itself."""
    return arrays[0] if len(arrays) == 1 else cast(Array, np.concatenate(arrays))


def only(values: Array, is_kept: Flags) -> Array:
    """Return the flagged values. If all are flagged, that is the array itself."""
    return values if is_kept.all() else cast(Array, values[is_kept])


def numbered_values(values: Indices) -> tuple[Indices, Indices]:
    """Return the distinct whole numbers in order, and each value's index among them."""
    if values.max(initial=0) > _COUNTABLE:
        distinct, indices = np.unique(values, return_inverse=True)
        return distinct, indices
    is_present = np.bincount(values) > 0
    indices = values if is_present.all() else (np.cumsum(is_present) - 1)[values]
    return np.flatnonzero(is_present), indices


def positions_in(keys: Indices, wanted: Indices) -> Indices:
    """Return the index of each wanted key among some distinct keys, which need not be sorted."""
    order = np.argsort(keys)
    return order[np.searchsorted(keys[order], wanted)]
