"""Deb Choudhury & Dutta: cubic demand, quadratic holding costs and a linear backlog rate.

The corrected form is the shared cycle. It solves the paper's differential equations (1), (2),
(7) and the unnumbered one for t_1 ≤ t ≤ t_2; `max_stock` is (10), `order_quantity` is (9), the
cost parts are (11) to (15), and the objective is (18).
"""

from typing import ClassVar, Literal

from pyomo_models.kinds.item.problem import SingleItem
from pyomo_models.problems import parameters as p


class CubicDemand(SingleItem):
    summary: ClassVar[str] = "cubic demand, two warehouses, partial backlog; most profit"
    source: ClassVar[str] = "Deb Choudhury & Dutta"
    unpublished_because: ClassVar[str] = (
        "the printed formulas do not solve the paper's own equations, and its example omits "
        "the holding costs"
    )
    implied: ClassVar[dict[str, str]] = {"objective": "profit"}

    model: Literal["cubic-demand"] = "cubic-demand"
    demand: float = p.DEMAND.field("a")
    demand_linear: float = p.DEMAND_LINEAR.field("b", default=0.0)
    demand_quadratic: float = p.DEMAND_QUADRATIC.field("c", default=0.0)
    demand_cubic: float = p.DEMAND_CUBIC.field("d", default=0.0)
    price: float = p.PRICE.field("p")
    order_cost: float = p.ORDER_COST.field("C'")
    unit_cost: float = p.UNIT_COST.field("C")
    capacity: float | None = p.CAPACITY.field("q", default=None)
    decay_rate: float = p.DECAY_RATE.field("α", default=0.0)
    holding_cost: float = p.HOLDING_COST.field("a_1", default=0.0)
    holding_cost_linear: float = p.HOLDING_COST_LINEAR.field("b_1", default=0.0)
    holding_cost_quadratic: float = p.HOLDING_COST_QUADRATIC.field("c_1", default=0.0)
    rented_decay_rate: float = p.RENTED_DECAY_RATE.field("β", default=0.0)
    rented_holding_cost: float | None = p.RENTED_HOLDING_COST.field("a_2", default=None)
    rented_holding_cost_linear: float = p.RENTED_HOLDING_COST_LINEAR.field("b_2", default=0.0)
    rented_holding_cost_quadratic: float = p.RENTED_HOLDING_COST_QUADRATIC.field("c_2", default=0.0)
    backlog_cost: float | None = p.BACKLOG_COST.field("C_s", default=None)
    lost_sale_cost: float = p.LOST_SALE_COST.field("R", default=0.0)
    backlog_curve: Literal["linear"] = p.choice("the paper's backlog rate is A + B·x", "linear")
    backlog_share: float = p.BACKLOG_SHARE.field("A", default=1.0)
    impatience: float = p.IMPATIENCE.field("-B", default=0.0)
    current_order_quantity: float | None = p.CURRENT_ORDER_QUANTITY.field(default=None)
