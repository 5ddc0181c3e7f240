"""Roy: the price is decided, and decay and holding cost both grow with time."""

import math
from dataclasses import replace
from typing import ClassVar, Literal, NamedTuple, Self

from pydantic import model_validator
from pyomo.core import ConcreteModel, Objective, maximize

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
from pyomo_models.cycle.scales import scales_of
from pyomo_models.errors import InputError
from pyomo_models.kinds.item.problem import ItemReport, SingleItem
from pyomo_models.kinds.item.search_space import search_space
from pyomo_models.messages import plan_warnings
from pyomo_models.nonlinear.subproblem import Point, Subproblem
from pyomo_models.problems import parameters as p

_POLICY = ("cycle_length", "stockout_time", "order_quantity", "max_stock", "price")


class Pricing(SingleItem):
    summary: ClassVar[str] = "price decided, decay and holding cost grow with time; most profit"
    source: ClassVar[str] = "Roy"

    model: Literal["pricing"] = "pricing"
    demand: float = p.DEMAND.field("a")
    price_slope: float = replace(p.PRICE_SLOPE, gt=0).field(default=1.0)
    order_cost: float = p.ORDER_COST.field("A")
    unit_cost: float = p.UNIT_COST.field("C")
    holding_cost: float = p.HOLDING_COST.field("h")
    holding_cost_linear: float = p.HOLDING_COST_LINEAR.field("α", default=0.0)
    decay_linear: float = p.DECAY_LINEAR.field("θ", default=0.0)
    backlog_cost: float | None = p.BACKLOG_COST.field("C_1", default=None)
    stock_share: float | None = p.STOCK_SHARE.field("β", default=None)
    current_order_quantity: float | None = p.CURRENT_ORDER_QUANTITY.field(default=None)

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        if self.form == "corrected":
            return self
        if self.backlog_cost is not None and self.stock_share is None:
            raise InputError(
                "stock_share is missing; the published form takes it as an input, "
                "and only the corrected form decides it",
                about=["stock_share"],
            )
        if not self.order_cost:
            raise InputError(
                "order_cost is 0, but the published form needs one above 0", about=["order_cost"]
            )
        return self

    def subproblems(self, precision: int) -> list[Subproblem]:
        if self.form == "corrected":
            return super().subproblems(precision)
        scales = scales_of(self.item)
        space = search_space(self.item, scales, rents=False)
        values = self.__dict__ | {
            "backlog_cost": self.backlog_cost or 0.0,
            "stock_share": 1.0 if self.stock_share is None else self.stock_share,
        }
        bounds = {**space.bounds, "cycle_length": (0.0, scales.cycle_limit)}
        start = {**space.start, "cycle_length": scales.own_time}
        axes = {"cycle_length": space.axes["own_time"], "price": space.axes["price"]}
        return [Subproblem("own-only", Published(), values, bounds, start, space.limits, axes)]

    def report(self, solution: Point) -> ItemReport:
        if self.form == "corrected":
            return super().report(solution)
        policy = {name: solution[name] for name in _POLICY} | {"rented_empty_time": 0.0}
        warnings = []
        if math.isclose(self.decay_linear * solution["stockout_time"] ** 2, 1, rel_tol=1e-6):
            warnings.append(plan_warnings.PUBLISHED_SERIES_LIMIT())
        return ItemReport(policy, cost_parts(solution), warnings)


class Published(NamedTuple):
    """Equation (7) as printed, with the wrong series of (4)."""

    equation: int = 7

    def build(self) -> Block:
        m = ConcreteModel(name="pricing, published")
        A, C, C_1 = (param(m, name) for name in ("order_cost", "unit_cost", "backlog_cost"))
        h, alpha = param(m, "holding_cost"), param(m, "holding_cost_linear")
        theta = param(m, "decay_linear")
        T, price = variable(m, "cycle_length", "T"), variable(m, "price", "p")
        t_1 = named(m, "stockout_time", param(m, "stock_share") * T, "t_1 = β·T")
        D = named(m, "base_demand", param(m, "demand") - param(m, "price_slope") * price, "a - p")
        constrain(m, "series_holds", theta * t_1**2 <= 1, "(7) has no bound for long cycles")

        spoiled = named(m, "spoiled", D * (theta * t_1**3 / 6 + theta**2 * t_1**5 / 40))
        named(m, "max_stock", spoiled + D * t_1)
        named(m, "order_quantity", spoiled + D * T, "(3)")
        steady = t_1**2 / 2 - theta * t_1**4 / 12 + theta**2 * t_1**6 / 90
        growing = t_1**3 / 6 - 13 * theta * t_1**5 / 120 - 9 * theta**2 * t_1**7 / 560
        costs = {
            "ordering": A / T,
            "holding_own": D * (h * steady + alpha * growing) / T,  # (4)
            "spoilage": C * spoiled / T,
            "backlog": C_1 * D * (T - t_1) ** 2 / 2 / T,  # (5)
        }
        parts = named_table(m, "costs", costs, "A, (4), C times the spoilage and (5), over T")
        margin = named(m, "margin", (price - C) * D)
        m.objective = Objective(expr=margin - sum(parts), sense=maximize, doc="(7)")
        m.readings = readings(m, (*_POLICY, "base_demand", "margin"))
        return m
