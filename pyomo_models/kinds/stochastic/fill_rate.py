"""Whether a fill rate can be reached at all, and what stops it if it cannot.

No policy serves more than one that orders all it can. So that policy is simulated, and again with
each of the problem's limits lifted in turn, to see which of them matter.
"""

import math
from typing import NamedTuple

from pyomo_models.checker.ordering import UNMET, Performance
from pyomo_models.kinds.stochastic.cycles import plan_cycles
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.kinds.stochastic.simulated.measuring import measure
from pyomo_models.kinds.stochastic.simulated.paths import simulate
from pyomo_models.kinds.stochastic.simulated.rules import standing_order
from pyomo_models.kinds.stochastic.simulated.sampling import Sampler
from pyomo_models.kinds.stochastic.system import System
from pyomo_models.messages import Message, plan_warnings
from pyomo_models.problems.wording import amount, percent

_LIMITS = (
    "max_order",
    "capacity",
    "delivery_days",
    "delivery_periods",
    "order_days",
    "lead_working_days",
    "closed_dates",
    "supplier_closed_dates",
)
_PERIODS, _EARLY_PATHS = 100_000, 1000
#: Real demand has spikes, and forecast errors that last, which no spread of independent periods
#: holds. So a rolling plan keeps this share of the allowed shortage in reserve.
_RESERVE = 0.3
_NO_DELIVERY = plan_warnings.FILL_RATE_HAS_NO_EFFECT()
#: A simulated difference counts if it is more than this many standard errors.
_SURE = 3.0


class OutOfReach(Exception):
    """No policy reaches the fill rate. The message says what stops it, and how near one gets."""


class Target(NamedTuple):
    #: The most demand that may go unmet: over a forecast, or in one period of the long run.
    allowed: float
    warnings: tuple[Message, ...] = ()
    #: The part of that which a plan should leave unused, if it can.
    reserve: float = 0.0


def target_of(system: System, fill_rate: float, seed: int) -> Target:
    """Raises OutOfReach if the fill rate is beyond doubt too high."""
    _require_some_slack(system, fill_rate)
    allowed, first = (1 - fill_rate) * system.expected_demand, _first_delivery(system)
    has_late_start = not system.is_long_run and first > 0
    if has_late_start and first == system.count:
        return Target(system.expected_demand, (_NO_DELIVERY,))
    if not (has_late_start or limits_given(system.problem)):
        return Target(allowed)
    most = _ordering_all(system, seed)
    early = float(most.periods[:first, UNMET].sum())
    later = (1 - fill_rate) * (system.expected_demand - system.demand_before(first))
    warnings: tuple[Message, ...] = ()
    if has_late_start and early > 0 and most.flows.unmet + _SURE * most.errors.unmet > allowed:
        # No decision can help before the first delivery, and that must not stop today's order.
        allowed = early + later
        most_served = system.fill_rate(most.flows.unmet)
        warnings = (plan_warnings.FILL_RATE_OUT_OF_REACH(most_served=most_served),)
    elif has_late_start and allowed - early < later / 2:
        warnings = (
            plan_warnings.LATER_PERIODS_MAKE_UP(
                share=1 - (allowed - early) * (1 - fill_rate) / later
            ),
        )
    if most.flows.unmet - _SURE * most.errors.unmet > allowed * (1 + 1e-9):
        raise out_of_reach(system, float(most.flows.unmet), seed)
    return Target(allowed, warnings)


def rolling_target(system: System, sampler: Sampler) -> Target:
    """Return the target for a plan that is made anew each morning.

    Such a plan never carries out its later periods, so it must not promise much more in them to
    make up for a shortage before its first delivery. They make up for a small one only.
    """
    fill_rate = system.problem.fill_rate or 0.0
    _require_some_slack(system, fill_rate)
    allowed, first = (1 - fill_rate) * system.expected_demand, _first_delivery(system)
    if system.is_long_run or not first:
        return Target(allowed, reserve=_RESERVE * allowed)
    if first == system.count:
        return Target(math.inf, (_NO_DELIVERY,))
    sample = sampler.for_first_periods(first, _EARLY_PATHS)
    nothing = simulate(system, standing_order(system.dynamics, 0.0), sample)
    early = float(nothing.unmet.mean())
    later = (1 - fill_rate) * (system.expected_demand - system.demand_before(first))
    if allowed - early >= later / 2:
        allowed = min(allowed, early + later)
        return Target(allowed, reserve=max(allowed - early - (1 - _RESERVE) * later, 0.0))
    out_of_reach = plan_warnings.FILL_RATE_OUT_OF_REACH(most_served=system.fill_rate(early))
    return Target(early + later, (out_of_reach,), _RESERVE * later)


def _require_some_slack(system: System, fill_rate: float) -> None:
    if fill_rate == 1 and not all(d.is_certain or d.chances for d in system.demands):
        raise OutOfReach(
            "fill_rate is 100%, but demand has no upper limit, so some of it always goes unmet; "
            "give a share below 1, such as 0.999"
        )


def _first_delivery(system: System) -> int:
    return next(filter(system.is_open, range(system.lead_time, system.count)), system.count)


def out_of_reach(system: System, least_unmet: float, seed: int) -> OutOfReach:
    problem, given = system.problem, limits_given(system.problem)
    most = _ordering_all(system, seed)
    causes = []
    for name in given:
        lifted = _ordering_all(System(problem.changed({name: None})), seed)
        if lifted.flows.unmet < most.flows.unmet - _SURE * most.errors.unmet:
            causes.append(name)
    causes = causes or given
    if problem.shelf_life and set(causes) - {"max_order", "capacity"}:
        causes.append("shelf_life")
    cause = " and ".join(causes) or "the spread of demand"
    cure = f", or ease {causes[0]}" if causes else ""
    target = amount(100 * (problem.fill_rate or 0.0))
    nearest = percent(system.fill_rate(least_unmet))
    return OutOfReach(
        f"fill_rate is {target}%, but no policy serves more than about {nearest}, because of "
        f"{cause}; lower the fill_rate{cure}"
    )


def limits_given(problem: Stochastic) -> list[str]:
    """Return the parameters that can put a fill rate below 100% out of reach."""
    return [name for name in _LIMITS if getattr(problem, name) not in (None, ())]


def _ordering_all(system: System, seed: int) -> Performance:
    """Measure the policy that orders far more than can be sold, as far as the terms allow."""
    sampler = Sampler(system, plan_cycles(system), seed)
    periods = sampler.memory + 7
    plenty = periods * max(10 * demand.mean + 30 * demand.sd for demand in system.demands)
    rule = standing_order(system.dynamics, plenty + system.terms.step)
    # Stock that is never sold takes until its expiry to level off.
    stretch = math.ceil(min(system.life, 10 * sampler.memory) / sampler.memory)
    return measure(system, rule, sampler.for_report(_PERIODS, stretch))
