"""What today's order costs, and what the optimum saves on it."""

from collections.abc import Sequence

from pyomo_models.engine.job import Job
from pyomo_models.engine.loop import Engine
from pyomo_models.kinds.item.conflicts import explain_conflicts
from pyomo_models.kinds.item.problem import General

#: Terms that today's order may ignore, in the order in which they are let go.
_WAIVED = ("min_order", "pack_size", "cycle_length", "max_cycle_length")


def cost_current_orders(jobs: Sequence[Job], engine: Engine) -> None:
    """Today's policy is the best one that orders today's quantity."""
    asking = [job for job in jobs if job.claim and job.problem.item.current_order_quantity]
    uncosted: list[tuple[Job, Job]] = []
    # Whether an order keeps the supplier's terms is plain without solving.
    for waived in (_WAIVED[:2], _WAIVED):
        todays = engine.solve(
            [_as_today(job.problem.item, waived) for job in asking], is_final=False
        )
        unsettled = []
        for job, today in zip(asking, todays, strict=True):
            if today.claim:
                _record_saving(job, today, waived)
            elif today.finding.status == "infeasible" and waived != _WAIVED and _limits_cycle(job):
                unsettled.append(job)
            else:
                uncosted.append((job, today))
        asking = unsettled
    explain_conflicts(
        [today for _, today in uncosted], engine, {"order_quantity": "current_order_quantity"}
    )
    for job, today in uncosted:
        job.finding.warnings.append(f"Today's order cannot be costed: {today.finding.message}.")


def _limits_cycle(job: Job) -> bool:
    return bool(job.problem.item.cycle_length or job.problem.item.max_cycle_length)


def _as_today(item: General, waived: Sequence[str]) -> General:
    dropped = dict.fromkeys([*waived, "current_order_quantity", "lead_time"])
    return item.varied(dropped | {"order_quantity": item.current_order_quantity})


def _record_saving(job: Job, today: Job, waived: Sequence[str]) -> None:
    assert job.claim and today.claim
    item, saving = job.problem.item, today.claim.objective - job.claim.objective
    saving = -saving if job.problem.sense == "profit" else saving
    job.finding.details |= {"current_objective": today.claim.objective, "saving": saving}
    quantity = item.current_order_quantity
    packs = quantity / (item.pack_size or quantity)
    is_kept = {
        "min_order": quantity >= item.min_order,
        "pack_size": abs(packs - round(packs)) <= 1e-12 * packs,
    }
    if broken := [name for name in waived if getattr(item, name) and not is_kept.get(name)]:
        job.finding.warnings.append(
            f"Today's order is costed without {' and '.join(broken)}, which it does not keep."
        )
