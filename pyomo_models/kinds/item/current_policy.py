"""Costs the policy that the user follows today, and compares the optimum with it.

The user gives only today's quantity or interval, so the current policy is taken to be the best one
that has it. If the product's terms allow none, then stock must be thrown away or sales lost today,
and that is allowed in turn.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from pyomo_models.checker.review import Claim
from pyomo_models.engine.job import Details
from pyomo_models.kinds.item.problem import General, ItemJob, ItemPolicy
from pyomo_models.messages import Message, plan_warnings
from pyomo_models.problems.lot import CURRENT_POLICY
from pyomo_models.problems.wording import money

_REPORTED = ("order_quantity", "cycle_length", "spoiled", "written_off", "lost")
#: The parameters that do not apply to the current policy, which is costed as it is.
_DROPPED = (
    *CURRENT_POLICY,
    "current_waste_share",
    "lead_time",
    "min_order",
    "pack_size",
    "order_quantity",
    "cycle_step",
)
#: A quantity or a time keeps a term that it misses by no more than this share.
_ROUNDING = 1e-9


class Comparison(NamedTuple):
    """The fields and warnings that the current policy adds to a result."""

    details: Details
    warnings: list[Message]


class Interpretation(NamedTuple):
    """The current policy as a problem to solve."""

    problem: General
    #: What had to be assumed, if the user should be told.
    remark: Message | None = None


def compare_with_current(
    optima: Sequence[tuple[General, Claim[ItemPolicy]]],
    solve: Callable[[list[General]], list[ItemJob]],
) -> list[Comparison]:
    """Try each item's interpretations in order, until one can be carried out."""
    comparisons = [Comparison({}, []) for _ in optima]
    untried = {
        index: interpretations(item)
        for index, (item, _) in enumerate(optima)
        if item.current_order_quantity or item.current_cycle_length
    }
    trying = {index: next(own) for index, own in untried.items()}
    while trying:
        jobs = solve([interpretation.problem for interpretation in trying.values()])
        tried, trying = trying, {}
        for (index, interpretation), job in zip(tried.items(), jobs, strict=True):
            if job.claim:
                comparisons[index] = _compared(*optima[index], job.claim, interpretation.remark)
            elif job.finding.status != "failed" and (following := next(untried[index], None)):
                trying[index] = following
            else:
                reason = job.finding.message or "no policy can carry it out"
                comparisons[index].warnings.append(
                    plan_warnings.CURRENT_ORDER_NOT_COSTED(reason=reason)
                )
    return comparisons


def interpretations(item: General) -> Iterator[Interpretation]:
    """Yield the current policy as a problem, with the most literal interpretation first."""
    changes: dict[str, object] = dict.fromkeys(_DROPPED)
    no_shortage = {"backlog_cost": None, "stock_share": None}
    if not item.current_order_quantity:
        changes |= {"cycle_length": item.current_cycle_length, "max_cycle_length": None}
        yield Interpretation(item.varied(changes))
        loss = _cost_of_a_lost_sale(item)
        changes |= no_shortage
        changes |= {"backlog_cost": 0.0, "backlog_share": 0.0, "lost_sale_cost": loss}
        changes |= {"impatience": None, "supply_rate": None}
        remark = plan_warnings.CURRENT_INTERVAL_LOSES_SALES(loss=money(loss))
        yield Interpretation(item.varied(changes), remark)
        return
    changes["order_quantity"] = item.current_order_quantity
    yield Interpretation(item.varied(changes))
    if item.cycle_length or item.max_cycle_length:
        changes |= {"cycle_length": None, "max_cycle_length": None}
        yield Interpretation(item.varied(changes))
    changes["write_off"] = True
    yield Interpretation(item.varied(changes))
    # With cheap lost sales, the best use of a fixed order may be never to order again. That has no
    # finite cost, so the shortage is taken away.
    changes |= no_shortage
    yield Interpretation(item.varied(changes), plan_warnings.CURRENT_ORDER_WITHOUT_SHORTAGE())


def waste_share(policy: ItemPolicy) -> float:
    wasted = max(policy.get("spoiled", 0.0), 0.0) + max(policy.get("written_off", 0.0), 0.0)
    return wasted / policy["order_quantity"] if policy["order_quantity"] else 0.0


def _cost_of_a_lost_sale(item: General) -> float:
    """A cost objective does not count the lost margin, so it is added here."""
    if item.sense == "profit":
        return item.lost_sale_cost
    margin = max((item.price or 0.0) - item.unit_cost, 0.0)
    return (item.lost_sale_cost + margin) or item.unit_cost


def _compared(
    item: General, best: Claim[ItemPolicy], current: Claim[ItemPolicy], remark: Message | None
) -> Comparison:
    policy, saving = current.policy, current.objective - best.objective
    details = Details(
        current_objective=current.objective,
        saving=-saving if item.sense == "profit" else saving,
        waste_share=waste_share(best.policy),
        current_waste_share=waste_share(policy),
        current_policy={name: policy[name] for name in _REPORTED if name in policy},
    )
    warnings = [remark] if remark else []
    if broken := _broken_terms(item, policy):
        warnings.append(plan_warnings.CURRENT_ORDER_BREAKS_TERMS(terms=" and ".join(broken)))
    quantity, written_off = policy["order_quantity"], policy.get("written_off", 0.0)
    if not item.write_off and written_off > _ROUNDING * quantity:
        warnings.append(plan_warnings.CURRENT_ORDER_WRITTEN_OFF(share=written_off / quantity))
    return Comparison(details, warnings)


def _broken_terms(item: General, policy: ItemPolicy) -> list[str]:
    quantity, cycle = policy["order_quantity"], policy["cycle_length"]
    packs = quantity / (item.pack_size or quantity or 1.0)
    steps = cycle / (item.cycle_step or cycle)
    misses = {
        "min_order": 1 - quantity / item.min_order if item.min_order else 0.0,
        "pack_size": abs(1 - round(packs) / packs) if packs and not item.cycle_step else 0.0,
        "cycle_step": abs(1 - round(steps) / steps),
        "cycle_length": abs(1 - cycle / (item.cycle_length or cycle)),
        "max_cycle_length": cycle / (item.max_cycle_length or cycle) - 1,
    }
    return [name for name, miss in misses.items() if miss > _ROUNDING]
