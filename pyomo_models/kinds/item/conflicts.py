"""Naming the terms that leave an item no feasible policy."""

import math
from collections.abc import Sequence
from contextlib import suppress

from pyomo_models.cycle.durations import demand_end, longest_shortage
from pyomo_models.engine.job import Job
from pyomo_models.engine.loop import Engine
from pyomo_models.kinds.item.problem import General
from pyomo_models.kinds.item.search import search_item
from pyomo_models.nonlinear.coroutines import Search, concurrently, guarded, run
from pyomo_models.solvers.time_limit import OutOfTime

_TERMS = (
    "max_cycle_length",
    "stock_share",
    "cycle_length",
    "order_quantity",
    "pack_size",
    "min_order",
    "capacity",
    "shelf_life",
)
_CURE = ", or give write_off = true to throw away what cannot be sold"


def explain_conflicts(jobs: Sequence[Job], engine: Engine) -> None:
    """Give each infeasible job its message."""
    hooked, traced = engine.settings.hook is not None, []
    for job in jobs:
        if job.finding.status == "infeasible":
            job.finding.message = "no policy meets the model's terms" + (
                " and the hook's" if hooked else ""
            )
            if job.problem.form == "corrected" and not job.problem.counted_over:
                traced.append(job)
    with suppress(OutOfTime):
        searches = [_smallest_conflict(job.problem.item) for job in traced]
        for job, (kept, is_curable) in zip(
            traced, run(concurrently(searches), engine.optimise), strict=True
        ):
            parts = [f"{n} = {getattr(job.problem.item, n):g}" for n in reversed(kept)]
            job.finding.message = _message(job.problem.item, parts, hooked) + _CURE * is_curable


def _smallest_conflict(item: General) -> Search[tuple[list[str], bool]]:
    """Drop each term that the conflict survives without. Also say if writing off would cure it."""
    discarding = guarded(search_item(item.varied({"write_off": True}), 0))
    is_curable = not item.write_off and (yield from discarding).winner is not None
    given = [name for name in _TERMS if getattr(item, name) is not None]
    given = [name for name in given if name != "min_order" or item.min_order]
    kept = []
    for name in (name for name in given if not (name == "capacity" and item.can_rent)):
        relaxed = item.varied({name: None})
        if (yield from guarded(search_item(relaxed, 0))).status == "infeasible":
            item = relaxed
        else:
            kept.append(name)
    return kept, is_curable


def _message(item: General, terms: list[str], hooked: bool) -> str:
    parts = terms + (["the hook's constraints"] if hooked else [])
    end = demand_end(item.demand - item.price_slope * (item.price or 0.0), item.trend)
    if end < math.inf and len(terms) < 2:
        parts.append(f"a demand that falls to zero at t = {end:.6g}")
    elif item.demand_growth < 0 and len(terms) < 2:
        parts.append("a demand that dies away (demand_growth)")
    if item.backlog_cost is not None and (wait := longest_shortage(item)) < math.inf:
        parts.append(f"a backlog curve that allows a shortage of at most {wait:.6g} (impatience)")
    if len(parts) == 1:
        return f"no policy can meet {parts[0]}; relax it"
    return f"no policy can meet {' together with '.join(parts)}; relax one of them"
