"""Singh & Pattanayak: two warehouses, exponential demand and a permitted delay in payment."""

from typing import ClassVar, Literal, NamedTuple, Self

from pydantic import model_validator
from pyomo.core import ConcreteModel, Objective, exp

from pyomo_models.common.modelling import (
    constrain,
    cost_parts,
    named,
    named_table,
    param,
    readings,
    variable,
)
from pyomo_models.common.untyped import Block, Expr
from pyomo_models.cycle.scales import scales_of
from pyomo_models.errors import InputError
from pyomo_models.kinds.item.problem import ItemReport, SingleItem, imbalance, require_printed_rates
from pyomo_models.messages import Message, parameter_warnings
from pyomo_models.nonlinear.subproblem import Point, Subproblem
from pyomo_models.problems import parameters as p

#: The three cases of equation (14).
_CASES = {1: "pay-during-rented", 2: "pay-during-own", 3: "pay-after-stockout"}
_QUANTITIES = ("order_quantity", "max_stock", "rented_stock")


class TradeCredit(SingleItem):
    summary: ClassVar[str] = "two warehouses, growing demand, trade credit; least cost"
    source: ClassVar[str] = "Singh & Pattanayak"

    model: Literal["trade-credit"] = "trade-credit"
    demand: float = p.DEMAND.field("A_1")
    demand_growth: float = p.DEMAND_GROWTH.field("λ", default=0.0)
    price: float | None = p.PRICE.field("P", default=None)
    order_cost: float = p.ORDER_COST.field("A_0")
    unit_cost: float = p.UNIT_COST.field("C")
    holding_cost: float = p.HOLDING_COST.field("h_o")
    decay_rate: float = p.DECAY_RATE.field("γ", default=0.0)
    capacity: float | None = p.CAPACITY.field("w", default=None)
    rented_holding_cost: float | None = p.RENTED_HOLDING_COST.field("h_r", default=None)
    rented_decay_rate: float = p.RENTED_DECAY_RATE.field("β", default=0.0)
    credit_period: float = p.CREDIT_PERIOD.field("M", default=0.0)
    interest_charged: float = p.INTEREST_CHARGED.field("I_c", default=0.0)
    interest_earned: float = p.INTEREST_EARNED.field("I_e", default=0.0)
    current_order_quantity: float | None = p.CURRENT_ORDER_QUANTITY.field(default=None)

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        if self.interest_earned and self.price is None:
            raise InputError(
                "price is missing; interest_earned is paid on the revenue",
                about=["price", "interest_earned"],
            )
        if self.form == "corrected":
            return self
        for name in ("capacity", "rented_holding_cost"):
            if getattr(self, name) is None:
                raise InputError(
                    f"{name} is missing; the published form always rents", about=[name]
                )
        if not self.order_cost:
            raise InputError(
                "order_cost is 0, but the published form needs one above 0", about=["order_cost"]
            )
        rates = {
            "decay_rate": self.decay_rate,
            "rented_decay_rate": self.rented_decay_rate,
            "demand_growth": self.demand_growth,
            "decay_rate + demand_growth": self.decay_rate + self.demand_growth,
            "rented_decay_rate + demand_growth": self.rented_decay_rate + self.demand_growth,
        }
        require_printed_rates(rates, scales_of(self.item).own_time)
        return self

    def warnings(self) -> list[Message]:
        warnings = super().warnings()
        if self.item.can_rent and self.rented_decay_rate > self.decay_rate:
            warnings.append(parameter_warnings.RENTED_DECAYS_FASTER())
        return warnings

    def subproblems(self, precision: int) -> list[Subproblem]:
        if self.form == "corrected":
            return super().subproblems(precision)
        scales = scales_of(self.item)
        limit = min(scales.own_limit, scales.rented_limit)
        bounds = dict.fromkeys(("rented_empty_time", "cycle_length"), (0.0, limit))
        start = {"rented_empty_time": scales.rented_time / 2, "cycle_length": scales.own_time}
        axes = {name: (size / 10, size, 4 * size) for name, size in start.items()}
        values = self.__dict__ | {"price": self.price or 0.0}
        return [
            Subproblem(name, Published(case), values, bounds, start, bounds, axes)
            for case, name in _CASES.items()
            if self.credit_period or case == 1
        ]

    def report(self, solution: Point) -> ItemReport:
        if self.form == "corrected":
            return super().report(solution)
        t_w, cycle = solution["rented_empty_time"], solution["cycle_length"]
        policy = {"cycle_length": cycle, "stockout_time": cycle, "rented_empty_time": t_w}
        policy |= {name: solution[name] for name in _QUANTITIES}
        if self.price:
            policy |= {"price": self.price}
        return ItemReport(
            policy, cost_parts(solution), imbalance(solution["own_left"], solution["own_used"], t_w)
        )


