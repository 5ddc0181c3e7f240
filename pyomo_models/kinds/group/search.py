"""Finds the best plan of a group, by Lagrangian relaxation.

1. Solve each item alone. If the items fit the limits, that is the plan.
2. Find the multipliers that give the best lower bound (`dual.py`).
3. Fix each item's region, and its packs or steps, by a knapsack problem (`knapsack.py`).
4. Optimise the continuous decisions of all the items in one NLP (`coupling.py`).

With a joint order cost, `joint.py` takes the place of steps 2 and 3.
"""

import math
from collections.abc import Sequence

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.engine.job import Finding
from pyomo_models.kinds.group.coupling import (
    REGION,
    GroupPlan,
    ItemChoice,
    as_plan,
    confirmed,
    fits,
    solve_coupled,
    solve_whole,
)
from pyomo_models.kinds.group.dual import (
    fitting_multipliers,
    item_menus,
    maximise_dual,
    natural_multipliers,
)
from pyomo_models.kinds.group.joint import JointPlanner
from pyomo_models.kinds.group.knapsack import choose, least_use
from pyomo_models.kinds.group.policy import GroupSolution
from pyomo_models.kinds.group.problem import Group, Product
from pyomo_models.kinds.group.relaxation import ItemOption, Relaxation, UnsolvedItem
from pyomo_models.kinds.item.conflicts import describe_conflict
from pyomo_models.kinds.item.search import search_regions
from pyomo_models.nonlinear.coroutines import Search, concurrently, guarded
from pyomo_models.nonlinear.optimiser import Optimiser
from pyomo_models.nonlinear.subproblem import Candidate, on_limits
from pyomo_models.problems.wording import amount

#: For each round that a gap is left: the multiples of the best multipliers at which to look for
#: more options.
_OTHER_MULTIPLIERS = ((), (0.7, 1.4), (0.3, 3.0), ())
_COUNTS_NEAR = 4
#: A group this small is always searched in full, whatever gap would do.
_SMALL = 30
#: At this many times its natural multiplier, an item uses as little of a limit as it can.
_PROHIBITIVE = 1e12


def search_group(
    relaxation: Relaxation, gap: float, optimiser: Optimiser
) -> Search[Finding[GroupSolution]]:
    if not relaxation.items:
        nothing = GroupSolution(relaxation, GroupPlan([], 0.0), [])
        return Finding("optimal", details={"gap": 0.0}, plan=nothing)
    try:
        alone = yield from _alone(relaxation)
        natural = natural_multipliers(
            relaxation, [finding.plan for finding in alone if finding.plan]
        )
        if relaxation.group.joint_order_cost:
            plan = yield from JointPlanner(relaxation, alone, optimiser).plan(natural, gap)
        else:
            plan = yield from _within_limits(relaxation, natural, gap, optimiser)
        if plan is None:
            return (yield from _without_plan(relaxation, natural))
    except UnsolvedItem as unsolved:
        finding = unsolved.finding
        reason = finding.message or (yield from describe_conflict(unsolved.item, False))
        message = f"item {unsolved.item.name!r}: {reason}"
        return Finding(finding.status, message, termination=finding.termination)
    if not optimiser.is_plain:
        plan = yield from solve_whole(relaxation, plan)
        if plan is None:
            return Finding("failed", f"the solver found no plan in {REGION}, with their packs held")
    for item, pick in zip(relaxation.items, plan.picks, strict=True):
        if 1 in on_limits(pick.region, pick.solution).values():
            return Finding(
                "unbounded",
                f"there is no finite optimum: within the limits it is best not to stock "
                f"{item.name!r}; leave it out, or give it a max_cycle_length",
            )
    reached = _gap(relaxation, plan)
    return Finding(
        "optimal" if reached <= gap else "feasible",
        details={"gap": reached if reached < math.inf else None},
        plan=GroupSolution(relaxation, plan, alone),
    )


def _gap(relaxation: Relaxation, plan: GroupPlan) -> float:
    above = max(plan.value - relaxation.bound, 0.0)
    if above == 0:
        return 0.0
    return above / abs(plan.value) if plan.value else math.inf


def _alone(relaxation: Relaxation) -> Search[list[Finding[Candidate]]]:
    """Solve each item with no limit, paying the whole of any joint order cost itself."""
    searches, free = [], 0 * relaxation.limits
    group = relaxation.group
    for item, regions in zip(relaxation.items, relaxation.regions, strict=True):
        if group.joint_order_cost:
            order_cost = item.order_cost + group.joint_order_cost
            item = item.varied({"order_cost": order_cost, "cycle_step": group.base_step})
            regions = relaxation.regions_of(item)
        searches.append(guarded(search_regions(item, relaxation.at(regions, free))))
    findings = yield from concurrently(searches)
    for given, finding in zip(group.active, findings, strict=True):
        if finding.plan is None:
            raise UnsolvedItem(_as_delivered(given, group), finding)
    if not relaxation.group.joint_order_cost:
        relaxation.record(findings, free)
    return findings


