"""Shee & Chakrabarti: two warehouses and a lead time, in a cycle of given length.

Times are on the paper's clock in both forms: the delivery arrives at t = L.
"""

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
from pyomo_models.common.untyped import Block
from pyomo_models.cycle.model import READINGS, add_cycle, add_times
from pyomo_models.cycle.shape import Shape
from pyomo_models.errors import InputError
from pyomo_models.kinds.item.policy import cycle_policy
from pyomo_models.kinds.item.problem import ItemReport, SingleItem, imbalance, require_printed_rates
from pyomo_models.kinds.item.regions import cycle_regions
from pyomo_models.messages import Message, parameter_warnings
from pyomo_models.nonlinear.subproblem import Point, Subproblem
from pyomo_models.problems import parameters as p

_CARRYING_COSTS = ("ordering", "holding_own", "holding_rented", "backlog")


class LeadTime(SingleItem):
    summary: ClassVar[str] = "two warehouses, lead time, given cycle; least cost per cycle"
    source: ClassVar[str] = "Shee & Chakrabarti"
    counted_over: ClassVar[str] = "per cycle"

    model: Literal["lead-time"] = "lead-time"
    demand: float = p.DEMAND.field("a")
    price: float | None = p.PRICE.field("p", default=None)
    price_elasticity: float = p.PRICE_ELASTICITY.field("b", default=0.0)
    order_cost: float = p.ORDER_COST.field("A")
    unit_cost: float = p.UNIT_COST.field("c")
    holding_cost: float = p.HOLDING_COST.field("h_o")
    decay_rate: float = p.DECAY_RATE.field("α", default=0.0)
    capacity: float | None = p.CAPACITY.field("w", default=None)
    rented_holding_cost: float | None = p.RENTED_HOLDING_COST.field("h_r", default=None)
    rented_decay_rate: float = p.RENTED_DECAY_RATE.field("β", default=0.0)
    backlog_cost: float = p.BACKLOG_COST.field("s")
    lead_time: float = p.LEAD_TIME.field("L", default=0.0)
    cycle_length: float = p.CYCLE_LENGTH.field("T")
    rented_empty_time: float | None = p.RENTED_EMPTY_TIME.field("t_w", default=None)

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        if self.price_elasticity and self.price is None:
            raise InputError(
                "price is missing; demand depends on it through price_elasticity",
                about=["price", "demand", "price_elasticity"],
            )
        if self.lead_time >= self.cycle_length:
            raise InputError(
                f"lead_time ({self.lead_time:g}) leaves no time to hold stock; make it shorter "
                f"than cycle_length ({self.cycle_length:g})",
                about=["lead_time", "cycle_length"],
            )
        if self.form == "corrected":
            return self
        for name in ("rented_empty_time", "capacity", "rented_holding_cost"):
            if getattr(self, name) is None:
                raise InputError(
                    f"{name} is missing; the published form takes it as an input", about=[name]
                )
        if not self.lead_time <= (self.rented_empty_time or 0.0) <= self.cycle_length:
            raise InputError(
                "rented_empty_time must lie between lead_time and cycle_length",
                about=["rented_empty_time", "lead_time", "cycle_length"],
            )
        rates = {"decay_rate": self.decay_rate, "rented_decay_rate": self.rented_decay_rate}
        require_printed_rates(rates, self.cycle_length)
        return self

    @property
    def delivery_time(self) -> float:
        return self.lead_time

    def warnings(self) -> list[Message]:
        warnings = super().warnings()
        if self.form == "corrected" and self.rented_empty_time is not None:
            warnings.append(parameter_warnings.RENTED_EMPTY_TIME_SET_ASIDE())
        return warnings

    def subproblems(self, precision: int) -> list[Subproblem]:
        if self.form == "corrected":
            return cycle_regions(
                self.item,
                precision,
                blueprint=Corrected,
                shortest_shortage=self.lead_time,
            )
        values = self.__dict__ | {"price": self.price or 1.0}
        bounds = {"stockout_time": (0.0, self.cycle_length)}
        start = {"stockout_time": self.cycle_length}
        return [Subproblem("both-warehouses", Published(), values, bounds, start)]

    def report(self, solution: Point) -> ItemReport:
        if self.form == "corrected":
            return ItemReport(cycle_policy(self.item, solution), cost_parts(solution), [])
        t_w = self.rented_empty_time or 0.0
        policy = {
            "cycle_length": self.cycle_length,
            "stockout_time": solution["stockout_time"],
            "rented_empty_time": t_w,
            "order_quantity": solution["order_quantity"],
            "max_stock": solution["max_stock"],
            **({"price": self.price} if self.price else {}),
            "rented_stock": solution["rented_stock"],
        }
        return ItemReport(
            policy, cost_parts(solution), imbalance(solution["own_left"], solution["own_used"], t_w)
        )

    def account(self, rates: dict[str, float], policy: Point) -> dict[str, float]:
        costs = {name: rates[name] * policy["cycle_length"] for name in _CARRYING_COSTS}
        return costs | {"purchase": self.unit_cost * policy["order_quantity"]}


