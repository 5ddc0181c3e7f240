"""The search of a group: price the limits, choose among what the items offer, and solve as one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.engine.finding import Finding, Search, guarded, together
from pyomo_models.engine.groups import on_limits
from pyomo_models.engine.optimise import Optimiser
from pyomo_models.kinds.group.choosing import choose, least_use
from pyomo_models.kinds.group.market import Market, Option, Stuck
from pyomo_models.kinds.group.multiples import Multiples
from pyomo_models.kinds.group.policy import Solution
from pyomo_models.kinds.group.pricing import find_prices, fitting_prices, natural_prices
from pyomo_models.kinds.group.tying import REGION, Pick, Plan, as_plan, fits, solved_whole, tied
from pyomo_models.kinds.item.search import search_regions, started_at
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


def search_group(market: Market, gap: float, optimise: Optimiser) -> Search[Finding]:
    try:
        alone = yield from _alone(market)
        natural = natural_prices(market, [finding.winner for finding in alone if finding.winner])
        if market.group.joint_order_cost:
            plan = yield from _jointly(market, natural, gap)
        else:
            plan = yield from _within_limits(market, natural, gap, optimise)
        if plan is None:
            return (yield from _without_plan(market, natural))
    except Stuck as stuck:
        finding = stuck.finding
        message = f"item {stuck.item.name!r}: {finding.message or 'no policy meets its own terms'}"
        return Finding(finding.status, message, ending=finding.ending)
    if not optimise.is_plain and (plan := (yield from solved_whole(market, plan))) is None:
        return Finding("failed", f"the solver found no plan in {REGION}, with their packs held")
    for item, pick in zip(market.items, plan.picks, strict=True):
        if 1 in on_limits(pick.region, pick.read).values():
            return Finding(
                "unbounded",
                f"there is no finite optimum: within the limits it is best not to stock "
                f"{item.name!r}; leave it out, or give it a max_cycle_length",
            )
    reached = _gap(market, plan)
    return Finding(
        "optimal" if reached <= gap else "feasible",
        details={"gap": reached if reached < math.inf else None},
        plan=Solution(market, plan, alone),
        region=REGION,
    )


def _gap(market: Market, plan: Plan) -> float:
    above = max(plan.value - market.bound, 0.0)
    return above and (above / abs(plan.value) if plan.value else math.inf)


def _alone(market: Market) -> Search[list[Finding]]:
    """Each item with no limit, and with any joint cost all its own."""
    searches, free = [], 0 * market.limits
    for item, regions in zip(market.items, market.regions, strict=True):
        if joint := market.group.joint_order_cost:
            item = item.varied({"order_cost": item.order_cost + joint})
            regions = market.regions_of(item)
        searches.append(guarded(search_regions(item, [market.priced(r, free) for r in regions])))
    findings = yield from together(searches)
    for item, finding in zip(market.items, findings, strict=True):
        if finding.winner is None:
            raise Stuck(item, finding)
    if not market.group.joint_order_cost:
        market.offers(findings, free)
    return findings


def _within_limits(
    market: Market, natural: Floats, gap: float, optimise: Optimiser
) -> Search[Plan | None]:
    unpriced = [min(own.values(), key=lambda option: option.value) for own in market.options]
    if fits(market, _picks(unpriced)):
        return as_plan(market, _confirmed(market, unpriced, optimise))
    wanted = min(gap, 1e-7) if len(market.items) <= _SMALL else gap
    tolerance = max(wanted, 1e-6) / 3
    if not (yield from find_prices(market, natural, tolerance, market.options, market.round)):
        return None
    best: Plan | None = None
    for factors in _OTHER_PRICES:
        for prices in [factor * market.prices for factor in factors]:
            yield from market.round(prices)
        fitting = fitting_prices(market, natural)
        for may_mix in (True, False):
            chosen = choose(market, fitting, may_mix=may_mix)
            if plan := chosen and (yield from tied(market, _confirmed(market, chosen, optimise))):
                break
        if plan and (best is None or plan.value < best.value):
            best = plan
            if plan.prices is not None and _gap(market, plan) > wanted / 10:
                yield from market.round(plan.prices)
        if best and _gap(market, best) <= wanted:
            break
        yield from market.add_packs_near(chosen or [], _PACKS_NEAR)
    return best


def _picks(options: Sequence[Option]) -> list[Pick]:
    return [Pick(option.found.subproblem, option.found.read) for option in options]


def _confirmed(market: Market, options: Sequence[Option], optimise: Optimiser) -> list[Pick]:
    """At points where IPOPT converges. It descends from any that it does not confirm."""
    picks, flags = _picks(options), optimise.confirmed([option.found for option in options])
    doubted = [k for k, is_confirmed in enumerate(flags) if not is_confirmed]
    again = [started_at(picks[k].region, options[k].found) for k in doubted]
    for k, optima in zip(doubted, replace(optimise, uses_newton=False)(again), strict=True):
        if not optima.candidates:
            raise Stuck(market.items[k], Finding("failed", "IPOPT does not converge on its policy"))
        picks[k] = picks[k]._replace(read=optima.candidates[0].read)
    return picks


def _jointly(market: Market, natural: Floats, gap: float) -> Search[Plan | None]:
    """The deliveries tie the items, so the whole group answers each set of prices as one."""
    multiples = Multiples(market)
    if market.names:
        roughly = partial(multiples.search, gap=_ROUGH, is_last=False)
        yield from roughly(0 * natural)
        menus = [multiples.options]
        if multiples.options and not (
            yield from find_prices(market, natural, _ROUGH, menus, roughly)
        ):
            return None
    for _ in range(3):
        before, prices = multiples.best, market.prices
        # Where no gap is left, the best plan's own multipliers are the exact prices.
        if before and before.prices is not None and np.allclose(before.prices, prices, rtol=0.3):
            prices = before.prices
        yield from multiples.search(prices, gap, is_last=True)
        if multiples.best is before or not market.names:
            break
    return multiples.best


def _without_plan(market: Market, natural: Floats) -> Search[Finding]:
    """The least of each limit that would do."""
    least, count = [], len(market.names)
    for limit in range(count):
        offers = yield from market.round(_PROHIBITIVE * natural * (np.arange(count) == limit))
        least.append(sum(min(option.use[limit] for option in own) for own in offers))
    short = [k for k in range(count) if least[k] > market.limits[k] * (1 + 1e-8)]
    if not short and count > 1 and (both := least_use(market, 1)) and both > market.limits[1]:
        short, least[1] = [1], both
    if short:
        needs = [
            f"{market.names[k]} is {market.limits[k]:g}, but the items' terms need at least "
            f"{_rounded_up(least[k])}"
            for k in short
        ]
        return Finding("infeasible", f"no plan fits: {'; '.join(needs)}; raise it, or relax them")
    if market.group.joint_order_cost:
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
