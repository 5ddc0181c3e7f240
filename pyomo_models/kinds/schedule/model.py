"""The Pyomo model of a schedule: each lot is followed through its periods.

A lot may serve a period only if it is delivered, and then at most that period's demand. This is
the facility-location form of lot sizing, whose relaxation is close to its optimum.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    NonNegativeIntegers,
    NonNegativeReals,
    Objective,
    Param,
    Var,
    maximize,
    minimize,
    quicksum,
)

from pyomo_models.common.modelling import named, named_table
from pyomo_models.common.untyped import Block, Expr
from pyomo_models.kinds.schedule.period_data import PeriodData, Supply
from pyomo_models.kinds.schedule.problem import COST_NAMES

#: With constraints of the user's own, an order may be this many times what the plan needs in all.
_ROOM_FOR_HOOKS = 100


def schedule_model(data: PeriodData, supplies: Sequence[Supply], lost_sale_cost: float) -> Block:
    """Lots and periods are numbered from 1."""
    model, lots = ConcreteModel(name="schedule"), dict(enumerate(supplies, start=1))
    _add_deliveries(model, data, lots)
    _add_stock(model, data, lots)
    _add_periods(model, data, lots)
    _add_run_out(model, data, lots)
    costs = _costs(model, data, lots, lost_sale_cost)
    cost = quicksum(named_table(model, "costs", costs, "over all periods"))
    if data.problem.sense == "cost":
        model.objective = Objective(expr=cost, sense=minimize)
    else:
        margin = named(model, "margin", data.margin * quicksum(model.sold.values()))
        model.objective = Objective(expr=margin - cost, sense=maximize)
    return model


def allow_large_orders(model: Block, data: PeriodData, asked_for: float = 0.0) -> None:
    """Widen the big M, which holds only for the model's own constraints."""
    largest = _ROOM_FOR_HOOKS * (sum(data.demand) + asked_for)
    for k in model.largest_order:
        model.largest_order[k] = model.largest_order[k].value + largest


def _periods_of(lot: Supply) -> range:
    return range(lot.first + 1, lot.first + len(lot.survival) + 1)


def _add_deliveries(model: Block, data: PeriodData, lots: dict[int, Supply]) -> None:
    new = [k for k, lot in lots.items() if lot.quantity is None]
    model.is_delivered = Var(new, domain=Binary, initialize=0, doc="by lot")
    model.quantity = Var(new, domain=NonNegativeReals, initialize=0, doc="by lot")
    model.large_enough = Constraint(new, doc="a minimum order, a pack or a price break")
    model.largest_order = Param(new, mutable=True, domain=NonNegativeReals, doc="the big M")
    model.only_if_delivered = Constraint(new)
    by_period = defaultdict(list)
    for k in new:
        by_period[lots[k].first + 1].append(k)
        if smallest := data.tiers[lots[k].tier].smallest:
            model.large_enough[k] = model.quantity[k] >= smallest * model.is_delivered[k]
        model.largest_order[k] = max(smallest, data.in_packs(_most_useful(data, lots[k])))
        largest = model.largest_order[k] * model.is_delivered[k]
        model.only_if_delivered[k] = model.quantity[k] <= largest
    if pack := data.problem.pack_size:
        model.packs = Var(new, domain=NonNegativeIntegers, initialize=0, doc="by lot")
        model.in_packs = Constraint(new, rule=lambda m, k: m.quantity[k] == pack * m.packs[k])
    periods = range(1, data.count + 1)
    for name, by_lot, doc in (
        ("order_quantity", model.quantity, "by period"),
        ("delivery", model.is_delivered, "1 or 0"),
    ):
        named_table(model, name, {t: sum(by_lot[k] for k in by_period[t]) for t in periods}, doc)
    several = [t for t, own in by_period.items() if len(own) > 1]
    model.one_price = Constraint(several, rule=lambda m, t: m.delivery[t] <= 1)


def _most_useful(data: PeriodData, lot: Supply) -> float:
    """Return the most that a delivery could sell or keep as safety stock. It is the big M."""
    cumulative_survival = data.cumulative_survival[: len(lot.survival)]
    needed = np.sum(
        data.demand[lot.first : lot.first + len(cumulative_survival)] / cumulative_survival
    )
    needed += data.problem.safety_stock / cumulative_survival[-1]
    return float(min(needed, data.capacity))


