"""Finds the best plan of a schedule.

1. Wagner and Whitin's programme gives a lower bound. For a plain schedule it gives the plan too.
2. Otherwise a heuristic proposes the deliveries, and an LP finds the best use of them.
3. If a gap is left, the solver takes the whole MILP, or just its relaxation if it is large.

The work is limited by the model's size and by a count of nodes, so a rerun gives the same plan.
Only a proof, or a solver that takes no node limit, goes by the clock.
"""

import math
from dataclasses import dataclass

from pyomo_models.common.modelling import Hook
from pyomo_models.common.untyped import Block
from pyomo_models.engine.job import Details, Finding, solver_failed
from pyomo_models.kinds.schedule.conflicts import why_infeasible
from pyomo_models.kinds.schedule.labels import heuristic_deliveries
from pyomo_models.kinds.schedule.model import schedule_model
from pyomo_models.kinds.schedule.period_data import ROUNDING, Deliveries, PeriodData, Supply
from pyomo_models.kinds.schedule.plans import SchedulePlan, plain_plan, plan_of
from pyomo_models.kinds.schedule.wagner_whitin import is_plain, solve_wagner_whitin
from pyomo_models.solvers.backends.highs import Highs
from pyomo_models.solvers.backends.interface import Backend, Effort
from pyomo_models.solvers.milp import solve_milp
from pyomo_models.solvers.termination import StopReason, Termination

#: The most pairs of a lot and a period for which the MILP is solved by default: in general, with a
#: least order size, and with packs. The last figure is for its relaxation.
_MOST_CELLS, _MOST_CELLS_IF_SIZED, _MOST_CELLS_IN_PACKS, _MOST_RELAXED = 5000, 600, 60, 6000
#: Packs alone can leave a gap of this size, which the linear relaxation does not narrow.
_GAP_OF_PACKS = 0.2
#: No model with more of them is built.
_MOST_BUILT = 400_000
_NODES, _NODES_WITH_NO_OTHER_WAY = 300, 5000
#: A small MILP closes to this, whatever gap would do.
_CLOSED = 1e-7
#: A proposed delivery may sell until this many more have arrived.
_OUTLIVED_BY = 3


@dataclass
class ScheduleSearch:
    data: PeriodData
    solver: Backend
    hook: Hook | None
    gap: float
    is_proving: bool

    @property
    def _is_default(self) -> bool:
        return isinstance(self.solver, Highs) and not self.solver.options

    def run(self) -> Finding[SchedulePlan]:
        data = self.data
        bound, deliveries = solve_wagner_whitin(data)
        if bound == math.inf:
            return why_infeasible(data.problem, is_hooked=False)
        plan: SchedulePlan | None
        if is_plain(data) and self.hook is None:
            plan = plain_plan(data, deliveries)
        else:
            proposed = heuristic_deliveries(data)
            plan = None if proposed is None else self._used(proposed)
        if plan is None or self._gap(plan, bound) > self.gap or not self._is_default:
            plan, bound, termination = self._improved(plan, bound)
            if plan is None:
                if termination.reason is StopReason.INFEASIBLE:
                    return why_infeasible(data.problem, self.hook is not None)
                return solver_failed("on the schedule's MILP", termination)
        gap = self._gap(plan, bound)
        is_proven = gap <= self.gap
        details = Details(
            gap=gap if gap < math.inf else None, proof="global" if is_proven else None
        )
        finding = Finding("optimal" if is_proven else "feasible", details=details, plan=plan)
        if self.is_proving and not is_proven:
            finding.warnings.append(f"Not proven: time ran out at a gap of {gap:.3g}.")
        return finding

    def _gap(self, plan: SchedulePlan, bound: float) -> float:
        size = sum(map(abs, plan.costs.values()))
        above = plan.value - bound
        if above <= 1e-11 * size:
            return 0.0
        return above / abs(plan.value) if plan.value else math.inf

    def _improved(
        self, plan: SchedulePlan | None, bound: float
    ) -> tuple[SchedulePlan | None, float, Termination]:
        """Give the model to the solver, and return the better plan, the better bound and how it
        stopped.
        """
        data = self.data
        cells = len(data.tiers) * sum(min(data.life, data.count - t) for t in data.open)
        most = _MOST_CELLS_IF_SIZED if data.tiers[-1].smallest else _MOST_CELLS
        most = _MOST_CELLS_IN_PACKS if data.problem.pack_size else most
        useful = _GAP_OF_PACKS if data.problem.pack_size else 0.0
        is_needed = plan is None or self.hook is not None or not self._is_default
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
        supplies = all_supplies(data)
        model = self._model(supplies)
        if plan and not effort.is_relaxed:
            set_deliveries(model, data, supplies, plan.deliveries)
        outcome = solve_milp(model, self.solver, effort._replace(has_start=plan is not None))
        if outcome.has_point and not effort.is_relaxed:
            found = self._used(plan_of(model, data, supplies).deliveries, is_whole=True)
            plan = min(filter(None, (found, plan)), key=lambda one: one.value, default=None)
        return plan, max(bound, outcome.bound), outcome.termination

    def _model(self, supplies: list[Supply]) -> Block:
        model = schedule_model(self.data, supplies)
        if self.hook:
            self.hook(model)
        return model

    def _used(self, deliveries: Deliveries, *, is_whole: bool = False) -> SchedulePlan | None:
        """Return the best plan with deliveries in these periods, at these prices and in these
        packs.
        """
        data, periods = self.data, sorted(t for t, quantity in deliveries.items() if quantity)
        ends = [*periods[_OUTLIVED_BY:], *[data.count] * _OUTLIVED_BY]
        supplies = data.given + [
            data.delivery(t, data.tier_of(deliveries[t]), data.count if is_whole else end - t)
            for t, end in zip(periods, ends, strict=False)
        ]
        supplies = all_supplies(data) if self.hook else supplies
        model = self._model(supplies)
        held = set_deliveries(model, data, supplies, deliveries)
        if any(variable.fixed and variable.value != level for variable, level in held):
            return None
        for variable, level in held:
            variable.fix(level)
        if not solve_milp(model, self.solver, Effort(_CLOSED, _NODES)).has_point:
            return None
        plan = plan_of(model, data, supplies)
        is_overcharged = any(
            use.lot.quantity is None and data.tier_of(use.quantity) > use.lot.tier
            for use in plan.uses
        )
        is_idle = any(quantity <= ROUNDING for quantity in plan.deliveries.values())
        if is_overcharged or is_idle:
            survival = {t: q for t, q in plan.deliveries.items() if q > ROUNDING}
            return self._used(survival, is_whole=is_whole)
        return plan


def all_supplies(data: PeriodData) -> list[Supply]:
    tiers = range(len(data.tiers))
    return data.given + [data.delivery(t, k, data.count) for t in data.open for k in tiers]


def set_deliveries(
    model: Block, data: PeriodData, supplies: list[Supply], deliveries: Deliveries
) -> list[tuple[Block, int]]:
    """Put the whole-number variables at these deliveries, and return each with its level."""
    held, pack = [], data.problem.pack_size
    for k, lot in enumerate(supplies, start=1):
        if lot.quantity is None:
            quantity = deliveries.get(lot.first, 0.0)
            is_delivered = bool(quantity) and data.tier_of(quantity) == lot.tier
            held.append((model.is_delivered[k], int(is_delivered)))
            if pack:
                held += [(model.packs[k], round(quantity / pack) if is_delivered else 0)]
    for variable, level in held:
        if not variable.fixed:
            variable.set_value(level)
    return held
