"""Holds today's order against the item's own sales, as a last check on the forecast behind it."""

from collections.abc import Iterator

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.inputs.entries import Entry
from pyomo_models.messages import Message, plan_warnings
from pyomo_models.planning.lots import Flows
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.problems.shelf import Shelf
from pyomo_models.problems.wording import counted, quantity, rounded
from pyomo_models.result import Answer

#: An order is in doubt if it is this many times too large, or its forecast as many too small.
_SEVERAL = 3
#: A new item's sales are scaled up to at most this many periods.
_LONGEST_SCALED = 28


def warnings_against_sales(plan: ItemPlan) -> Iterator[Message]:
    entry, answer, policy = plan.entry, plan.answer, plan.answer["policy"]
    if not (entry.past and policy.get("periods")) or entry.past.is_borrowed:
        return
    # Neither a listing nor a delivery's terms are mistakes of the forecast.
    is_explained = entry.values.get("listed_until") or policy.get("order_alone")
    sold = entry.past.sales.sold[:, entry.past.series]
    if not sold.any():
        return
    if order := policy["order_now"]:
        sold = _without_the_largest(sold[np.argmax(sold > 0) :])
        if order > _SEVERAL * sold.max() and plan.shelf:
            yield from _far_too_much(plan.shelf, order, sold)
        return
    if is_explained:
        return
    # This first test spares most items the validation of their problem.
    least = min(map(_expected_in, policy["periods"]))
    if sold[-entry.past.sales.cycle :].max() >= _SEVERAL * least and plan.shelf:
        yield from _nothing(plan.shelf, entry, answer)


def _expected_in(period: Flows) -> float:
    """Return a period's forecast or the stock on its shelf, whichever is more, and at least 1."""
    return max(period["demand"], period["sales"] + period["waste"] + period["closing_stock"], 1.0)


def _without_the_largest(sold: Floats) -> Floats:
    """Cut the largest sale to the next, as one mistyped amount must not excuse an order."""
    amounts = np.sort(sold[sold > 0])
    return np.minimum(sold, amounts[-2]) if len(amounts) > 1 else sold


def _far_too_much(problem: Shelf, order: float, sold: Floats) -> Iterator[Message]:
    periods = int(max(min(problem.life, len(problem.demands) - problem.lead_periods), 1))
    most = float(np.convolve(sold, np.ones(periods)).max())
    if order <= _SEVERAL * most * max(min(periods, _LONGEST_SCALED) / len(sold), 1.0):
        return
    forecast = sum(problem.demands[problem.lead_periods :][:periods])
    smallest = max(problem.min_order, problem.pack_size or 0.0)
    cause = "its costs or its fill_rate call for so much safety stock"
    if forecast > _SEVERAL / 2 * most:
        cause = f"its forecast for that time is {rounded(forecast)}"
    elif smallest > order / 2:
        cause = f"the smallest order is {quantity(smallest)}"
    elif any(order >= entry.quantity for entry in problem.lot.price_breaks):
        cause = "it takes a price break"
    yield plan_warnings.ORDER_FAR_ABOVE_SALES(
        order=quantity(order),
        most=quantity(most),
        periods=counted(periods, "period", exact=True),
        cause=cause,
    )


def _nothing(problem: Shelf, entry: Entry, answer: Answer) -> Iterator[Message]:
    """Compare the period of delivery with the last one like it: the same weekday, or the last."""
    assert entry.past
    sales, delivery = entry.past.sales, problem.lead_periods
    earlier = sales.count - (7 - delivery % 7 if sales.is_daily else 1)
    if not problem.orders_today or earlier < 0:
        return
    sold, period = sales.sold[earlier, entry.past.series], answer["policy"]["periods"][delivery]
    if sales.lifts:
        # Last week's promotion, or a closure to come, explains why the two periods differ.
        lifts = sales.lifts.factor[:, entry.past.series]
        if _SEVERAL / 2 * lifts[min(sales.count + delivery, len(lifts) - 1)] < lifts[earlier]:
            return
    if sold >= _SEVERAL * _expected_in(period):
        yield plan_warnings.NO_ORDER_DESPITE_SALES(
            delivery=problem.period_name(delivery + 1),
            forecast=rounded(period["demand"]),
            sold=quantity(sold),
            earlier=sales.period_name(earlier),
        )
