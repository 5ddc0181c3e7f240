"""What today's policy costs and wastes, and what the optimum saves on it.

It is taken to be the best policy that has today's quantity or interval. If the product's terms
leave none, what must be happening today is allowed too: stock is thrown away, or sales are lost.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pyomo_models.engine.job import Job
from pyomo_models.engine.loop import Engine
from pyomo_models.kinds.item.problem import General
from pyomo_models.problems.wording import money

_OF_TODAY = ("current_order_quantity", "current_cycle_length", "current_waste_share", "lead_time")
_POLICY = ("order_quantity", "cycle_length", "spoiled", "written_off", "lost")
#: A quantity or a time keeps a term that it misses by no more than this share.
_ROUNDING = 1e-9


def cost_current_orders(jobs: Sequence[Job], engine: Engine) -> None:
    asking = [
        (job, readings_of_today(item), "")
        for job in jobs
        if job.claim
        and ((item := job.problem.item).current_order_quantity or item.current_cycle_length)
    ]
    while asking:
        tries = []
        for job, readings, reason in asking:
            if reading := next(readings, None):
                tries.append((job, readings, *reading))
            else:
                job.finding.warnings.append(f"Today's order cannot be costed: {reason}.")
        asking = []
        todays = engine.solve([problem for *_, problem in tries], is_final=False)
        for (job, readings, remark, _), today in zip(tries, todays, strict=True):
            if today.claim:
                _record(job, today, remark)
            else:
                left = iter(()) if today.finding.status == "failed" else readings
                asking.append((job, left, today.finding.message or "no policy can carry it out"))


def readings_of_today(item: General) -> Iterator[tuple[str, General]]:
    """Today's policy as a problem, the most literal reading first, each with what it assumes."""
    quantity, interval = item.current_order_quantity, item.current_cycle_length
    changes: dict[str, Any] = dict.fromkeys(
        [*_OF_TODAY, "min_order", "pack_size", "order_quantity"]
    )
    changes |= (
        {"order_quantity": quantity}
        if quantity
        else {"cycle_length": interval, "max_cycle_length": None}
    )
    yield "", item.varied(changes)
    if quantity and (item.cycle_length or item.max_cycle_length):
        changes |= dict.fromkeys(["cycle_length", "max_cycle_length"])
        yield "", item.varied(changes)
    no_shortage = dict.fromkeys(["backlog_cost", "stock_share"])
    if quantity:
        # An order that is best sold by never ordering again is costed as if nobody is turned away.
        changes["write_off"] = True
        yield "", item.varied(changes)
        yield "Today's order is costed with no shortage.", item.varied(changes | no_shortage)
        return
    margin = max((item.price or 0.0) - item.unit_cost, 0.0) * (item.sense == "cost")
    loss = item.lost_sale_cost + margin or item.unit_cost * (item.sense == "cost")
    leaving = {"backlog_cost": 0.0, "backlog_share": 0.0, "impatience": None, "supply_rate": None}
    yield (
        f"Stock cannot last today's interval, so sales are taken as lost, at {money(loss)} each.",
        item.varied(changes | no_shortage | leaving | {"lost_sale_cost": loss}),
    )


def waste_share(policy: Mapping[str, float]) -> float:
    wasted = max(policy.get("spoiled", 0.0), 0.0) + max(policy.get("written_off", 0.0), 0.0)
    return wasted / policy["order_quantity"] if policy["order_quantity"] else 0.0


def _record(job: Job, today: Job, remark: str) -> None:
    assert job.claim and today.claim
    item, policy = job.problem.item, today.claim.policy
    saving = today.claim.objective - job.claim.objective
    job.finding.details |= {
        "current_objective": today.claim.objective,
        "saving": -saving if job.problem.sense == "profit" else saving,
        "waste_share": waste_share(job.claim.policy),
        "current_waste_share": waste_share(policy),
        "current_policy": {name: policy[name] for name in _POLICY if name in policy},
    }
    quantity, cycle = policy["order_quantity"], policy["cycle_length"]
    packs = quantity / (item.pack_size or quantity or 1.0)
    misses = {
        "min_order": 1 - quantity / item.min_order if item.min_order else 0.0,
        "pack_size": abs(1 - round(packs) / packs) if packs else 0.0,
        "cycle_length": abs(1 - cycle / (item.cycle_length or cycle)),
        "max_cycle_length": cycle / (item.max_cycle_length or cycle) - 1,
    }
    remarks = [remark] if remark else []
    if broken := [name for name, miss in misses.items() if miss > _ROUNDING]:
        remarks.append(
            f"Today's order is costed without {' and '.join(broken)}, which it does not keep."
        )
    if not item.write_off and (thrown := policy.get("written_off", 0.0)) > _ROUNDING * quantity:
        remarks.append(
            f"Today's order cannot all be sold in time, so {thrown / quantity:.1%} of it is "
            "costed as written off."
        )
    job.finding.warnings += remarks
