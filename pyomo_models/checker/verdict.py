"""Whether a solved policy stands up to the checker's own account of it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pyomo_models.checker.chain import run_chain
from pyomo_models.checker.flows import Columns, columns, take
from pyomo_models.checker.item import levels, run_cycle
from pyomo_models.checker.terms import TOLERANCE, broken_terms, oversteps
from pyomo_models.papers.single_item import SingleItem
from pyomo_models.problems.chain import Chain

_QUANTITIES = ("order_quantity", "max_stock")


class Claim(NamedTuple):
    """What a model says of its policy."""

    objective: float
    policy: Mapping[str, Any]
    costs: Mapping[str, float]


class Verdict(NamedTuple):
    #: Empty if the checker agrees.
    objection: str
    #: When to place the order, for a problem with a lead time.
    reorder: dict[str, float]


def check_items(problems: Sequence[SingleItem], claims: Sequence[Claim]) -> list[Verdict]:
    if not claims:
        return []
    items = columns([problem.item.__dict__ for problem in problems])
    items["price"] = np.array([claim.policy.get("price") for claim in claims], dtype=float)
    delivery = np.array([problem.delivery_time for problem in problems])
    cycle, stockout, rented = (
        np.array([claim.policy[name] for claim in claims])
        for name in ("cycle_length", "stockout_time", "rented_empty_time")
    )
    breaks = [problem.item.price_breaks for problem in problems]
    with np.errstate(all="ignore"):
        stockout = np.clip(stockout - delivery, 0, cycle)
        account = run_cycle(items, breaks, cycle, stockout, rented - delivery)
        broken = broken_terms(oversteps(items, account.flows, delivery))
        reorders = _reorder_points(items, account.flows, delivery)
    verdicts = []
    for problem, claim, flows, rates, terms, reorder in zip(
        problems,
        claims,
        by_row(account.flows),
        by_row(account.costs),
        broken,
        reorders,
        strict=True,
    ):
        costs = problem.account(rates, flows)
        margin = flows["margin"] if problem.sense == "profit" else None
        flows["rented_empty_time"] += problem.delivery_time
        objection = terms[0] if terms else _compare_costs(claim, costs, margin)
        objection = objection or _differs(claim.policy, flows, _QUANTITIES, flows["order_quantity"])
        slack = 10 * flows["cycle_length"]
        objection = objection or _differs(claim.policy, flows, ["rented_empty_time"], slack)
        verdicts.append(Verdict(objection, reorder))
    return verdicts


def check_chain(chain: Chain, claim: Claim) -> Verdict:
    policy = claim.policy
    stockouts = [buyer["stockout_time"] for buyer in policy["buyers"]]
    with np.errstate(all="ignore"):
        run = run_chain(chain, policy["cycle_length"], policy["deliveries"], stockouts)
    objections = [*run.broken, _compare_costs(claim, run.costs, None)]
    objections.append(_differs(policy, run.vendor, ["production_time"], policy["cycle_length"]))
    for buyer, flows in zip(policy["buyers"], by_row(run.account.flows), strict=True):
        objections.append(_differs(buyer, flows, _QUANTITIES, flows["order_quantity"]))
    return Verdict(next(filter(None, objections), ""), {})


def by_row(table: Columns) -> list[dict[str, float]]:
    rows = np.array(list(table.values())).T.tolist()
    return [dict(zip(table, row, strict=True)) for row in rows]


def _compare_costs(claim: Claim, costs: dict[str, float], margin: float | None) -> str:
    total, size = sum(costs.values()), sum(map(abs, costs.values()))
    objective = {"objective": total if margin is None else margin - total}
    return _differs(claim.costs, costs, list(costs), size) or _differs(
        {"objective": claim.objective}, objective, ["objective"], size + abs(margin or 0.0)
    )


def _differs(
    claimed: Mapping[str, Any], found: Mapping[str, float], names: Sequence[str], size: float
) -> str:
    for name in names:
        if not abs(claimed[name] - found[name]) <= TOLERANCE * size:
            return f"{name} is {claimed[name]:.9g} in the model, but {found[name]:.9g} when stepped"
    return ""


def _reorder_points(items: Columns, flows: Columns, delivery: Any) -> list[dict[str, float]]:
    """When to order, and the stock on hand less the backlog plus all that is on its way."""
    points: list[dict[str, float]] = [{} for _ in delivery]
    rows = np.flatnonzero(~np.isnan(items["lead_time"]))
    if len(rows):
        items, flows = take(items, rows), take(flows, rows)
        cycle = flows["cycle_length"]
        ahead = np.maximum(np.ceil(items["lead_time"] / cycle - 1e-9), 1)
        time = np.clip(ahead * cycle - items["lead_time"], 0, cycle)
        own, rented, backlog = levels(items, flows, time)
        position = own + rented - backlog + (ahead - 1) * flows["order_quantity"]
        # On a clock that starts a lead time before the delivery, the order goes out at 0.
        time = np.where(delivery[rows] > 0, 0.0, time)
        for row, when, level in zip(rows, time.tolist(), position.tolist(), strict=True):
            points[row] = {"reorder_time": when, "reorder_point": level}
    return points