class Published(NamedTuple):
    """Z_1, Z_2 or Z_3 of equations (15) to (17) as printed: nothing ties T to t_w."""

    case: int

    def build(self) -> Block:
        m = ConcreteModel(name=f"trade-credit, published, Z_{self.case}")
        A_1, lam, w = (param(m, name) for name in ("demand", "demand_growth", "capacity"))
        gamma, beta = param(m, "decay_rate"), param(m, "rented_decay_rate")
        C, M = param(m, "unit_cost"), param(m, "credit_period")
        t_w, T = variable(m, "rented_empty_time", "t_w"), variable(m, "cycle_length", "T")

        def level(rate: Expr, t: Expr, end: Expr) -> Expr:
            """(3) and (6): the stock at t of a warehouse that sells out at `end`."""
            return A_1 / (rate + lam) * (exp((rate + lam) * end - rate * t) - exp(lam * t))

        def area(rate: Expr, t: Expr, end: Expr) -> Expr:
            """The integral of that stock from t to `end`: the bracket in (7), (8) and (11)."""
            decayed = (exp((rate + lam) * end - rate * t) - exp(lam * end)) / rate
            return A_1 / (rate + lam) * (decayed + (exp(lam * t) - exp(lam * end)) / lam)

        rented = named(m, "rented_stock", level(beta, 0, t_w), "(3) at 0")
        named(m, "order_quantity", named(m, "max_stock", rented + w))
        left = named(m, "own_left", w * exp(-gamma * t_w), "(4) at t_w")
        named(m, "own_used", level(gamma, t_w, T), "(6) at t_w")
        rented_area = named(m, "rented_area", area(beta, 0, t_w), "in (7)")
        own_area = named(m, "own_area", area(gamma, t_w, T) + (w - left) / gamma, "in (8)")

        banked = A_1 / lam * (M * exp(lam * M) + (1 - exp(lam * M)) / lam)  # (12)
        if self.case == 1:
            constrain(m, "rented_left_at_payment", t_w >= M, "(14): M ≤ t_w")
            constrain(m, "own_sells_last", t_w <= T, "(14): t_w ≤ T")
            waiting = (w * exp(-gamma * M) - left) / gamma
            financed = area(beta, M, t_w) + area(gamma, t_w, T) + waiting  # (10)
        elif self.case == 2:
            constrain(m, "rented_empty_by_payment", t_w <= M, "(14): t_w ≤ M")
            constrain(m, "stock_left_at_payment", M <= T, "(14): M ≤ T")
            financed = area(gamma, M, T)  # (11)
        else:
            constrain(m, "own_sells_last", t_w <= T, "t_w ≤ T")
            constrain(m, "sold_before_payment", T <= M, "(14): T ≤ M")
            financed = 0
            banked = A_1 / lam * (T * exp(lam * T) + (M - T - 1 / lam) * (exp(lam * T) - 1))  # (13)
        costs = {
            "ordering": param(m, "order_cost"),
            "holding_own": param(m, "holding_cost") * own_area,
            "holding_rented": param(m, "rented_holding_cost") * rented_area,
            "spoilage": C * (beta * rented_area + gamma * own_area),  # (9)
            "interest_charged": C * param(m, "interest_charged") * financed,
            "interest_earned": -param(m, "price") * param(m, "interest_earned") * banked,
        }
        yearly = {name: cost / T for name, cost in costs.items()}
        parts = named_table(m, "costs", yearly, "(7) to (13)")
        m.objective = Objective(expr=sum(parts), doc=f"({14 + self.case}): Z_{self.case}")
        m.readings = readings(m, (*_QUANTITIES, "own_left", "own_used"))
        return m
