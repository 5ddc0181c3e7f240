"""The trust regions that keep a local solve in the basin where it starts.

A trust region here is a box around the current point, measured relative to each variable's
magnitude. It also keeps the exponentials in the models from overflowing.

`sqp` takes one quadratic step in each box, and adapts the radius to how well the step did. A back
end cannot be stopped after one step, so it solves the whole NLP in `box_around`, and the box is
moved for as long as the solution lies `on_edge`.
"""

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.solvers.translation.bundle import Programs
from pyomo_models.solvers.translation.rows import Rows

#: A variable below this share of its last known magnitude counts as being at zero.
_NEGLIGIBLE = 1e-6
#: A point within this share of a variable's magnitude from a side of the box lies on that side.
_ON_EDGE = 1e-3


def magnitudes(x: Floats, previous: Floats) -> Floats:
    """Return |x|, except that a variable at zero keeps its `previous` magnitude."""
    return np.where(np.abs(x) > _NEGLIGIBLE * np.abs(previous), np.abs(x), np.abs(previous))


def box_around(program: Programs, rows: Rows, x: Floats, size: Floats, factor: float) -> Rows:
    """Narrow the bounds so that no continuous variable can change by more than `factor`.

    A variable that may be zero can always go there, and one of either sign moves additively.
    """
    lower = np.where(rows.lower > 0, x / factor, 0.0)
    lower = np.where(program.signed, x - factor * size, lower)
    upper = np.where(program.signed, x + factor * size, factor * size)
    return rows._replace(
        lower=np.where(program.integers, rows.lower, np.maximum(lower, rows.lower)),
        upper=np.where(program.integers, rows.upper, np.minimum(upper, rows.upper)),
    )


def on_edge(x: Floats, size: Floats, box: Rows, rows: Rows) -> Flags:
    """Flag the points that lie on a side of the box which is not a bound of the problem."""
    margin = _ON_EDGE * size
    at_lower = (x <= box.lower + margin) & (box.lower > rows.lower)
    at_upper = (x >= box.upper - margin) & (box.upper < rows.upper)
    return np.any(at_lower | at_upper, axis=1)
