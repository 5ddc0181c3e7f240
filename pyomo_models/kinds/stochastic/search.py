"""Chooses the method by the problem's size, and finds the best policy and the best min-max rule."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import cast

from pyomo_models.checker.ordering import Performance, PeriodFlows
from pyomo_models.common.arrays import Floats
from pyomo_models.engine.job import Finding
from pyomo_models.engine.settings import Settings
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.exact.iteration import ROUNDING, typical_cost
from pyomo_models.kinds.stochastic.exact.limits import AUTO, LARGEST, NotExact, own_limits
from pyomo_models.kinds.stochastic.exact.min_max_costs import MinMaxCosts
from pyomo_models.kinds.stochastic.exact.optimum import ExactPolicy, ExactSearch
from pyomo_models.kinds.stochastic.fill_rate import OutOfReach, out_of_reach, target_of
from pyomo_models.kinds.stochastic.min_max import MinMax
from pyomo_models.kinds.stochastic.planners_wishes import Wishes, granted, order_for_display
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.kinds.stochastic.simulated.paths import Sample
from pyomo_models.kinds.stochastic.simulated.quick import REPORTING, QuickSearch
from pyomo_models.kinds.stochastic.simulated.rollout import after_today, first_order
from pyomo_models.kinds.stochastic.simulated.rules import Rules, standing_order
from pyomo_models.kinds.stochastic.simulated.sampling import Sampler
from pyomo_models.kinds.stochastic.simulated.search import Simulated, SimulatedSearch
from pyomo_models.kinds.stochastic.system import System
from pyomo_models.messages import Message, method_warnings
from pyomo_models.solvers.backends.scip import DEFAULT_GAP
from pyomo_models.solvers.time_limit import Clock, OutOfTime

#: A rule that misses a fill rate is charged this many times the typical cost for each unit.
_PENALTY = 1e6
#: A second measurement has paths this many times as long.
_LONGER = 16


@dataclass
class StochasticPlan:
    system: System
    order_now: float
    best: Performance
    min_max: MinMax
    by_min_max: Performance
    #: The periods for which an order affects the stock.
    memory: int
    seed: int
    #: The tables and their solution, if the method was exact.
    optimum: ExactPolicy | None
    #: For a fill rate: the unmet demand that it allows, the price that reaches it, and the flows of
    #: the best policy without it.
    allowed: float | None
    shortage_price: float
    without_target: PeriodFlows
    warnings: list[Message] = field(default_factory=list)
    wishes: Wishes = field(default_factory=Wishes)

    @property
    def misses_target(self) -> bool:
        slack = 1e-9 * self.system.expected_demand
        return self.allowed is not None and bool(self.best.flows.unmet > self.allowed + slack)

    @property
    def rank(self) -> tuple[bool, float]:
        """Of two plans for the same demand, the one with the lower rank is better."""
        return self.misses_target, self.system.cost(self.best.flows)


def measured_for_longer(plan: StochasticPlan) -> StochasticPlan:
    """Simulate the rules again on far longer paths, for a stock that settles slowly."""
    search = SimulatedSearch(plan.system, plan.seed, plan.allowed, plan.shortage_price)
    best = plan.best if plan.optimum else search.measure(cast(Rules, plan.best.rule), _LONGER)
    return replace(plan, best=best, by_min_max=search.measure(plan.min_max.rules, _LONGER))


class StochasticSearch:
    def __init__(self, problem: Stochastic, settings: Settings, clock: Clock | None = None) -> None:
        self.problem, self.settings, self.system = problem, settings, System(problem)
        wants_proof = problem.method == "exact" or settings.prove or settings.gap < DEFAULT_GAP
        self.budget = LARGEST if wants_proof else AUTO
        self.allowed: float | None = None
        self.warnings: list[Message] = []
        self.clock = clock or Clock(settings.time_limit)
        if clock is None:
            self.clock.start()

    def run(self) -> Finding[StochasticPlan]:
        """Return the best plan. Its problem may lack price breaks that it does better to decline.

        A break changes the rule that a simulation starts from, and what the end of a forecast is
        charged. So each is compared with the plan that is offered only the smaller ones.
        """
        if not self.problem.lot.price_breaks:
            return self.with_all_breaks()
        *_, largest = self.problem.lot.price_breaks
        fewer = StochasticSearch(self.problem.without_largest_break(), self.settings, self.clock)
        try:
            taking = self.with_all_breaks()
        except InputError as error:
            if self.problem.method == "exact":
                raise
            declining = fewer.run()
            declining.warnings.append(
                method_warnings.BREAK_NOT_USED(quantity=largest.quantity, reason=error.reason)
            )
            return _unproven(declining)
        if taking.status == "optimal" and self.problem.is_long_run:
            return taking
        return _better(taking, fewer.run())

    def with_all_breaks(self) -> Finding[StochasticPlan]:
        system, problem = self.system, self.problem
        is_outgrown = system.is_long_run and system.largest_supply <= system.mean_demand
        if system.has_backlog and is_outgrown:
            return Finding(
                "infeasible",
                f"max_order lets only {system.largest_supply:g} units arrive in a period, and the "
                f"mean demand is {system.mean_demand:g}, so the backlog would grow without end; "
                "raise max_order, or leave backlog_cost out to have those sales lost",
            )
        try:
            plan = self._quick_plan() if problem.method == "quick" else self._plan()
        except OutOfReach as error:
            return Finding("infeasible", str(error))
        if self.clock.seconds_left() <= 0:
            self.warnings.append(method_warnings.SEARCH_CUT_SHORT())
        return self._finding(plan)

    @property
    def memory(self) -> int:
        """The periods for which a sensible order affects the stock."""
        return SimulatedSearch(self.system, 0, None).sampler.memory

    def exact_min_max_flows(self, reorder_points: Floats, levels: Floats) -> PeriodFlows | None:
        """Return the flows of a min-max rule, or None if they can only be simulated."""
        problem = self.problem
        has_its_weekdays = len(levels) == 1 or self.system.count % 7 == 0 or not problem.is_long_run
        if problem.whole_units and problem.method != "simulation" and has_its_weekdays:
            with suppress(NotExact):
                rule = MinMax(self.system, reorder_points, levels)
                return MinMaxCosts(self.system, self.budget).flows(rule)
        return None

    def with_other_shortage_costs(
        self, plan: StochasticPlan, factors: Sequence[float]
    ) -> Iterator[PeriodFlows]:
        """Yield the flows of the best policy if a shortage cost each factor times as much."""
        for factor in factors:
            system = self.system.priced(factor * plan.shortage_price, factor)
            with suppress(NotExact):
                if plan.optimum:
                    exact = ExactSearch(system, AUTO, self.settings.gap, Clock())
                    yield exact.at_price(system.shortage_price).performance.flows
                    continue
            search = SimulatedSearch(system, plan.seed, None, system.shortage_price)
            yield search.best_rule(with_rollout=False).performance.flows

    def order_now(self) -> float:
        """Return today's order, with no more work than that needs. Raises InputError for none."""
        problem = self.problem
        if problem.method == "quick" and not (problem.has_backlog or problem.lot.price_breaks):
            with suppress(OutOfReach):
                search = QuickSearch(self.system, int(self.settings.seed))
                if not problem.min_display:
                    return search.order_now
                report = search.sampler.for_report(REPORTING)
                return order_for_display(self.system, search.sampler, report, search.order_now)
        finding = self.run()
        if finding.plan is None:
            raise InputError(finding.message)
        return finding.plan.order_now

    def _quick_plan(self) -> StochasticPlan:
        system, seed = self.system, int(self.settings.seed)
        search = QuickSearch(system, seed)
        best = search.performance()
        rule, by_min_max = search.min_max(best.rule)
        # Where ages hardly matter, the min-max rule can be the better one to follow after today.
        if system.cost(by_min_max.flows) < system.cost(best.flows):
            rival = search.measure_after_today(rule.rules)
            if search.keeps_to_target(rival) and system.cost(rival.flows) < system.cost(best.flows):
                best = rival
        order_now = search.order_now
        # Today's order gives way only to a clear lead, so that a backtest can do without measuring.
        noise = 0.0 if system.terms.breaks else best.standard_error
        is_ahead = system.cost(by_min_max.flows) < system.cost(best.flows) - noise
        if is_ahead and search.keeps_to_target(by_min_max):
            best, order_now = by_min_max, first_order(system, rule.rules, search.sampler)
        if search.target:
            self.warnings += search.target.warnings
        if self.settings.prove:
            self.warnings.append(method_warnings.QUICK_PROVES_NOTHING())
        plan = StochasticPlan(
            system=system,
            order_now=order_now,
            best=best,
            min_max=rule,
            by_min_max=by_min_max,
            memory=search.sampler.memory,
            seed=seed,
            optimum=None,
            allowed=search.target.allowed if search.target else None,
            shortage_price=search.price,
            without_target=(search.performance_without_target() or best).flows,
            warnings=self.warnings,
        )
        return self._as_wished(plan, search.sampler, partial(search.sampler.for_report, REPORTING))

    def _as_wished(
        self, plan: StochasticPlan, sampler: Sampler, report: Callable[[], Sample]
    ) -> StochasticPlan:
        if not self.problem.min_display and self.problem.fixed_order is None:
            return plan
        found = granted(self.system, sampler, report(), plan.order_now, plan.best)
        self.warnings += found.warnings
        return replace(plan, order_now=found.order_now, best=found.best, wishes=found.wishes)

    def _plan(self) -> StochasticPlan:
        fill_rate = self.problem.fill_rate
        if fill_rate is not None and self.system.expected_demand:
            target = target_of(self.system, fill_rate, self.settings.seed)
            self.allowed = target.allowed
            self.warnings += target.warnings
        exact, order_alone = self._exact(), None
        if exact and self.problem.fixed_order is not None:
            # The tables need not have the states that follow a fixed order.
            order_alone = exact[1].order_now
            exact = None
        unpriced, best = exact or self._simulated()
        flows, seed = best.performance.flows, int(self.settings.seed)
        tolerance = 1e-9 * self.system.expected_demand
        if self.allowed is not None and flows.unmet > self.allowed + tolerance:
            raise out_of_reach(self.system, float(flows.unmet), seed)
        simulation = SimulatedSearch(
            self.system, seed, self.allowed, best.shortage_price, self.clock
        )
        optimum = exact[1] if exact else None
        rule, by_min_max = self._min_max(simulation, best.performance, optimum)
        # Where ages hardly matter, the min-max rule can be better than the one that was tuned.
        is_rival = not exact and simulation.keeps_to_target(by_min_max)
        to_beat = self.system.cost(by_min_max.flows)
        if is_rival and to_beat < self.system.cost(flows):
            target_binds = best is not unpriced
            best = simulation.starting_today(rule.rules)
            if to_beat < self.system.cost(best.performance.flows):
                best = simulation.starting_today(rule.rules, with_rollout=False)
            if not target_binds:
                unpriced = best
        if order_alone is not None:
            started = after_today(self.system, order_alone, cast(Rules, best.performance.rule))
            best = Simulated(simulation.measure(started), order_alone, best.shortage_price)
        plan = StochasticPlan(
            system=self.system,
            order_now=best.order_now,
            best=best.performance,
            min_max=rule,
            by_min_max=by_min_max,
            memory=simulation.sampler.memory,
            seed=seed,
            optimum=optimum,
            allowed=self.allowed,
            shortage_price=best.shortage_price,
            without_target=unpriced.performance.flows,
            warnings=self.warnings,
        )
        return self._as_wished(plan, simulation.sampler, simulation.for_report)

    def _exact(self) -> tuple[ExactPolicy, ExactPolicy] | None:
        """Return the optimum without any fill rate and with it, or None to simulate."""
        problem = self.problem
        if problem.method == "simulation":
            return None
        try:
            if not problem.whole_units:
                raise NotExact("its goods are not counted in whole units")
            if len(self.system.dynamics.leads):
                raise NotExact("its lead time differs from day to day")
            if problem.min_display or problem.listed_until:
                raise NotExact(
                    f"it has a {'min_display' if problem.min_display else 'listed_until'}"
                )
            search = self._exact_search()
            unpriced = search.at_price(0.0)
            if self.allowed is None:
                return unpriced, unpriced
            return unpriced, search.reaching(self.allowed, unpriced)
        except OutOfTime:
            return None
        except NotExact as error:
            if problem.method == "exact":
                raise InputError(
                    f"method is exact, but {error}",
                    cure='give method = "auto" to have it simulated',
                    about=["method"],
                ) from error
            if self.settings.prove:
                self.warnings.append(method_warnings.SIMULATED_NOT_PROVEN(reason=error))
            return None

    def _exact_search(self) -> ExactSearch:
        clock = self.clock
        if self.settings.prove and (limits := own_limits(self.system)):
            with suppress(NotExact):
                return ExactSearch(self.system, self.budget, self.settings.gap, clock, limits)
        return ExactSearch(self.system, self.budget, self.settings.gap, clock)

    def _simulated(self) -> tuple[Simulated, Simulated]:
        system, seed = self.system, self.settings.seed
        search = SimulatedSearch(system, seed, None, clock=self.clock)
        if system.has_backlog and not system.backlog_cost:
            # If waiting is free, the best policy without a target orders nothing.
            unpriced = Simulated(search.measure(standing_order(system.dynamics, 0.0)), 0.0)
        else:
            unpriced = search.best_rule()
        unmet = unpriced.performance.flows.unmet + unpriced.performance.errors.unmet
        if self.allowed is None or unmet <= self.allowed:
            return unpriced, unpriced
        search = SimulatedSearch(system, seed, self.allowed, clock=self.clock)
        search.find_price()
        return unpriced, search.best_rule()

    def _min_max(
        self, simulation: SimulatedSearch, best: Performance, optimum: ExactPolicy | None
    ) -> tuple[MinMax, Performance]:
        imitation = simulation.imitation_of(best.rule)
        rules = simulation.min_max_rules(imitation)
        if optimum:
            costs = MinMaxCosts(self.system, self.budget, optimum.process)
            with suppress(NotExact):
                starts = [rules[0], imitation]
                if len(imitation.levels) == 1:
                    rule = costs.descend(starts, self._score)
                else:
                    # Fourteen numbers have too many neighbours for a descent.
                    starts += rules[1:2]
                    rule = min(starts, key=lambda own: self._score(costs.flows(own)))
                return rule, Performance(rule.rules, costs.flows(rule))
        return simulation.first_on_target(rules)

    def _score(self, flows: PeriodFlows) -> float:
        system = self.system
        if self.allowed is None:
            return system.cost(flows)
        missed = max(float(flows.unmet) - self.allowed, 0.0) / system.expected_demand
        return system.cost(flows) + _PENALTY * typical_cost(system) * missed

    def _finding(self, plan: StochasticPlan) -> Finding[StochasticPlan]:
        if plan.optimum is None:
            return Finding("feasible", plan=plan, details={"proof": None, "gap": None})
        system, flows = self.system, plan.best.flows
        excess = system.cost(flows) - plan.optimum.lower_bound
        size = abs(system.objective(flows)) * system.time_span
        gap: float | None = 0.0
        if excess > 2 * ROUNDING * typical_cost(system):
            gap = excess / size if size else None
        if gap is not None and gap <= self.settings.gap:
            return Finding("optimal", plan=plan, details={"proof": "global", "gap": gap})
        return Finding("feasible", plan=plan, details={"proof": None, "gap": gap})


def _better(
    taking: Finding[StochasticPlan], declining: Finding[StochasticPlan]
) -> Finding[StochasticPlan]:
    """Choose between the findings with and without a price break. A tie goes to the first."""
    if taking.plan is None or declining.plan is None:
        return _unproven(declining) if declining.plan else taking
    if taking.plan.rank <= declining.plan.rank:
        return taking
    return declining if taking.status == "optimal" else _unproven(declining)


def _unproven(declining: Finding[StochasticPlan]) -> Finding[StochasticPlan]:
    """A proof without the break says nothing of the plans that use it."""
    if declining.plan is None:
        return declining
    return replace(declining, status="feasible", details={"proof": None, "gap": None})
