"""The search of a schedule.

A dynamic programme proposes the deliveries, the solver finds the best use of them in the Pyomo
model, and another programme bounds the cost from below; a plain schedule needs only that one.
If a gap is left, the solver takes the whole MILP, with its work limited by the model's size and by
a count of nodes. So a rerun gives the same plan. Only a proof, or a solver that takes no such
limit, goes by the clock.
"""

import math
from dataclasses import dataclass

from pyomo_models.common.modelling import Block
from pyomo_models.kinds.schedule.conflicts import why_infeasible
from pyomo_models.kinds.schedule.labels import good_deliveries
from pyomo_models.kinds.schedule.model import schedule_model
from pyomo_models.kinds.schedule.plans import SchedulePlan, plain_plan, plan_of
from pyomo_models.kinds.schedule.terms import ROUNDING, Deliveries, PeriodData, Supply
from pyomo_models.kinds.schedule.wagner_whitin import best_intervals, is_plain
from pyomo_models.nonlinear.coroutines import Finding, solver_failed
from pyomo_models.nonlinear.instances import Hook
from pyomo_models.solvers.milp import Effort, LinearSolver
from pyomo_models.solvers.termination import StopReason, Termination

#: The most pairs of a lot and a period for which the MILP is solved by default. Whole packs, and
#: the minimum of an order or a break, make it far harder. Its relaxation may be larger.
_MOST_CELLS, _MOST_CELLS_IF_SIZED, _MOST_CELLS_IN_PACKS, _MOST_RELAXED = 5000, 600, 60, 6000
#: Packs alone can leave such a gap, and no relaxation narrows that.
_GAP_OF_PACKS = 0.2
#: No model with more of them is built.
_MOST_BUILT = 400_000
_NODES, _NODES_WITH_NO_OTHER_WAY = 300, 5000
#: A small MILP closes to this, whatever gap would do.
_CLOSED = 1e-7
#: A proposed delivery is followed until this many more have come.
_OUTLIVED_BY = 3


