"""Holding what a model claims against the checker's own account."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pyomo_models.checker.flows import Columns
from pyomo_models.checker.terms import TOLERANCE

QUANTITIES = ("order_quantity", "max_stock")


class Claim(NamedTuple):
    """What a model says of its policy."""

    objective: float
    policy: Mapping[str, Any]
    costs: Mapping[str, float]
    #: For a profit: what the sales bring in, before the costs.
    margin: float | None = None


class Review(NamedTuple):
    """What the checker says of a claim."""

    #: Empty if it agrees.
    objection: str
    #: Entries of the policy that only the checker works out, such as when to order.
    additions: Mapping[str, Any] = {}


def by_row(table: Columns) -> list[dict[str, float]]:
    rows = np.array(list(table.values())).T.tolist()
    return [dict(zip(table, row, strict=True)) for row in rows]


def compare_costs(claim: Claim, costs: dict[str, float], margin: float | None) -> str:
    total, size = sum(costs.values()), sum(map(abs, costs.values()))
    objective = {"objective": total if margin is None else margin - total}
    return differs(claim.costs, costs, list(costs), size) or differs(
        {"objective": claim.objective}, objective, ["objective"], size + abs(margin or 0.0)
    )


def differs(
    claimed: Mapping[str, Any], found: Mapping[str, float], names: Sequence[str], size: float
) -> str:
    for name in names:
        if not abs(claimed[name] - found[name]) <= TOLERANCE * size:
            return f"{name} is {claimed[name]:.9g} in the model, but {found[name]:.9g} when stepped"
    return ""
