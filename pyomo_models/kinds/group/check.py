"""Checks a group's policy. Each item is stepped alone, and then what they share is added up."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_models.checker.account import unit_costs
from pyomo_models.checker.evaluation import Evaluation, number_in
from pyomo_models.checker.flows import columns
from pyomo_models.checker.review import Claim, Review, compare_costs, first_objection
from pyomo_models.checker.terms import TOLERANCE
from pyomo_models.errors import InputError
from pyomo_models.kinds.group.problem import Group, GroupPolicy, ProductRecord
from pyomo_models.kinds.item.check import check_items
from pyomo_models.kinds.item.evaluation import DECISIONS, evaluate_item
from pyomo_models.result import Policy, Record, freeze


def check_group(group: Group, claim: Claim[GroupPolicy], tolerance: float) -> Review:
    listed, costs = claim.policy["products"], Counter[str]()
    products = [own for item, own in zip(group.items, listed, strict=True) if not item.is_idle]
    if not products:
        return Review(compare_costs(claim, {}, None, tolerance))
    claims = [
        Claim(own["objective"], own, product_costs(own), own.get("margin")) for own in products
    ]
    reviews = check_items(group.planned, claims, tolerance)
    for own, review in zip(claims, reviews, strict=True):
        if review.objection:
            return Review(f"for item {own.policy['name']!r}, {review.objection}")
        costs.update(own.costs)
    cycle = claim.policy.get("cycle_length")
    totals = dict(costs) | _joint_cost(group, cycle)
    margin = None if claim.margin is None else sum(own["margin"] for own in products)
    objections = [
        *_shared_violations(group, products, cycle),
        compare_costs(claim, totals, margin, tolerance),
    ]
    additions = (review.additions for review in reviews)
    completed = [
        own if item.is_idle else {**own, **next(additions)}
        for item, own in zip(group.items, listed, strict=True)
    ]
    return Review(first_objection(objections), {"products": completed})


def evaluate_group(group: Group, policy: Policy) -> Evaluation:
    given, cycle = policy.get("products"), number_in(policy, "cycle_length", None)
    if not isinstance(given, Sequence) or len(given) != len(group.items):
        raise InputError(
            f"the policy needs products: one policy for each of the {len(group.items)} items"
        )
    given = [own for item, own in zip(group.items, given, strict=True) if not item.is_idle]
    if not given:
        raise InputError("there is no policy to evaluate, as no item has a demand")
    if group.joint_order_cost and not cycle:
        raise InputError("the policy needs the cycle_length of the joint deliveries")
    checks, violations, costs, balance = [], [], Counter[str](), Counter[str]()
    for item, own in zip(group.planned, given, strict=True):
        if not isinstance(own, Mapping):
            raise InputError(f"the policy of item {item.name!r} must be a mapping")
        decisions = {name: own[name] for name in DECISIONS if name in own}
        if cycle and (multiple := number_in(own, "multiple", None)):
            decisions.setdefault("cycle_length", multiple * cycle)
        check = evaluate_item(item, decisions)
        checks.append(check)
        violations += [f"for item {item.name!r}, {term}" for term in check.violations]
        costs.update(check.costs)
        balance.update(check.balance)
    products = [
        {"name": item.name, "objective": check.objective, **check.policy}
        for item, check in zip(group.active, checks, strict=True)
    ]
    joint = _joint_cost(group, cycle)
    paid = sum(joint.values()) * (-1 if group.sense == "profit" else 1)
    return Evaluation(
        objective=sum(check.objective for check in checks) + paid,
        sense=group.sense,
        policy=freeze({"products": products} | ({"cycle_length": cycle} if joint else {})),
        costs=Record(dict(costs) | joint),
        balance=Record(balance),
        violations=freeze(violations + _shared_violations(group, products, cycle)),
        _trace=lambda: _trace(checks),
    )


def product_costs(record: ProductRecord) -> dict[str, float]:
    return {
        name.removeprefix("cost_"): cost
        for name, cost in record.items()
        if name.startswith("cost_")
    }


def _joint_cost(group: Group, cycle: float | None) -> dict[str, float]:
    if group.joint_order_cost and cycle:
        return {"joint_ordering": group.joint_order_cost / cycle}
    return {}


def _shared_violations(
    group: Group, products: Sequence[ProductRecord], cycle: float | None
) -> list[str]:
    quantity, peak, cycles = (
        np.array([own[name] for own in products])
        for name in ("order_quantity", "max_stock", "cycle_length")
    )
    items = columns([item.__dict__ for item in group.active])
    paid = unit_costs(items, [item.price_breaks for item in group.active], quantity)
    used = {
        "space_limit": peak @ [item.unit_space for item in group.active],
        "budget": paid @ quantity,
    }
    violations = [
        f"the items take {used[name]:.7g}, and the {name} is {limit:g}"
        for name, limit in group.limits.items()
        if not used[name] <= limit * (1 + TOLERANCE)
    ]
    if group.joint_order_cost:
        multiples = cycles / (cycle or math.nan)
        if not np.all(np.abs(multiples / np.maximum(multiples.round(), 1) - 1) <= TOLERANCE):
            violations.append("an item's cycle is no whole multiple of the cycle_length")
    if group.base_step and cycle:
        steps = cycle / group.base_step
        if not abs(steps / max(round(steps), 1) - 1) <= TOLERANCE:
            violations.append("the cycle_length is no multiple of cycle_step")
    return violations


def _trace(checks: Sequence[Evaluation]) -> dict[str, NDArray[np.number[Any]]]:
    """One cycle of each item, with its number."""
    levels = [check.levels() for check in checks]
    numbers = np.repeat(np.arange(1, len(levels) + 1), [len(own["time"]) for own in levels])
    return {"item": numbers} | {n: np.concatenate([own[n] for own in levels]) for n in levels[0]}
