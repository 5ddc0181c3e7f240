"""Turns a solved group into the policy and costs that a result reports."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

from pyomo_models.checker.review import Claim
from pyomo_models.common.arrays import Floats
from pyomo_models.engine.job import Finding, Job
from pyomo_models.kinds.group.check import product_costs
from pyomo_models.kinds.group.coupling import REGION, GroupPlan, ItemChoice
from pyomo_models.kinds.group.problem import Group, GroupPolicy, Product, ProductRecord
from pyomo_models.kinds.group.relaxation import Relaxation, own_value
from pyomo_models.kinds.item.grain import grain_of
from pyomo_models.kinds.item.kind import ItemKind
from pyomo_models.kinds.item.problem import ItemPolicy
from pyomo_models.messages import Message, in_words, plan_warnings
from pyomo_models.nonlinear.kind import Solvers
from pyomo_models.nonlinear.subproblem import Candidate
from pyomo_models.problems.wording import some_of

_MOST_SUMMED_UP = 8


class GroupSolution(NamedTuple):
    relaxation: Relaxation
    plan: GroupPlan
    #: Each item, planned alone.
    alone: list[Finding[Candidate]]


def group_claim(solution: GroupSolution) -> Claim[GroupPolicy]:
    relaxation, plan, alone = solution
    group = relaxation.group
    products, costs = [], Counter[str]()
    for item, pick, own in zip(relaxation.items, plan.picks, alone, strict=True):
        products.append(_product(item, pick, own, is_joint=bool(plan.base_cycle)))
        costs.update(product_costs(products[-1]))
    active = iter(products)
    products = [_idle_product(item) if item.is_idle else next(active) for item in group.items]
    totals: dict[str, float] = dict(costs)
    policy = GroupPolicy()
    if plan.base_cycle:
        policy["cycle_length"] = plan.base_cycle
        totals["joint_ordering"] = group.joint_order_cost / plan.base_cycle
    policy["alone_objective"] = sum(record["alone_objective"] for record in products)
    policy["space"] = sum(record["space"] for record in products)
    policy["outlay"] = sum(record["outlay"] for record in products)
    policy["shadow_prices"] = dict(
        zip(relaxation.names, _shadow_prices(solution).tolist(), strict=True)
    )
    policy["products"] = products
    if group.sense == "cost":
        return Claim(plan.value, policy, totals, region=REGION)
    margin = sum(record["margin"] for record in products)
    return Claim(-plan.value, policy, totals, margin, REGION)


def _product(
    item: Product, pick: ItemChoice, alone: Finding[Candidate], is_joint: bool
) -> ProductRecord:
    assert alone.plan
    sign = -1.0 if item.sense == "profit" else 1.0
    policy, costs, _ = item.report(pick.solution)
    record: ProductRecord = {
        "name": item.name,
        "objective": sign * own_value(pick.solution),
        "multiple": pick.multiple if is_joint else None,
        **policy,
        "alone_objective": sign * alone.plan.value,
        "region": pick.region.region,
        "space": pick.solution["space_limit_use"],
        "outlay": pick.solution["budget_use"],
    }
    if item.sense == "profit":
        record["margin"] = pick.solution["margin"]
    record |= {f"cost_{name}": cost for name, cost in costs.items()}
    warnings = [
        *item.unit_warnings(),
        *alone.warnings,
        *item.policy_warnings(policy),
        *item.warnings(),
    ]
    return record | {"warnings": in_words(warnings)}


def _idle_product(item: Product) -> ProductRecord:
    figures = ("objective", "order_quantity", "max_stock", "alone_objective", "space", "outlay")
    record: ProductRecord = {"name": item.name, **dict.fromkeys(figures, 0.0)}
    if item.sense == "profit":
        record["margin"] = 0.0
    return record | {"multiple": None, "warnings": str(plan_warnings.ITEM_HAS_NO_DEMAND())}


def _shadow_prices(solution: GroupSolution) -> Floats:
    """The NLP's multipliers say what a little more of each limit would save.

    In packs or steps a little more is of no use, and the dual's multipliers give the average worth.
    """
    relaxation, plan, _ = solution
    if plan.multipliers is None or any(map(grain_of, relaxation.items)):
        return relaxation.multipliers
    return plan.multipliers


def add_current_policy(job: Job[Group, GroupSolution, GroupPolicy], solvers: Solvers) -> None:
    """Cost today's orders item by item.

    Any shared truck comes at the shortest of their intervals.
    """
    assert job.claim
    group, listed = job.problem, job.claim.policy["products"]
    products = [own for item, own in zip(group.items, listed, strict=True) if not item.is_idle]
    optima = [
        (_as_ordered_today(item, group), Claim[ItemPolicy](record["objective"], record, {}))
        for item, record in zip(group.active, products, strict=True)
    ]
    names = ["current_objective", "waste_share", "current_waste_share"]
    if not group.joint_order_cost:
        names.append("saving")
    comparisons = ItemKind().compare_with_current(optima, solvers)
    for record, (details, warnings) in zip(products, comparisons, strict=True):
        record.update({name: details.get(name) for name in names if name in details})
        record["warnings"] = " ".join(filter(None, [record["warnings"], in_words(warnings)]))
    if products and all("current_objective" in record for record in products):
        intervals = (
            cast(ItemPolicy, own["current_policy"])["cycle_length"] for own, _ in comparisons
        )
        truck = group.joint_order_cost / min(intervals)
        current = sum(record["current_objective"] for record in products)
        current += -truck if group.sense == "profit" else truck
        saving = current - job.claim.objective
        job.finding.details["current_objective"] = current
        job.finding.details["saving"] = -saving if group.sense == "profit" else saving
    job.finding.warnings += _summed_up(listed)


def _as_ordered_today(item: Product, group: Group) -> Product:
    """With joint deliveries, today's order is an average too, and need not be whole packs."""
    return item.varied({"pack_size": None}) if group.joint_order_cost else item


def _summed_up(products: Sequence[ProductRecord]) -> Iterator[Message]:
    """Yield the items' commonest warnings, each once with the items that it concerns."""
    named = defaultdict(list)
    for record in products:
        if record["warnings"]:
            named[record["warnings"]].append(repr(record["name"]))
    commonest = sorted(named, key=lambda text: -len(named[text]))
    for text in commonest[:_MOST_SUMMED_UP]:
        yield plan_warnings.ITEMS_WARNED(items=some_of(named[text], 3), warnings=text)
    if rest := sum(len(named[text]) for text in commonest[_MOST_SUMMED_UP:]):
        yield plan_warnings.MORE_ITEMS_WARNED(rest=rest)
