"""The data of many instances of one program, a row each."""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices


class Rows(NamedTuple):
    parameters: Floats
    #: The variables' bounds.
    lower: Floats
    upper: Floats
    #: The constraints' bounds. Where both are infinite, the instance does not have the constraint.
    floor: Floats
    ceiling: Floats
    #: Each variable's natural size.
    nominal: Floats

    def take(self, rows: Indices | Flags | slice) -> "Rows":
        return Rows(*(array[rows] for array in self))

    def holding(self, held: Flags, x: Floats) -> "Rows":
        """With the variables `held` fixed at `x`."""
        return self._replace(
            lower=np.where(held, x, self.lower), upper=np.where(held, x, self.upper)
        )


class Instances(NamedTuple):
    """What a solver is given. It works on quantities ÷ their scales."""

    rows: Rows
    start: Floats
    scale: Floats
    objective_scale: Floats
    constraint_scale: Floats

    def take(self, rows: Indices | Flags | slice) -> "Instances":
        return Instances(self.rows.take(rows), *(array[rows] for array in self[1:]))


class Multipliers(NamedTuple):
    """Positive at an upper bound, and negative at a lower one."""

    variables: Floats
    constraints: Floats

    def take(self, rows: Indices | Flags | slice) -> "Multipliers":
        return Multipliers(self.variables[rows], self.constraints[rows])
