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


def lower_median(values: Floats, is_counted: Flags) -> Floats:
    """Return each column's median of the flagged values, or 0 if it has none."""
    ordered, count = np.sort(np.where(is_counted, values, np.inf), axis=0), is_counted.sum(axis=0)
    middle = ordered[np.maximum(count - 1, 0) // 2, np.arange(values.shape[1])]
    return np.where(count > 0, middle, 0.0)