class Corrected(NamedTuple):
    """The shared cycle. Spoiled units are paid for once, in the purchase."""

    shape: Shape
    seeks_profit: bool = False

    def build(self) -> Block:
        model = ConcreteModel(name="lead-time, corrected")
        add_times(model, self.shape, delivery_time=param(model, "lead_time"))
        cycle = add_cycle(model, self.shape, is_traded=False)
        costs = {name: cycle[name] for name in _CARRYING_COSTS}
        costs["purchase"] = param(model, "unit_cost") * model.order_quantity
        model.objective = Objective(expr=sum(named_table(model, "costs", costs, "per cycle")))
        model.readings = readings(model, READINGS)
        return model


class Published(NamedTuple):
    """Equation (18) as printed, errors included."""

    equation: int = 18

    def build(self) -> Block:
        m = ConcreteModel(name="lead-time, published")
        A, c, s = (param(m, name) for name in ("order_cost", "unit_cost", "backlog_cost"))
        alpha, beta = param(m, "decay_rate"), param(m, "rented_decay_rate")
        h_o, h_r = param(m, "holding_cost"), param(m, "rented_holding_cost")
        w, L, T = (param(m, name) for name in ("capacity", "lead_time", "cycle_length"))
        t_w = param(m, "rented_empty_time")
        t_1 = variable(m, "stockout_time", "t_1")
        constrain(m, "own_sells_last", t_w <= t_1, "t_w ≤ t_1; the bound on t_1 is T")

        D = param(m, "demand") * param(m, "price") ** -param(m, "price_elasticity")
        D = named(m, "demand_rate", D, "a·p^(-b)")
        rented = named(m, "rented_stock", D / beta * (exp(beta * (t_w - L)) - 1), "(6) at L")
        left = named(m, "own_left", w * exp(alpha * (L - t_w)), "(7) at t_w")
        used = named(m, "own_used", D / alpha * (exp(alpha * (t_1 - t_w)) - 1), "(8) at t_w")
        Q = named(m, "max_stock", rented + w, "(10): the paper's Q")
        bought = named(m, "order_quantity", Q + L * D, "the paper's Q_1")
        costs = {
            "ordering": A,
            "holding_rented": h_r / beta * (rented + D * (L - t_w)),  # (12)
            "holding_own": h_o / alpha * (w - left + used + D * (t_w - t_1)),  # (13)
            "purchase": c * bought,  # (15)
            "spoilage": c * (Q - D * (t_1 - L)),  # (16)
            "backlog": s * D / 2 * (T - t_1) ** 2,  # (17)
        }
        parts = named_table(m, "costs", costs, "A, (12), (13), (15), (16) and (17)")
        m.objective = Objective(expr=sum(parts), doc="(18): TIC")
        m.readings = readings(
            m, ("rented_stock", "own_left", "own_used", "max_stock", "order_quantity")
        )
        return m
