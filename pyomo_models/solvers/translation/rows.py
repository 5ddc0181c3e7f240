"""The data of many instances of one NLP, as arrays with one row for each instance.

Each instance is

    minimise f(x, parameters)  subject to  lower ≤ x ≤ upper,  floor ≤ g(x, parameters) ≤ ceiling.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices

#: Inequalities get this much scaled slack, so that an interior-point solver can enter a feasible
#: set that has no interior.
SLACK = 1e-10

#: Selects some rows of an array.
Selection = Indices | Flags | slice


class Rows(NamedTuple):
    parameters: Floats
    #: The variables' bounds.
    lower: Floats
    upper: Floats
    #: The constraints' bounds. Where both are infinite, the instance does not have the constraint.
    floor: Floats
    ceiling: Floats
    #: A first guess for each variable, which also gives its order of magnitude.
    nominal: Floats

    def take(self, rows: Selection) -> "Rows":
        return Rows(*(array[rows] for array in self))

    def holding(self, held: Flags, x: Floats) -> "Rows":
        """Return the rows with the variables flagged in `held` fixed at their values in `x`."""
        return self._replace(
            lower=np.where(held, x, self.lower), upper=np.where(held, x, self.upper)
        )


class Instances(NamedTuple):
    """Rows with a starting point and scales.

    A solver works on each quantity divided by its scale.
    """

    rows: Rows
    start: Floats
    scale: Floats
    objective_scale: Floats
    constraint_scale: Floats

    def take(self, rows: Selection) -> "Instances":
        return Instances(self.rows.take(rows), *(array[rows] for array in self[1:]))


class Multipliers(NamedTuple):
    """Lagrange multipliers, which are positive at an upper bound and negative at a lower one."""

    variables: Floats
    constraints: Floats

    def take(self, rows: Selection) -> "Multipliers":
        return Multipliers(self.variables[rows], self.constraints[rows])
