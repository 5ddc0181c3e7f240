"""Trade credit: the supplier is paid at the time M after the delivery.

interest charged = c·I_c·∫[M, t_s] I(t) dt
interest earned  = p·I_e·( ∫[0, min(M, t_s)] D(t)·(M - t) dt + backlog·M )
"""

from pyomo_models.common.modelling import constrain, param
from pyomo_models.common.untyped import Block, Expr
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
            financed.append(_rest_of(block, shape, across))
        elif stretches:
            constrain(block, "sold_before_payment", block.stock_time <= payment, "t_s ≤ M")
        if stretches:
            integrals = integrals_for(block, shape, stretches[0].phase.seller)
            banked += integrals.banked(payment if across else block.stock_time, payment)
        if shape.has_display:
            banked += block.display_effect * (
                _shown(stretches, payment) - _shown(financed, payment)
            )
    charge = param(block, "paid_unit_cost") * param(block, "interest_charged")
    return {
        "interest_charged": charge * sum(s.sale.held.area + s.waiting.area for s in financed),
        "interest_earned": -param(block, "price") * param(block, "interest_earned") * banked,
    }


def _rest_of(block: Block, shape: Shape, across: Stretch) -> Stretch:
    """Return the part of a phase that follows the payment, and constrain M to lie within it."""
    payment, phase, span = block.credit_period, across.phase, across.span
    is_own, is_cut = phase.label == "own", block.component(f"{phase.label}_aged_time") is not None
    if is_own and shape.store("rented_") and (phase.is_fresh or not is_cut):
        constrain(block, "rented_empty_by_payment", block.rented_time <= payment, "t_r ≤ M")
    if is_cut and phase.is_fresh:
        end = block.fresh_period
    else:
        end = block.stock_time if is_own else block.rented_time
        constrain(block, f"{phase.label}_left_at_payment", payment <= end, "M is before its end")
    age = payment - block.fresh_period if shape.phases[0].is_fresh else payment
    span = Span(payment, end - payment, age)
    return add_stretch(block, shape, "financed", across._replace(span=span))


def _shown(stretches: list[Stretch], payment: Expr) -> Expr:
    """Return ∫ own stock × (M - t).

    The revenue from the sales that it draws is banked for that long.
    """
    own = (s.waiting if s.phase.seller.prefix else s.sale.held for s in stretches)
    return sum(payment * held.area - held.moment for held in own)
