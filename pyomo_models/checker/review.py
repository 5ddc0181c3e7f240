"""Compares what a model claims with the checker's own account."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar, cast

import numpy as np

from pyomo_models.checker.flows import Columns
from pyomo_models.messages import Message
from pyomo_models.result import Policy, Record

#: The quantities of an order that are compared.
QUANTITIES = ("order_quantity", "max_stock")
PolicyT_co = TypeVar("PolicyT_co", bound=Policy, covariant=True)


class Claim(NamedTuple, Generic[PolicyT_co]):
    """A policy, with what its model says that it achieves."""

    objective: float
    policy: PolicyT_co
    costs: Mapping[str, float]
    #: For a profit objective, the margin on sales before the costs.
    margin: float | None = None
    #: The name of the case of the model in which the policy lies.
    region: str | None = None
    warnings: Sequence[Message] = ()
    #: What the kind's check needs beyond the policy, such as an ordering rule. It is not reported.
    witness: object = None


class Review(NamedTuple):
    """The checker's verdict on a claim."""

    #: The first disagreement found, or "" if there is none.
    objection: str
    #: Entries of the policy that only the checker works out, such as the reorder point.
    additions: Policy = Record()


def first_objection(objections: Iterable[str]) -> str:
    return next(filter(None, objections), "")


def by_row(table: Columns) -> list[dict[str, float]]:
    """Turn a table of columns into a record for each row."""
    rows = np.array(list(table.values())).T.tolist()
    return [dict(zip(table, row, strict=True)) for row in rows]


def compare_costs(
    claim: Claim[Policy], costs: Mapping[str, float], margin: float | None, tolerance: float
) -> str:
    """Object to any part of the cost, or the objective, that is off by more than `tolerance`.

    The tolerance is a share of the sum of all the parts' sizes.
    """
    size = sum(map(abs, costs.values()))
    if objection := differs(claim.costs, costs, list(costs), tolerance * size):
        return objection
    total = sum(costs.values())
    claimed = {"objective": claim.objective}
    found = {"objective": total if margin is None else margin - total}
    return differs(claimed, found, ["objective"], tolerance * (size + abs(margin or 0.0)))


def differs(
    claimed: Policy, found: Mapping[str, float], names: Sequence[str], allowed: float
) -> str:
    """Object to the first of these figures that is off by more than `allowed`, or is NaN."""
    for name in names:
        figure = cast(float, claimed[name])
        if not abs(figure - found[name]) <= allowed:
            return f"{name} is {figure:.9g} in the model, but {found[name]:.9g} when stepped"
    return ""
