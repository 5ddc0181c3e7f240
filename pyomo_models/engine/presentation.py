"""The forms in which a kind hands its answers to the tables, the terminal and the plots."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.modelling import Hook
from pyomo_models.messages import Message, plan_warnings
from pyomo_models.problems.base import Given
from pyomo_models.problems.wording import amount, quantity
from pyomo_models.result import Policy, Result

#: For each input row of a problem, the member that it describes, or None for the whole problem.
RowMembers = Sequence[str | None]
#: One row of a table of results, by column.
Cells = dict[str, object]
#: The factors by which a sweep moves a decision away from its optimum.
AROUND = np.geomspace(0.4, 2.5, 41)


class Advice(NamedTuple):
    """A solved problem in plain words."""

    #: One sentence for each decision.
    decisions: Sequence[str]
    #: What must be said even in a table of many results, because its rows do not show it.
    summary: Sequence[str] = ()
    #: What is known about the quality of the answer, beyond its status.
    assurances: Sequence[str] = ()
    #: What each region's name means, if the regions are worth listing.
    region_meanings: Mapping[str, str] = {}


class OrderLine(NamedTuple):
    """One line of the table of orders."""

    #: Whose order it is, in a problem that has members.
    member: str | None
    #: The order, under the keys of a policy: order_quantity, and any others that apply.
    policy: Policy
    saving: float | None = None
    #: The name to show, if it is not the problem's.
    name: str | None = None


class Sweep(NamedTuple):
    """One decision, and the levels at which to hold it for a plot of the objective."""

    decision: str
    optimum: float
    levels: list[float]
    #: Gives the problem at a level, and the hook that holds it there if no parameter can.
    at: Callable[[float], tuple[Given, Hook | None]]
    #: Gives the label of the shaded band in which a result lies.
    band: Callable[[Result], str]
    #: The level of the user's current policy.
    today: float | None = None


def including(best: float, levels: Floats) -> list[float]:
    """Return the levels in order, with `best` in place of any that nearly equals it."""
    others = levels[~np.isclose(levels, best, rtol=1e-9, atol=0)]
    return sorted({best, *others.tolist()})


def limit_warnings(policy: Policy, ranges: Mapping[str, tuple[float, float]]) -> list[Message]:
    """Warn of each decision that ends on a limit other than 0, unless it is fixed there."""
    return [
        plan_warnings.DECISION_ON_ITS_LIMIT(name=name, side=side, limit=limit)
        for name, (lower, upper) in ranges.items()
        for side, limit in (("min", lower), ("max", upper))
        if limit and lower < upper and math.isclose(cast(float, policy[name]), limit, rel_tol=1e-6)
    ]


def as_cells(values: Mapping[str, object], but: Sequence[str] = ()) -> Cells:
    """Return the values as one row of a table. A list goes into one cell, as JSON."""
    return {
        name: json.dumps(value, ensure_ascii=False) if isinstance(value, list | tuple) else value
        for name, value in values.items()
        if name not in but
    }


def against_order_alone(policy: Mapping[str, Any]) -> str:
    """Say what an order that is fixed changes, against the one that would be best for its item."""

    def signed(name: str) -> str:
        return f"{'+' if policy[name] >= 0 else '−'}{amount(abs(round(policy[name], 2)), 3)}"

    return (
        f"Against an order of {quantity(policy['order_alone'])}, which would be best for it alone, "
        f"expect waste {signed('extra_waste')}, lost sales {signed('extra_lost_sales')} and cost "
        f"{signed('extra_cost')}."
    )