def _as_delivered(item: Product, group: Group) -> Product:
    """Return an item with the terms that joint deliveries give it, for a message about them."""
    if group.base_step:
        return item.varied({"cycle_step": group.base_step})
    return item.averaged() if group.joint_order_cost else item


def _within_limits(
    relaxation: Relaxation, natural: Floats, gap: float, optimiser: Optimiser
) -> Search[GroupPlan | None]:
    unconstrained = [
        min(own.values(), key=lambda option: option.value) for own in relaxation.options
    ]
    if fits(relaxation, _picks(unconstrained)):
        return as_plan(relaxation, _confirmed(relaxation, unconstrained, optimiser))
    wanted = min(gap, 1e-7) if len(relaxation.items) <= _SMALL else gap
    tolerance = max(wanted, 1e-6) / 3
    menus = item_menus(relaxation)
    if not (yield from maximise_dual(relaxation, natural, tolerance, menus, relaxation.solve)):
        return None
    best: GroupPlan | None = None
    for factors in _OTHER_MULTIPLIERS:
        for multipliers in [factor * relaxation.multipliers for factor in factors]:
            yield from relaxation.solve(multipliers)
        chosen, plan = yield from _feasible_plan(relaxation, natural, optimiser)
        if plan and (best is None or plan.value < best.value):
            best = plan
            if plan.multipliers is not None and _gap(relaxation, plan) > wanted / 10:
                yield from relaxation.solve(plan.multipliers)
        if best and _gap(relaxation, best) <= wanted:
            break
        yield from relaxation.add_counts_near(chosen, _COUNTS_NEAR)
    return best


def _feasible_plan(
    relaxation: Relaxation, natural: Floats, optimiser: Optimiser
) -> Search[tuple[list[ItemOption], GroupPlan | None]]:
    """Choose among the known options and optimise.

    Blends are tried first, as they fit more closely.
    """
    multipliers = fitting_multipliers(relaxation, natural)
    chosen: list[ItemOption] = []
    for may_mix in (True, False):
        chosen = choose(relaxation, multipliers, may_mix=may_mix) or []
        if chosen:
            plan = yield from solve_coupled(relaxation, _confirmed(relaxation, chosen, optimiser))
            if plan:
                return chosen, plan
    return chosen, None


def _picks(options: Sequence[ItemOption]) -> list[ItemChoice]:
    return [ItemChoice(option.found.subproblem, option.found.solution) for option in options]


def _confirmed(
    relaxation: Relaxation, options: Sequence[ItemOption], optimiser: Optimiser
) -> list[ItemChoice]:
    optima = confirmed(relaxation, [option.found for option in options], optimiser)
    return [ItemChoice(found.subproblem, found.solution) for found in optima]


def _without_plan(relaxation: Relaxation, natural: Floats) -> Search[Finding[GroupSolution]]:
    """Explain why there is no plan, with the least of each limit that would allow one."""
    least, count = [], len(relaxation.names)
    for limit in range(count):
        prohibitive = np.where(np.arange(count) == limit, _PROHIBITIVE * natural, 0.0)
        offers = yield from relaxation.solve(prohibitive)
        least.append(sum(min(option.use[limit] for option in own) for own in offers))
    short = [k for k in range(count) if least[k] > relaxation.limits[k] * (1 + 1e-8)]
    if (
        not short
        and count > 1
        and (both := least_use(relaxation, 1))
        and both > relaxation.limits[1]
    ):
        short, least[1] = [1], both
    if short:
        needs = [
            f"{relaxation.names[k]} is {relaxation.limits[k]:g}, but the items' terms need "
            f"at least {_rounded_up(least[k])}"
            for k in short
        ]
        return Finding("infeasible", f"no plan fits: {'; '.join(needs)}; raise it, or relax them")
    if relaxation.group.joint_order_cost:
        return Finding(
            "failed",
            "no base cycle was found whose multiples meet every item's terms and the limits; "
            "relax fixed cycles, minimum orders or the limits",
        )
    return Finding("failed", "the solver found no plan within the limits, though one may exist")


def _rounded_up(value: float) -> str:
    """Round up to five digits, so that the figure shown is enough."""
    step = 10.0 ** (math.floor(math.log10(value)) - 4)
    return amount(math.ceil(value / step - 1e-6) * step, 5)