def _add_stock(model: Block, data: PeriodData, lots: dict[int, Supply]) -> None:
    cells = [(k, t) for k, lot in lots.items() for t in _periods_of(lot)]
    for name, doc in (
        ("sold", "by lot and period"),
        ("written_off", "as the period starts"),
        ("left", "after the period's sales"),
    ):
        model.add_component(name, Var(cells, domain=NonNegativeReals, initialize=0, doc=doc))
    model.balance = Constraint(cells, doc="stock is conserved")
    model.sells_if_delivered = Constraint(cells)
    sold, written_off, left = model.sold, model.written_off, model.left
    for k, lot in lots.items():
        stock = model.quantity[k] if lot.quantity is None else lot.quantity
        for t, survival in zip(_periods_of(lot), lot.survival, strict=True):
            model.balance[k, t] = written_off[k, t] + sold[k, t] + left[k, t] == stock
            stock = survival * left[k, t]
            if lot.quantity is None:
                limit = data.demand[t - 1] * model.is_delivered[k]
                model.sells_if_delivered[k, t] = sold[k, t] <= limit
        if lot.last < data.count and lot.survival:
            # What would expire unsold can as well be written off as that period starts.
            left[k, _periods_of(lot)[-1]].setub(0)


def _add_periods(model: Block, data: PeriodData, lots: dict[int, Supply]) -> None:
    problem, periods = data.problem, range(1, data.count + 1)
    present = defaultdict(list)
    for k, lot in lots.items():
        for t in _periods_of(lot):
            present[t].append(k)
    model.lost = Var(periods, doc="by period")
    for t, shortfall in enumerate(data.shortfall):
        model.lost[t + 1].bounds = (shortfall, None if data.may_lose_sales(t) else shortfall)
        model.lost[t + 1].set_value(shortfall)
    for name, by_lot in (("sales", model.sold), ("closing_stock", model.left)):
        totals = {t: sum(by_lot[k, t] for k in present[t]) for t in periods}
        named_table(model, name, totals, "by period")
    model.demand_met = Constraint(
        periods, rule=lambda m, t: m.sales[t] + m.lost[t] == problem.demands[t - 1]
    )
    if problem.capacity is not None:
        model.fits = Constraint(
            periods, rule=lambda m, t: m.sales[t] + m.closing_stock[t] <= problem.capacity
        )
    guarded = [t for t in periods if data.safety_stock(t - 1)]
    model.safe = Constraint(guarded, rule=lambda m, t: m.closing_stock[t] >= problem.safety_stock)


def _add_run_out(model: Block, data: PeriodData, lots: dict[int, Supply]) -> None:
    """The run-out sells no more of the lots that expire by a period than its demand by then."""
    lasting = {
        k: lot for k, lot in lots.items() if lot.survival and data.count <= lot.last < np.inf
    }
    model.expiring = Var(
        list(lasting), domain=NonNegativeReals, initialize=0, doc="by lot, in the run-out"
    )
    left_over = {k: lot.survival[-1] * model.left[k, data.count] for k, lot in lasting.items()}
    model.expires_if_left = Constraint(
        list(lasting), rule=lambda m, k: m.expiring[k] <= left_over[k]
    )
    expiries = sorted({lot.last for lot in lasting.values()})
    model.sells_in_run_out = Constraint(expiries)
    for last in expiries:
        sold = quicksum(left_over[k] - model.expiring[k] for k in lasting if lots[k].last <= last)
        model.sells_in_run_out[last] = sold <= data.run_out_demand(last)


def _costs(
    model: Block, data: PeriodData, lots: dict[int, Supply], lost_sale_cost: float
) -> dict[str, Expr]:
    problem, parts = data.problem, defaultdict(list)
    for k, lot in lots.items():
        cost, holding_cost = lot.unit_cost, data.holding_cost(lot.unit_cost)
        if lot.quantity is None:
            parts["ordering"].append(problem.order_costs[lot.first] * model.is_delivered[k])
        elif not lot.survival and lot.first < data.count:
            parts["written_off"].append(cost * lot.quantity)
            parts["disposal"].append(problem.disposal_cost * lot.quantity)
        for t, survival in zip(_periods_of(lot), lot.survival, strict=True):
            left, thrown = model.left[k, t], model.written_off[k, t]
            for name, rate, units in (
                ("holding_own", holding_cost, left),
                ("spoilage", cost * (1 - survival), left),
                ("written_off", cost, thrown),
                ("disposal", problem.disposal_cost * (1 - survival), left),
                ("disposal", problem.disposal_cost, thrown),
                ("discount", cost - problem.unit_cost, model.sold[k, t]),
            ):
                if rate:
                    parts[name].append(rate * units)
    parts["lost_sales"] = [lost_sale_cost * lost for lost in model.lost.values()]
    parts["run_out"] = [data.waste_cost(lots[k].unit_cost) * x for k, x in model.expiring.items()]
    return {name: quicksum(parts[name]) for name in COST_NAMES}
