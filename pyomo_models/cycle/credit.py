"""Trade credit: interest on the stock left at the payment date M, and on revenue before it."""

from pyomo_models.common.modelling import Block, Expr, constrain, param
from pyomo_models.cycle.integrals import Span, integrals_for
from pyomo_models.cycle.shape import Shape
from pyomo_models.cycle.storage import Stretch, add_stretch


def add_credit(block: Block, shape: Shape, stretches: list[Stretch]) -> dict[str, Expr]:
    financed = [stretch for stretch in stretches if stretch.phase.credit == "after"]
    banked = 0
    if shape.has_credit:
        payment = param(block, "credit_period")
        banked = block.backlog * payment
        if across := next((s for s in stretches if s.phase.credit == "across"), None):
            end = block.component(across.phase.until)
            if across is not stretches[0]:
                constrain(block, "phase_begun_by_payment", across.span.start <= payment, "t_r ≤ M")
            constrain(block, "stock_left_at_payment", payment <= end, "M is before the phase's end")
            rest = Span(payment, end - payment)
            financed.append(add_stretch(block, shape, across.phase, "financed", rest))
        elif stretches:
            constrain(block, "sold_before_payment", block.stock_time <= payment, "t_s ≤ M")
        if stretches:
            integrals = integrals_for(block, shape.demand, stretches[0].phase.seller)
            banked += integrals.banked(payment if across else block.stock_time, payment)
    charge = param(block, "paid_unit_cost") * param(block, "interest_charged")
    return {
        "interest_charged": charge * sum(s.sale.held.area + s.waiting.area for s in financed),
        "interest_earned": -param(block, "price") * param(block, "interest_earned") * banked,
    }
