"""Names the terms that leave an item with no feasible policy.

This is a deletion filter (Chinneck, Feasibility and Infeasibility in Optimization, 2008). Each term
is dropped in turn, and stays dropped if the problem is still infeasible. The terms that remain
conflict with each other, and no smaller set of them does.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

from pyomo_models.cycle.durations import demand_end, longest_shortage
from pyomo_models.kinds.item.problem import General, ItemJob
from pyomo_models.kinds.item.search import search_item
from pyomo_models.messages import Message, fault
from pyomo_models.nonlinear.coroutines import Search, concurrently, guarded, run
from pyomo_models.nonlinear.optimiser import Optimiser
from pyomo_models.solvers.time_limit import OutOfTime

_TERMS = (
    "max_cycle_length",
    "stock_share",
    "cycle_length",
    "cycle_step",
    "order_quantity",
    "pack_size",
    "min_order",
    "capacity",
    "shelf_life",
)
_CURE = ", or give write_off = true to throw away what cannot be sold"


def explain_conflicts(jobs: Sequence[ItemJob], optimiser: Optimiser) -> None:
    """Give each infeasible job its message."""
    hooked = optimiser.hook is not None
    general = "no policy meets the model's terms"
    traced = []
    for job in jobs:
        if job.finding.status == "infeasible":
            job.finding.message = f"{general} and the hook's" if hooked else general
            # The filter solves the general model, which other forms and objectives differ from.
            if job.problem.form == "corrected" and not job.problem.counted_over:
                traced.append(job)
    searches = [describe_conflict(job.problem.item, hooked) for job in traced]
    with suppress(OutOfTime):
        for job, conflict in zip(traced, run(concurrently(searches), optimiser), strict=True):
            job.finding.message, job.finding.cause = conflict.sentence, conflict.cause


def describe_conflict(item: General, hooked: bool) -> Search[Message]:
    """Say which terms of an infeasible item conflict, and what would resolve that."""
    names, is_curable = yield from _smallest_conflict(item)
    terms = [f"{name} = {getattr(item, name):g}" for name in reversed(names)]
    sentence = _message(item, terms, hooked) + (_CURE if is_curable else "")
    return fault("curable-conflict" if is_curable else "conflict", sentence, *names)


def _smallest_conflict(item: General) -> Search[tuple[list[str], bool]]:
    """Return the conflicting terms, and whether allowing write-offs would resolve the conflict."""
    is_curable = False
    if not item.write_off:
        finding = yield from guarded(search_item(item.varied({"write_off": True}), 0))
        is_curable = finding.plan is not None
    conflicting = []
    for name in _binding_terms(item):
        relaxed = item.varied({name: None})
        finding = yield from guarded(search_item(relaxed, 0))
        if finding.status == "infeasible":
            item = relaxed
        else:
            conflicting.append(name)
    return conflicting, is_curable


def _binding_terms(item: General) -> list[str]:
    """Return the terms that are given and can rule a policy out."""
    is_idle = {"min_order": not item.min_order, "capacity": item.can_rent}
    return [name for name in _TERMS if getattr(item, name) is not None and not is_idle.get(name)]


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
