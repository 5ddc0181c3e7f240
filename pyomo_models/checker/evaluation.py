"""The checker's account of any policy: its cost, stock balance and trajectory."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import DataFrame
from pyomo_models.errors import InputError
from pyomo_models.result import Policy, Record, Sense

#: The number of points in the trajectory of one cycle.
POINTS = 201


@dataclass(frozen=True)
class Evaluation:
    """The checker's account of a policy. docs/python.md describes every field."""

    objective: float
    sense: Sense
    policy: Record
    costs: Record
    balance: Record
    violations: list[str]
    _trace: Callable[[], Mapping[str, NDArray[Any]]] = field(repr=False, compare=False)

    @property
    def feasible(self) -> bool:
        return not self.violations

    @cached_property
    def trajectory(self) -> DataFrame:
        """A DataFrame of the stock levels through one cycle."""
        import pandas as pd

        return pd.DataFrame(self.levels())

    def levels(self) -> dict[str, Floats]:
        with np.errstate(all="ignore"):
            return dict(self._trace())


def number_in(policy: Policy, name: str, default: float | None) -> float | None:
    """Return a number from a user's policy.

    Raises InputError if it is not finite and at least 0.
    """
    value = policy.get(name)
    if value is None:
        return default
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"the policy's {name} is {value!r}, but must be a finite number >= 0")
    return float(value)


def records_in(listed: object) -> Sequence[Policy] | None:
    """Return an entry of a user's policy if it is a list of mappings, or else None."""
    if isinstance(listed, Sequence) and all(isinstance(one, Mapping) for one in listed):
        return listed
    return None


def balance_of(
    ordered: float, sold: float, spoiled: float, lost: float, written_off: float | None = None
) -> Record:
    thrown = {} if written_off is None else {"written_off": written_off}
    rest = ordered - sold - spoiled - (written_off or 0.0)
    return Record(
        ordered=ordered, sold=sold, spoiled=spoiled, **thrown, unaccounted=rest, lost_sales=lost
    )