@dataclass
class ScheduleSearch:
    terms: PeriodData
    solver: LinearSolver
    hook: Hook | None
    gap: float
    is_proving: bool

    def run(self) -> Finding:
        terms = self.terms
        bound, deliveries = best_intervals(terms)
        if bound == math.inf:
            return why_infeasible(terms.problem, is_hooked=False)
        plan: SchedulePlan | None
        if is_plain(terms) and self.hook is None:
            plan = plain_plan(terms, deliveries)
        else:
            proposed = good_deliveries(terms)
            plan = None if proposed is None else self._used(proposed)
        if plan is None or self._gap(plan, bound) > self.gap or not self.solver.is_default:
            plan, bound, termination = self._improved(plan, bound)
            if plan is None:
                if termination.stop is StopReason.INFEASIBLE:
                    return why_infeasible(terms.problem, self.hook is not None)
                return solver_failed("on the schedule's MILP", termination)
        gap = self._gap(plan, bound)
        is_proven = gap <= self.gap
        details = {"gap": gap if gap < math.inf else None, "proof": "global" if is_proven else None}
        finding = Finding("optimal" if is_proven else "feasible", details=details, plan=plan)
        if self.is_proving and not is_proven:
            finding.warnings.append(f"Not proven: time ran out at a gap of {gap:.3g}.")
        return finding

    def _gap(self, plan: SchedulePlan, bound: float) -> float:
        size = sum(map(abs, plan.costs.values()))
        above = plan.value - bound
        return 0.0 if above <= 1e-11 * size else above / abs(plan.value) if plan.value else math.inf

    def _improved(
        self, plan: SchedulePlan | None, bound: float
    ) -> tuple[SchedulePlan | None, float, Termination]:
        terms = self.terms
        cells = len(terms.tiers) * sum(min(terms.life, terms.count - t) for t in terms.open)
        most = _MOST_CELLS_IF_SIZED if terms.tiers[-1].smallest else _MOST_CELLS
        most = _MOST_CELLS_IN_PACKS if terms.problem.pack_size else most
        useful = _GAP_OF_PACKS if terms.problem.pack_size else 0.0
        is_needed = plan is None or self.hook is not None or not self.solver.is_default
        if self.is_proving:
            effort = Effort(self.gap / 2)
        elif is_needed or cells <= most:
            effort = Effort(
                min(self.gap, _CLOSED), _NODES_WITH_NO_OTHER_WAY if is_needed else _NODES
            )
        elif cells <= _MOST_RELAXED and plan and self._gap(plan, bound) > useful:
            effort = Effort(is_relaxed=True)
        else:
            return plan, bound, Termination(StopReason.OUT_OF_EFFORT)
        if cells > _MOST_BUILT:
            return (
                plan,
                bound,
                Termination(StopReason.OUT_OF_EFFORT, "too many periods; give a shelf_life"),
            )
        supplies = all_supplies(terms)
        model = self._model(supplies)
        if plan and not effort.is_relaxed:
            set_deliveries(model, terms, supplies, plan.deliveries)
        outcome = self.solver.solve(model, effort._replace(has_start=plan is not None))
        if outcome.has_point and not effort.is_relaxed:
            found = self._used(plan_of(model, terms, supplies).deliveries, is_whole=True)
            plan = min(filter(None, (found, plan)), key=lambda one: one.value, default=None)
        return plan, max(bound, outcome.bound), outcome.termination

    def _model(self, supplies: list[Supply]) -> Block:
        model = schedule_model(self.terms, supplies)
        if self.hook:
            self.hook(model)
        return model

    def _used(self, deliveries: Deliveries, *, is_whole: bool = False) -> SchedulePlan | None:
        """The best plan with deliveries in these periods, at these prices and in these packs."""
        terms, periods = self.terms, sorted(t for t, quantity in deliveries.items() if quantity)
        ends = [*periods[_OUTLIVED_BY:], *[terms.count] * _OUTLIVED_BY]
        supplies = terms.given + [
            terms.delivery(t, terms.tier_of(deliveries[t]), terms.count if is_whole else end - t)
            for t, end in zip(periods, ends, strict=False)
        ]
        supplies = all_supplies(terms) if self.hook else supplies
        model = self._model(supplies)
        held = set_deliveries(model, terms, supplies, deliveries)
        if any(variable.fixed and variable.value != level for variable, level in held):
            return None
        for variable, level in held:
            variable.fix(level)
        if not self.solver.solve(model, Effort(_CLOSED, _NODES)).has_point:
            return None
        plan = plan_of(model, terms, supplies)
        is_overcharged = any(
            use.lot.quantity is None and terms.tier_of(use.quantity) > use.lot.tier
            for use in plan.uses
        )
        is_idle = any(quantity <= ROUNDING for quantity in plan.deliveries.values())
        if is_overcharged or is_idle:
            kept = {t: q for t, q in plan.deliveries.items() if q > ROUNDING}
            return self._used(kept, is_whole=is_whole)
        return plan


def all_supplies(terms: PeriodData) -> list[Supply]:
    tiers = range(len(terms.tiers))
    return terms.given + [terms.delivery(t, k, terms.count) for t in terms.open for k in tiers]


def set_deliveries(
    model: Block, terms: PeriodData, supplies: list[Supply], deliveries: Deliveries
) -> list[tuple[Block, int]]:
    """Put the whole-number variables at these deliveries, and return each with its level."""
    held, pack = [], terms.problem.pack_size
    for k, lot in enumerate(supplies, start=1):
        if lot.quantity is None:
            quantity = deliveries.get(lot.first, 0.0)
            is_delivered = bool(quantity) and terms.tier_of(quantity) == lot.tier
            held.append((model.is_delivered[k], int(is_delivered)))
            if pack:
                held += [(model.packs[k], is_delivered * round(quantity / pack))]
    for variable, level in held:
        if not variable.fixed:
            variable.set_value(level)
    return held
