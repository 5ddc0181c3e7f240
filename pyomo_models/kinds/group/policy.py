"""From a solved group to the policy and costs that a result reports."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pyomo_models.checker.review import Claim
from pyomo_models.engine.job import Job
from pyomo_models.engine.loop import Engine
from pyomo_models.kinds.group.coupling import GroupPlan
from pyomo_models.kinds.group.relaxation import Relaxation, own_value
from pyomo_models.kinds.item.current_policy import cost_current_orders
from pyomo_models.nonlinear.coroutines import Finding
from pyomo_models.problems.wording import some_of

_MOST_SUMMED_UP = 8
_OF_TODAY = ("current_objective", "waste_share", "current_waste_share")


class GroupSolution(NamedTuple):
    relaxation: Relaxation
    plan: GroupPlan
    #: Each item, planned alone.
    alone: list[Finding]


def claim_of(solution: GroupSolution) -> Claim:
    relaxation, plan, alone = solution
    group, sign = relaxation.group, -1.0 if relaxation.group.sense == "profit" else 1.0
    products, costs = list[dict[str, Any]](), Counter[str]()
    for item, pick, own in zip(relaxation.items, plan.picks, alone, strict=True):
        assert own.winner
        policy, parts, _ = item.report(pick.solution)
        costs.update(parts)
        warnings = [*item.unit_notes(), *own.warnings, *item.doubts(policy), *item.notes()]
        record = {"name": item.name, "objective": sign * own_value(pick.solution)}
        record |= {"multiple": pick.multiple if plan.base_cycle else None, **policy}
        record |= {"alone_objective": sign * own.winner.value, "region": pick.region.region}
        record |= {"space": pick.solution["space_limit_use"], "outlay": pick.solution["budget_use"]}
        if sign < 0:
            record |= {"margin": pick.solution["margin"]}
        record |= {f"cost_{name}": cost for name, cost in parts.items()}
        products.append(record | {"warnings": " ".join(warnings)})
    whole: dict[str, Any] = {"cycle_length": plan.base_cycle} if plan.base_cycle else {}
    totals: dict[str, float] = dict(costs)
    if plan.base_cycle:
        totals |= {"joint_ordering": group.joint_order_cost / plan.base_cycle}
    for name in ("alone_objective", "space", "outlay"):
        whole[name] = sum(record[name] for record in products)
    # With the regions and packs held, the NLP's own multipliers are right only if no gap is left.
    is_smooth = plan.multipliers is not None and plan.value - relaxation.bound <= 1e-6 * abs(
        plan.value
    )
    multipliers: Any = (
        plan.multipliers
        if is_smooth and not any(item.pack_size for item in relaxation.items)
        else relaxation.multipliers
    )
    whole["shadow_prices"] = dict(zip(relaxation.names, multipliers.tolist(), strict=True))
    margin = sum(record["margin"] for record in products) if sign < 0 else None
    return Claim(sign * plan.value, whole | {"products": products}, totals, margin)


def add_today(job: Job, engine: Engine) -> None:
    """Cost today's orders item by item, each with any joint cost all its own."""
    assert job.claim
    group, products = job.problem, job.claim.policy["products"]
    jobs = []
    for item, record in zip(group.items, products, strict=True):
        alone = item.varied({"order_cost": item.order_cost + group.joint_order_cost})
        jobs.append(Job(alone, engine.kind_of(alone), claim=Claim(record["objective"], record, {})))
    cost_current_orders(jobs, engine)
    names = (*_OF_TODAY, *(["saving"] if not group.joint_order_cost else []))
    for own, record in zip(jobs, products, strict=True):
        record |= {name: own.finding.details[name] for name in names if own.finding.details}
        record["warnings"] = " ".join(filter(None, [record["warnings"], *own.finding.warnings]))
    if all("current_objective" in record for record in products):
        today = sum(record["current_objective"] for record in products)
        saving = (today - job.claim.objective) * (-1 if group.sense == "profit" else 1)
        job.finding.details |= {"current_objective": today, "saving": saving}
    job.finding.warnings += _summed_up(products)


def _summed_up(products: Sequence[dict[str, Any]]) -> Iterator[str]:
    named = defaultdict(list)
    for record in (record for record in products if record["warnings"]):
        named[record["warnings"]].append(repr(record["name"]))
    commonest = sorted(named, key=lambda text: -len(named[text]))
    yield from (f"For {some_of(named[text], 3)}: {text}" for text in commonest[:_MOST_SUMMED_UP])
    if rest := sum(len(named[text]) for text in commonest[_MOST_SUMMED_UP:]):
        yield f"{rest:,} more items have warnings of their own, in their rows."
