"""Gives a schedule's model to a solver: whole, or with the deliveries already chosen."""

import math
from dataclasses import dataclass

from pyomo_models.common.modelling import Hook
from pyomo_models.common.untyped import Block
from pyomo_models.kinds.schedule.model import allow_large_orders, schedule_model
from pyomo_models.kinds.schedule.period_data import Deliveries, PeriodData, Supply
from pyomo_models.kinds.schedule.plans import SchedulePlan, plan_of_model
from pyomo_models.solvers.backends.interface import Backend, Effort
from pyomo_models.solvers.milp import MilpOutcome, solve_milp

#: A small MILP closes to this, whatever gap would do.
CLOSED = 1e-7
#: A hook may add integers, so that even the use of chosen deliveries is a MILP.
_NODES_FOR_A_HOOK = 300
#: A proposed delivery may sell until this many more have arrived.
_OUTLIVED_BY = 3
#: A delivery this near the end is followed to it, as it may be best kept for the run-out.
_LONGEST_KEPT = 45
#: A lost sale that costs this many times more than any way to serve it is never chosen.
_PROHIBITIVE = 1e4


@dataclass
class ScheduleMilp:
    data: PeriodData
    solver: Backend
    hook: Hook | None
    has_run: bool = False

    def solve(
        self, effort: Effort, start: SchedulePlan | None
    ) -> tuple[SchedulePlan | None, MilpOutcome]:
        """Solve the whole model, and return any plan that the solver finds."""
        supplies = all_supplies(self.data)
        model = self._model(supplies)
        if start and not effort.is_relaxed:
            set_deliveries(model, self.data, supplies, start.deliveries)
            effort = effort._replace(has_start=True)
        outcome = solve_milp(model, self.solver, effort)
        if not outcome.has_point or effort.is_relaxed:
            return None, outcome
        # The solver's integers are only nearly whole, so their use is found again.
        deliveries = plan_of_model(model, self.data, supplies).deliveries
        return self.best_use(deliveries, is_whole=True), outcome

    def best_use(self, deliveries: Deliveries, *, is_whole: bool = False) -> SchedulePlan | None:
        """Return the best plan with deliveries in these periods, price tiers and packs.

        Unless `is_whole`, each is followed only for a few further deliveries, to keep the LP small.
        """
        data = self.data
        periods = sorted(t for t, quantity in deliveries.items() if quantity)
        ends = [*periods[_OUTLIVED_BY:], *[math.inf] * _OUTLIVED_BY]
        supplies = list(data.given)
        for t, end in zip(periods, ends, strict=False):
            may_be_kept = data.last_period(t) >= data.count and data.count - t <= _LONGEST_KEPT
            followed_for = math.inf if is_whole or may_be_kept else end - t
            supplies.append(data.delivery(t, data.tier_of(deliveries[t]), followed_for))
        if self.hook:
            supplies = all_supplies(data)
        model = self._model(supplies)
        held = set_deliveries(model, data, supplies, deliveries)
        if any(variable.fixed and variable.value != level for variable, level in held):
            return None
        for variable, level in held:
            variable.fix(level)
        if not solve_milp(model, self.solver, Effort(CLOSED, _NODES_FOR_A_HOOK)).has_point:
            return None

        # The LP may have emptied a delivery, or grown one to a lower price.
        plan = plan_of_model(model, data, supplies)
        is_overcharged = any(
            use.lot.quantity is None and data.tier_of(use.quantity) > use.lot.tier
            for use in plan.uses
        )
        needed = {t: quantity for t, quantity in plan.deliveries.items() if quantity > data.tiny}
        if is_overcharged or len(needed) < len(plan.deliveries):
            return self.best_use(needed, is_whole=is_whole)
        return plan

    def _model(self, supplies: list[Supply]) -> Block:
        self.has_run = True
        model = schedule_model(self.data, supplies, _solvable_lost_sale_cost(self.data))
        if self.hook:
            self.hook(model)
            allow_large_orders(model, self.data, _stock_asked_for(model, self.solver))
        return model


def all_supplies(data: PeriodData) -> list[Supply]:
    tiers = range(len(data.tiers))
    return data.given + [data.delivery(t, tier) for t in data.open for tier in tiers]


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
                held.append((model.packs[k], round(quantity / pack) if is_delivered else 0))
    for variable, level in held:
        if not variable.fixed:
            variable.set_value(level)
    return held


def _stock_asked_for(hooked: Block, solver: Backend) -> float:
    """Return how much the linear relaxation orders in all, if nothing limits an order's size."""
    hooked.only_if_delivered.deactivate()
    is_solved = solve_milp(hooked, solver, Effort(is_relaxed=True)).has_point
    hooked.only_if_delivered.activate()
    return sum(quantity.value for quantity in hooked.quantity.values()) if is_solved else 0.0


def _solvable_lost_sale_cost(data: PeriodData) -> float:
    """Cap the cost of a lost sale, since a solver loses all other costs beside one like 1e12.

    A lower cost can only lower the bound, and a plan is always costed with the true one.
    """
    problem = data.problem
    smallest_demand = min(filter(None, data.demand), default=1.0)
    waste = data.waste_cost(problem.unit_cost) * max(data.tiers[0].smallest, smallest_demand)
    one_order = (max(problem.order_costs) + waste) / smallest_demand
    dearest_sale = one_order + data.holding_cost(problem.unit_cost) * data.count + abs(data.margin)
    return min(problem.lost_sale_cost or 0.0, _PROHIBITIVE * dearest_sale or math.inf)
