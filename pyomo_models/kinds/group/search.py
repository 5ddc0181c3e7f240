"""The search of a group: price the limits, choose among what the items offer, and solve as one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.group.coupling import (
    REGION,
    GroupPlan,
    ItemChoice,
    as_plan,
    fits,
    solved_whole,
    tied,
)
from pyomo_models.kinds.group.dual import find_prices, fitting_prices, natural_prices
from pyomo_models.kinds.group.knapsack import choose, least_use
from pyomo_models.kinds.group.multiples import Multiples
from pyomo_models.kinds.group.policy import GroupSolution
from pyomo_models.kinds.group.relaxation import ItemOption, Relaxation, UnsolvedItem
from pyomo_models.kinds.item.search import search_regions, started_at
from pyomo_models.nonlinear.batches import on_limits
from pyomo_models.nonlinear.coroutines import Finding, Search, concurrently, guarded
from pyomo_models.nonlinear.optimiser import Optimiser
from pyomo_models.problems.wording import amount

#: While a gap is left, the items are also solved at these multiples of the best prices.
_OTHER_PRICES = ((), (0.7, 1.4), (0.3, 3.0), ())
_PACKS_NEAR = 4
#: The gap to which a joint search goes while the prices are still being found.
_ROUGH = 4e-3
#: A group this small is always searched in full, whatever gap would do.
_SMALL = 30
#: Under prices this many times the natural ones, an item gives up all that it can.
_PROHIBITIVE = 1e12


def search_group(relaxation: Relaxation, gap: float, optimise: Optimiser) -> Search[Finding]:
    try:
        alone = yield from _alone(relaxation)
        natural = natural_prices(
            relaxation, [finding.winner for finding in alone if finding.winner]
        )
        if relaxation.group.joint_order_cost:
            plan = yield from _jointly(relaxation, natural, gap)
        else:
            plan = yield from _within_limits(relaxation, natural, gap, optimise)
        if plan is None:
            return (yield from _without_plan(relaxation, natural))
    except UnsolvedItem as stuck:
        finding = stuck.finding
        message = f"item {stuck.item.name!r}: {finding.message or 'no policy meets its own terms'}"
        return Finding(finding.status, message, termination=finding.termination)
    if not optimise.is_plain and (plan := (yield from solved_whole(relaxation, plan))) is None:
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
        region=REGION,
    )


def _gap(relaxation: Relaxation, plan: GroupPlan) -> float:
    above = max(plan.value - relaxation.bound, 0.0)
    return above and (above / abs(plan.value) if plan.value else math.inf)


def _alone(relaxation: Relaxation) -> Search[list[Finding]]:
    """Each item with no limit, and with any joint cost all its own."""
    searches, free = [], 0 * relaxation.limits
    for item, regions in zip(relaxation.items, relaxation.regions, strict=True):
        if joint := relaxation.group.joint_order_cost:
            item = item.varied({"order_cost": item.order_cost + joint})
            regions = relaxation.regions_of(item)
        searches.append(
            guarded(search_regions(item, [relaxation.priced(r, free) for r in regions]))
        )
    findings = yield from concurrently(searches)
    for item, finding in zip(relaxation.items, findings, strict=True):
        if finding.winner is None:
            raise UnsolvedItem(item, finding)
    if not relaxation.group.joint_order_cost:
        relaxation.offers(findings, free)
    return findings


def _within_limits(
    relaxation: Relaxation, natural: Floats, gap: float, optimise: Optimiser
) -> Search[GroupPlan | None]:
    unpriced = [min(own.values(), key=lambda option: option.value) for own in relaxation.options]
    if fits(relaxation, _picks(unpriced)):
        return as_plan(relaxation, _confirmed(relaxation, unpriced, optimise))
    wanted = min(gap, 1e-7) if len(relaxation.items) <= _SMALL else gap
    tolerance = max(wanted, 1e-6) / 3
    if not (
        yield from find_prices(relaxation, natural, tolerance, relaxation.options, relaxation.round)
    ):
        return None
    best: GroupPlan | None = None
    for factors in _OTHER_PRICES:
        for multipliers in [factor * relaxation.multipliers for factor in factors]:
            yield from relaxation.round(multipliers)
        fitting = fitting_prices(relaxation, natural)
        for may_mix in (True, False):
            chosen = choose(relaxation, fitting, may_mix=may_mix)
            if plan := chosen and (
                yield from tied(relaxation, _confirmed(relaxation, chosen, optimise))
            ):
                break
        if plan and (best is None or plan.value < best.value):
            best = plan
            if plan.multipliers is not None and _gap(relaxation, plan) > wanted / 10:
                yield from relaxation.round(plan.multipliers)
        if best and _gap(relaxation, best) <= wanted:
            break
        yield from relaxation.add_packs_near(chosen or [], _PACKS_NEAR)
    return best


def _picks(options: Sequence[ItemOption]) -> list[ItemChoice]:
    return [ItemChoice(option.found.subproblem, option.found.solution) for option in options]


def _confirmed(
    relaxation: Relaxation, options: Sequence[ItemOption], optimise: Optimiser
) -> list[ItemChoice]:
    """At points where IPOPT converges. It descends from any that it does not confirm."""
    picks, flags = _picks(options), optimise.confirmed([option.found for option in options])
    doubted = [k for k, is_confirmed in enumerate(flags) if not is_confirmed]
    again = [started_at(picks[k].region, options[k].found) for k in doubted]
    for k, optima in zip(doubted, replace(optimise, uses_newton=False)(again), strict=True):
        if not optima.candidates:
            raise UnsolvedItem(
                relaxation.items[k], Finding("failed", "IPOPT does not converge on its policy")
            )
        picks[k] = picks[k]._replace(solution=optima.candidates[0].solution)
    return picks


def _jointly(relaxation: Relaxation, natural: Floats, gap: float) -> Search[GroupPlan | None]:
    """The deliveries tie the items, so the whole group answers each set of prices as one."""
    multiples = Multiples(relaxation)
    if relaxation.names:
        roughly = partial(multiples.search, gap=_ROUGH, is_last=False)
        yield from roughly(0 * natural)
        menus = [multiples.options]
        if multiples.options and not (
            yield from find_prices(relaxation, natural, _ROUGH, menus, roughly)
        ):
            return None
    for _ in range(3):
        before, multipliers = multiples.best, relaxation.multipliers
        # Where no gap is left, the best plan's own multipliers are the exact prices.
        if (
            before
            and before.multipliers is not None
            and np.allclose(before.multipliers, multipliers, rtol=0.3)
        ):
            multipliers = before.multipliers
        yield from multiples.search(multipliers, gap, is_last=True)
        if multiples.best is before or not relaxation.names:
            break
    return multiples.best


def _without_plan(relaxation: Relaxation, natural: Floats) -> Search[Finding]:
    """The least of each limit that would do."""
    least, count = [], len(relaxation.names)
    for limit in range(count):
        offers = yield from relaxation.round(_PROHIBITIVE * natural * (np.arange(count) == limit))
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
            f"{relaxation.names[k]} is {relaxation.limits[k]:g}, but the items' terms need at least "
            f"{_rounded_up(least[k])}"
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
    """To five digits, so that the figure will do."""
    step = 10.0 ** (math.floor(math.log10(value)) - 4)
    return amount(math.ceil(value / step - 1e-6) * step, 5)
