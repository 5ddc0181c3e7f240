"""Finds the best plan of a schedule. Each step runs only if those before it have left a gap.

1. Wagner and Whitin's programme solves a plain schedule, and bounds any other.
2. The programme over the stock solves most others, or else bounds them tightly.
3. Failing that, a beam search proposes deliveries. An LP finds the best use of any deliveries that
   are not proven, and is the first model that is built.
4. The solver takes the whole MILP, or just its relaxation if it is large.

The work is limited by counts of labels and nodes, and by the model's size, so a rerun gives the
same plan. Only a proof, or a solver that takes no node limit, goes by the clock.
"""

import math
from dataclasses import dataclass

from pyomo_models.common.modelling import Hook
from pyomo_models.engine.job import Details, Finding, solver_failed
from pyomo_models.kinds.schedule.beam import heuristic_deliveries
from pyomo_models.kinds.schedule.conflicts import why_infeasible
from pyomo_models.kinds.schedule.period_data import PeriodData
from pyomo_models.kinds.schedule.plans import SchedulePlan, plain_plan, plan_of_outline
from pyomo_models.kinds.schedule.programme import is_applicable, solve_programme
from pyomo_models.kinds.schedule.solving import CLOSED, ScheduleMilp
from pyomo_models.kinds.schedule.wagner_whitin import is_plain, solve_wagner_whitin
from pyomo_models.messages import method_warnings
from pyomo_models.solvers.backends.highs import Highs
from pyomo_models.solvers.backends.interface import Backend, Effort
from pyomo_models.solvers.termination import OUT_OF_EFFORT, StopReason, Termination

#: What a result names as its solver if no model was solved.
NO_SOLVER = "dynamic programme"
#: The most pairs of a lot and a period for which the MILP is solved by default: in general, with a
#: least order size, and with packs. The last figure is for its relaxation.
_MOST_CELLS, _MOST_CELLS_IF_SIZED, _MOST_CELLS_IN_PACKS, _MOST_RELAXED = 5000, 600, 60, 6000
#: After the programme over the stock there is little left to gain, so the MILP must be this share.
_SHARE_AFTER_PROGRAMME = 0.5
#: No model with more of them is built.
_MOST_BUILT = 400_000
#: Packs alone can leave a gap of this size, which the linear relaxation does not narrow.
_GAP_OF_PACKS = 0.2
_NODES, _NODES_WITH_NO_OTHER_WAY = 300, 5000
#: As shares of the costs' total size: a gap that is only rounding, and an excess of the bound over
#: the plan that the solvers' tolerances cannot explain.
_ROUNDING_GAP, _CONTRADICTION = 1e-11, 1e-5


