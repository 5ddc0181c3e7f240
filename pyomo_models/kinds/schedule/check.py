"""Checks any plan of a schedule, by stepping each lot through its periods."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pyomo_models.checker.evaluation import Evaluation, number_in, records_in
from pyomo_models.checker.review import Claim, Review, compare_costs, differs, first_objection
from pyomo_models.checker.terms import TOLERANCE
from pyomo_models.errors import InputError
from pyomo_models.kinds.schedule.problem import COST_NAMES, Schedule, SchedulePolicy
from pyomo_models.problems.shelf import RUN_OUT_PERIODS
from pyomo_models.result import Policy, Record, freeze

_FLOWS = ("delivery", "sales", "lost_sales", "spoiled", "written_off", "closing_stock")


@dataclass
class SteppedLot:
    arrives: int
    stock: float
    age: float
    last: float
    unit_cost: float
    is_ordered: bool
    #: What the plan says of each of its periods. With no sales, the oldest stock sells first.
    sold: Sequence[float] | None = None
    written_off: Sequence[float] = ()
    #: Its stock before and after each period's sales.
    levels: list[tuple[float, float]] = field(default_factory=list)


class ScheduleAccount:
    def __init__(self, problem: Schedule, policy: Policy) -> None:
        self.problem, self.costs = problem, dict.fromkeys(COST_NAMES, 0.0)
        self.first_open = min(problem.open_periods, default=len(problem.demands) + 1)
        self.violations: list[str] = []
        self.orders = _orders(problem, policy)
        self.lots = self._lots(policy.get("lots"))
        self.tiny = TOLERANCE * max([*problem.demands, *(lot.stock for lot in self.lots)])
        self.brought = sum(lot.stock for lot in self.lots)
        arriving = defaultdict(list)
        for lot in self.lots:
            arriving[lot.arrives].append(lot)
        self._unavoidable = _unavoidable_losses(problem, self.first_open)
        self.periods, present = [], list[SteppedLot]()
        for period in range(1, len(problem.demands) + 1):
            present = [lot for lot in present if lot.stock > 0] + arriving[period]
            present.sort(key=lambda lot: (lot.last, -lot.age))
            self.periods.append(self._step(period, present))
        self.left = sum(lot.stock for lot in present)
        self.run_out_waste = self._run_out(present)
        markup = (problem.price or 0.0) - problem.unit_cost
        self.margin = markup * self.total("sales") if problem.sense == "profit" else None

    def total(self, name: str) -> float:
        return math.fsum(period[name] for period in self.periods)

    def _lots(self, stated: object) -> list[SteppedLot]:
        problem, allowed = self.problem, set(self.problem.open_periods)
        lots = [
            SteppedLot(lot.arrives, lot.quantity, lot.age, lot.last, problem.unit_cost, False)
            for lot in problem.stocks
            if lot.arrives <= len(problem.demands)
        ]
        for period, (quantity, thrown) in sorted(self.orders.items()):
            prices = [c for _, q, c in problem.lot.price_breaks if quantity >= q * (1 - 5e-8)]
            cost, last = min([problem.unit_cost, *prices]), period + problem.life - 1
            early = [] if problem.safety_stock else [thrown]
            lots.append(SteppedLot(period, quantity, 0, last, cost, True, None, early))
            self.costs["ordering"] += problem.order_costs[period - 1]
            packs = quantity / (problem.pack_size or quantity)
            self._require(period in allowed, period, "no delivery can arrive")
            self._require(abs(packs - round(packs)) <= TOLERANCE * packs, period, "a pack is split")
            is_enough = quantity >= problem.min_order * (1 - TOLERANCE)
            self._require(is_enough, period, "the order is below min_order")
        # A result says how each lot is used, which holds for as long as the orders are its own.
        listed = stated if isinstance(stated, Sequence) else ()
        uses = sorted(
            listed, key=lambda use: (use["is_ordered"], use["is_ordered"] * use["period"])
        )
        if [(u["period"], u["quantity"]) for u in uses] == [(n.arrives, n.stock) for n in lots]:
            for lot, use in zip(lots, uses, strict=True):
                lot.sold, lot.written_off = use["sold"], use["written_off"]
        return lots

    def _require(self, is_met: bool, period: int, otherwise: str) -> None:
        if not is_met:
            self.violations.append(f"in period {period}, {otherwise}")

    def _step(self, period: int, present: list[SteppedLot]) -> dict[str, float]:
        problem, flows = self.problem, dict.fromkeys(_FLOWS, 0.0)
        flows["delivery"] = self.orders.get(period, (0.0,))[0]
        for lot in present:
            planned = _entry(lot.written_off, period - lot.arrives)
            self._waste(lot, lot.stock if period > lot.last else planned, "written_off", flows)
        capacity = math.inf if problem.capacity is None else problem.capacity
        for lot in (lot for lot in present if lot.sold is None):
            excess = sum(one.stock for one in present) - capacity
            self._waste(lot, min(max(excess, 0.0), lot.stock), "written_off", flows)
        fits = sum(lot.stock for lot in present) <= capacity + self.tiny
        self._require(fits, period, "the stock exceeds capacity")
        unmet = problem.demands[period - 1]
        for lot in present:
            wanted = min(unmet, lot.stock)
            sold = wanted if lot.sold is None else _entry(lot.sold, period - lot.arrives)
            self._require(sold <= wanted + self.tiny, period, "more is sold than there is")
            lot.levels.append((lot.stock, max(lot.stock - sold, 0.0)))
            lot.stock, unmet = lot.levels[-1][1], unmet - sold
            flows["sales"] += sold
            self.costs["discount"] += (lot.unit_cost - problem.unit_cost) * sold
            self._close(lot, period, flows)
        flows["lost_sales"] = unmet if unmet > self.tiny / 100 else 0.0
        self.costs["lost_sales"] += (problem.lost_sale_cost or 0.0) * flows["lost_sales"]
        is_met = unmet <= self._may_go_unmet(period) + self.tiny
        self._require(is_met, period, f"a demand of {unmet:.6g} is not met")
        is_safe = flows["closing_stock"] >= problem.safety_stock - self.tiny
        is_early = period < self.first_open
        self._require(is_safe or is_early, period, "the closing stock is below safety_stock")
        return flows

    def _may_go_unmet(self, period: int) -> float:
        if period < self.first_open:
            return self._unavoidable[period - 1]
        may_lose = self.problem.lost_sale_cost is not None and not self.problem.safety_stock
        return math.inf if may_lose else 0.0

    def _run_out(self, lots: list[SteppedLot]) -> float:
        """Charge what would expire after the plan, and return its quantity.

        The dearest stock is saved first. So what a price wastes is what its lots add to the waste
        of all the dearer ones.
        """
        waste = 0.0
        for price in sorted({lot.unit_cost for lot in lots}, reverse=True):
            dearer_waste = waste
            waste = self._expiring([lot for lot in lots if lot.unit_cost >= price])
            self.costs["run_out"] += (price + self.problem.disposal_cost) * (waste - dearer_waste)
        return waste

    def _expiring(self, lots: list[SteppedLot]) -> float:
        """Return the most by which the stock that expires by a date exceeds the demand by then."""
        demands = self.problem.demands
        week, excesses, stock = demands[-RUN_OUT_PERIODS:], [0.0], 0.0
        for lot in sorted(lots, key=lambda lot: lot.last):
            stock += lot.stock
            if len(demands) < lot.last < math.inf:
                days = lot.last - len(demands)
                repeats = [math.ceil((days - day) / len(week)) for day in range(len(week))]
                excesses.append(stock - float(np.dot(repeats, week)))
        return max(excesses) if max(excesses) > self.tiny / 100 else 0.0

    def _close(self, lot: SteppedLot, period: int, flows: dict[str, float]) -> None:
        problem = self.problem
        if period >= lot.last:
            self._waste(lot, lot.stock, "written_off", flows)
        if lot.stock:
            flows["closing_stock"] += lot.stock
            rate = problem.holding_cost + problem.holding_rate * lot.unit_cost
            self.costs["holding_own"] += rate * problem.period_length * lot.stock
            shrinking = -math.expm1(_decay(problem, lot.age) - _decay(problem, lot.age + 1))
            self._waste(lot, lot.stock * shrinking, "spoiled", flows)
        lot.age += 1

    def _waste(self, lot: SteppedLot, units: float, how: str, flows: dict[str, float]) -> None:
        units = min(units, lot.stock)
        lot.stock -= units
        flows[how] += units
        self.costs["spoilage" if how == "spoiled" else how] += lot.unit_cost * units
        self.costs["disposal"] += self.problem.disposal_cost * units


def _decay(problem: Schedule, age: float) -> float:
    t = max(age * problem.period_length - problem.fresh_period, 0.0)
    return problem.decay_rate * t**problem.decay_shape + problem.decay_linear * t * t / 2


def _unavoidable_losses(problem: Schedule, first_open: int) -> list[float]:
    """Return what the given lots leave unmet in each period before the first delivery."""
    lots = sorted(problem.stocks, key=lambda lot: (lot.last, lot.arrives - lot.age))
    stocks, losses = np.array([lot.quantity for lot in lots]), []
    room = math.inf if problem.capacity is None else problem.capacity
    for period, demand in enumerate(problem.demands[: first_open - 1], start=1):
        present = [k for k, lot in enumerate(lots) if lot.arrives <= period <= lot.last]
        on_hand = stocks[present].sum()
        losses.append(max(demand - min(on_hand, room), 0.0))
        # What does not fit and what is sold both come off the lots that expire first.
        gone = max(on_hand - room, 0.0) + demand
        stocks[present] = np.diff(np.maximum(np.cumsum(stocks[present]) - gone, 0.0), prepend=0.0)
        for k in present:
            age = lots[k].age + period - lots[k].arrives
            stocks[k] *= math.exp(_decay(problem, age) - _decay(problem, age + 1))
    return losses


def check_schedule(problem: Schedule, claim: Claim[SchedulePolicy], tolerance: float) -> Review:
    account = ScheduleAccount(problem, claim.policy)
    objections = [*account.violations]
    # Costs that are all rounding errors cannot be compared with each other.
    noise = 1e-3 * account.tiny * (problem.unit_cost + problem.holding_cost * problem.period_length)
    if max(map(abs, [*account.costs.values(), *claim.costs.values()])) > noise or claim.margin:
        objections.append(compare_costs(claim, account.costs, account.margin, tolerance))
    allowed = tolerance * account.tiny / TOLERANCE
    for claimed, found in zip(claim.policy["periods"], account.periods, strict=True):
        objections.append(differs(claimed, found, _FLOWS, allowed))
    totals = {"lost_sales": account.total("lost_sales"), "run_out_waste": account.run_out_waste}
    objections.append(differs(claim.policy, totals, list(totals), allowed * len(problem.demands)))
    return Review(first_objection(objections))


def evaluate_schedule(problem: Schedule, policy: Policy) -> Evaluation:
    account = ScheduleAccount(problem, policy)
    cost, total = sum(account.costs.values()), account.total
    periods = [
        {"period": number, "demand": demand, **flows}
        for number, (demand, flows) in enumerate(
            zip(problem.demands, account.periods, strict=True), 1
        )
    ]
    fates = {"sold": total("sales"), "spoiled": total("spoiled")}
    fates |= {"written_off": total("written_off"), "left": account.left}
    orders = [{"period": t, "order_quantity": q} for t, (q, _) in sorted(account.orders.items())]
    return Evaluation(
        objective=cost if account.margin is None else account.margin - cost,
        sense=problem.sense,
        policy=freeze({"orders": orders, "periods": periods}),
        costs=Record(account.costs),
        balance=Record(
            given=account.brought - total("delivery"),
            ordered=total("delivery"),
            **fates,
            unaccounted=account.brought - sum(fates.values()),
            lost_sales=total("lost_sales"),
            run_out_waste=account.run_out_waste,
        ),
        violations=freeze(account.violations),
        _trace=lambda: {name: np.array([row[name] for row in periods]) for name in periods[0]},
    )


def _orders(problem: Schedule, policy: Policy) -> dict[int, tuple[float, float]]:
    """By period: the quantity, and how much of it is written off."""
    listed, orders = records_in(policy.get("orders")), {}
    if listed is None:
        raise InputError("the policy needs orders, each with a period and an order_quantity")
    for order in listed:
        period, quantity, thrown = (
            number_in(order, name, None) for name in ("period", "order_quantity", "written_off")
        )
        if not period or period % 1 or period > len(problem.demands) or period in orders:
            raise InputError(f"each order needs a period of its own, 1 to {len(problem.demands)}")
        if quantity is None:
            raise InputError(f"the order of period {period:g} needs an order_quantity")
        if quantity:
            orders[int(period)] = quantity, thrown or 0.0
    return orders


def _entry(flows: Sequence[float], index: int) -> float:
    return flows[index] if index < len(flows) else 0.0
