"""Trade credit: interest before and after the payment date M, one case for each phase."""

from pyomo_models.cycle.integrals import Integrals, Span
from pyomo_models.cycle.shape import Shape
from pyomo_models.cycle.storage import Stock
from pyomo_models.modelling import Block, Expr, constrain, param


def add_credit(block: Block, shape: Shape, integrals: Integrals, stock: Stock) -> dict[str, Expr]:
    if shape.credit is None:
        return {}
    charge = param(block, "paid_unit_cost") * param(block, "interest_charged")
    if shape.credit == "pay-at-delivery":
        return {"interest_charged": charge * (stock.early_area + stock.own.area)}

    payment, t_s = param(block, "credit_period"), block.stock_time
    if shape.credit == "pay-after-stockout":
        if shape.own or shape.rented:
            constrain(block, "sold_before_payment", t_s <= payment, "t_s ≤ M")
        financed, banking_ends = 0, t_s
    elif shape.credit == "pay-during-own":
        financed, banking_ends = _financed_from_own(block, shape, integrals), payment
    else:
        financed = _financed_from_rented(block, shape, integrals) + stock.own.area
        banking_ends = payment
    banked = integrals.banked(banking_ends, payment) + block.backlog * payment
    return {
        "interest_charged": charge * financed,
        "interest_earned": -param(block, "price") * param(block, "interest_earned") * banked,
    }


def _financed_from_own(block: Block, shape: Shape, integrals: Integrals) -> Expr:
    assert shape.own
    payment, t_s = block.credit_period, block.stock_time
    if shape.rented:
        constrain(block, "rented_empty_by_payment", block.rented_time <= payment, "t_r ≤ M")
    constrain(block, "stock_left_at_payment", payment <= t_s, "M ≤ t_s")
    return integrals.sell("financed", shape.own, Span(payment, t_s - payment)).area


def _financed_from_rented(block: Block, shape: Shape, integrals: Integrals) -> Expr:
    assert shape.rented
    payment, t_r = block.credit_period, block.rented_time
    constrain(block, "rented_left_at_payment", payment <= t_r, "M ≤ t_r")
    span = Span(payment, t_r - payment)
    area = integrals.sell("financed", shape.rented, span).area
    if shape.own:
        area = area + block.capacity * integrals.wait("financed_waiting", shape.own, span).area
    return area