@dataclass
class ScheduleSearch:
    data: PeriodData
    solver: Backend
    hook: Hook | None
    gap: float
    is_proving: bool
    #: Whether the user has asked for this solver, so that it has to run.
    is_solver_named: bool

    def __post_init__(self) -> None:
        self.milp = ScheduleMilp(self.data, self.solver, self.hook)
        self.plan: SchedulePlan | None = None
        self.bound = -math.inf
        self._has_run_programme = False

    @property
    def solver_name(self) -> str:
        return self.solver.name if self.milp.has_run else NO_SOLVER

    @property
    def _needs_whole_model(self) -> bool:
        """A hook may change anything, and any solver but plain HiGHS is there to be compared."""
        is_plain_highs = isinstance(self.solver, Highs) and not self.solver.options
        return self.hook is not None or not is_plain_highs

    @property
    def _is_proven(self) -> bool:
        return self._gap(self.bound) <= self.gap

    def run(self) -> Finding[SchedulePlan]:
        if is_plain(self.data) or not is_applicable(self.data):
            self._try_wagner_whitin()
        else:
            self._try_programme()
        if self.hook:
            self._adapt_to_hook()
        elif self.bound == math.inf:
            return why_infeasible(self.data.problem, is_hooked=False)
        elif self.plan and self.is_solver_named and not self.milp.has_run:
            self._offer(self.milp.best_use(self.plan.deliveries))
        if self.plan is None and (deliveries := heuristic_deliveries(self.data)) is not None:
            self._offer(self.milp.best_use(deliveries))
        if self._needs_whole_model or not self._is_proven:
            termination = self._solve_whole_model()
            if self.plan is None and termination.reason is StopReason.INFEASIBLE:
                return why_infeasible(self.data.problem, self.hook is not None)
            if self.plan is None:
                return solver_failed("on the schedule's MILP", termination)
        return self._finding()

    def _try_wagner_whitin(self) -> None:
        self.bound, deliveries = solve_wagner_whitin(self.data)
        if is_plain(self.data) and self.bound < math.inf:
            self._offer(plain_plan(self.data, deliveries))

    def _try_programme(self) -> None:
        self.bound, outline = solve_programme(self.data, self.is_proving)
        self._has_run_programme = outline is not None
        if self.bound == -math.inf:
            self.bound, _ = solve_wagner_whitin(self.data)
        if outline:
            self._offer(plan_of_outline(self.data, outline))
            # With two prices, selling the oldest stock first may not be the best use of the orders.
            if self._gap(outline.value) > self.gap:
                self._offer(self.milp.best_use(outline.deliveries))

    def _adapt_to_hook(self) -> None:
        """Keep only the deliveries, as a start.

        A hook may rule out the plan, and relax the bound.
        """
        start, self.plan, self.bound = self.plan, None, -math.inf
        if start:
            self._offer(self.milp.best_use(start.deliveries))

    def _offer(self, plan: SchedulePlan | None) -> None:
        """Keep a plan if it is better by more than rounding, so that ties fall the same way."""
        if plan and (not self.plan or plan.value < self.plan.value - _ROUNDING_GAP * _size(plan)):
            self.plan = plan

    def _gap(self, bound: float) -> float:
        if self.plan is None:
            return math.inf
        above = self.plan.value - bound
        if above <= _ROUNDING_GAP * _size(self.plan):
            return 0.0
        if self.plan.value:
            return above / abs(self.plan.value)
        # No gap is a share of 0, so a plan of no cost is judged by the size of its terms.
        return 0.0 if above <= self.gap * _size(self.plan) else math.inf

    def _solve_whole_model(self) -> Termination:
        data = self.data
        cells = len(data.tiers) * sum(min(data.life, data.count - t) for t in data.open)
        effort = self._effort(cells)
        if effort is None:
            return OUT_OF_EFFORT
        if cells > _MOST_BUILT:
            return Termination(StopReason.OUT_OF_EFFORT, "too many periods; give a shelf_life")
        plan, outcome = self.milp.solve(effort, self.plan)
        self._offer(plan)
        if not outcome.is_infeasible:
            self.bound = max(self.bound, outcome.bound)
        return outcome.termination

    def _effort(self, cells: int) -> Effort | None:
        """Decide how hard the solver works on a model of this size. None means not at all."""
        if self.is_proving:
            return Effort(self.gap / 2)
        if self.plan is None or self._needs_whole_model:
            return Effort(min(self.gap, CLOSED), _NODES_WITH_NO_OTHER_WAY)
        has_packs = bool(self.data.problem.pack_size)
        most = _MOST_CELLS_IF_SIZED if self.data.tiers[-1].smallest else _MOST_CELLS
        most = _MOST_CELLS_IN_PACKS if has_packs else most
        if cells <= (_SHARE_AFTER_PROGRAMME * most if self._has_run_programme else most):
            return Effort(min(self.gap, CLOSED), _NODES)
        could_narrow = (
            not self._has_run_programme and self._gap(self.bound) > _GAP_OF_PACKS * has_packs
        )
        return Effort(is_relaxed=True) if could_narrow and cells <= _MOST_RELAXED else None

    def _finding(self) -> Finding[SchedulePlan]:
        assert self.plan
        if self.bound - self.plan.value > _CONTRADICTION * _size(self.plan):
            return Finding(
                "failed",
                f"the bound of {self.bound:.9g} lies above a plan at {self.plan.value:.9g}, so "
                "neither can be trusted; try another solver",
            )
        gap = self._gap(self.bound)
        details = Details(
            gap=gap if gap < math.inf else None, proof="global" if self._is_proven else None
        )
        finding = Finding("optimal" if self._is_proven else "feasible", "", self.plan)
        finding.details = details
        if self.is_proving and not self._is_proven:
            finding.warnings.append(method_warnings.SCHEDULE_NOT_PROVEN(gap=gap))
        return finding


def _size(plan: SchedulePlan) -> float:
    """Return the size of the terms whose rounding errors the objective has."""
    data = plan.data
    per_unit = data.waste_cost(data.problem.unit_cost) + data.holding_cost(data.problem.unit_cost)
    handled = per_unit * sum(use.quantity for use in plan.uses)
    # A plan that orders nothing has no costs, but its bound adds up and takes off those of demand.
    at_stake = (per_unit + abs(data.margin)) * sum(data.demand) + max(data.problem.order_costs)
    return sum(map(abs, plan.costs.values())) + abs(plan.margin) + 1e-3 * (handled + at_stake)
