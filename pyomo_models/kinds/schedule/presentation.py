"""A schedule's policy in plain words and in tables."""

from collections.abc import Iterator

from pyomo_models.engine.presentation import Cells, OrderLine, as_cells
from pyomo_models.kinds.schedule.problem import SchedulePolicy
from pyomo_models.problems.wording import counted
from pyomo_models.result import Answer

_LOSSES = ("lost_sales", "first_lost_date", "first_lost_period")


def decisions(policy: SchedulePolicy) -> Iterator[str]:
    if not policy["order_now"]:
        yield "Order nothing today."
    if policy["orders"]:
        order = policy["orders"][0]
        packs = f" ({counted(order['packs'], 'pack')})" if "packs" in order else ""
        if "order_date" in order:
            placed, due = f"on {order['order_date']}", f"on {order['delivery_date']}"
        else:
            placed, due = f"in period {order['order_period']}", f"in period {order['period']}"
        yield (
            f"Order {counted(order['order_quantity'], exact=bool(packs))}{packs} "
            f"{'today' if policy['order_now'] else placed}, to arrive {due}. The plan has "
            f"{counted(policy['deliveries'], 'order')}, of {counted(policy['total_quantity'])}."
        )
    if waste := sum(period["waste"] for period in policy["periods"]):
        yield f"Expect {counted(waste)} to be wasted."
    # A result that an earlier release stored has no run-out, and its losses only by period.
    if expiring := policy.get("run_out_waste"):
        yield f"Of the stock at the end, expect {counted(expiring)} to expire unsold."
    if losses := [period for period in policy["periods"] if period["lost_sales"]]:
        lost, first = sum(period["lost_sales"] for period in losses), losses[0]
        when = f"on {first['date']}" if "date" in first else f"in period {first['period']}"
        yield f"Expect {counted(lost)} of sales to be lost, the first {when}."


def cells(answer: Answer) -> Cells:
    policy = answer["policy"]
    unused = [name for name in ("lost_sales", "run_out_waste") if not policy.get(name)]
    return as_cells(policy, but=("periods", "lots", *unused))


def order_lines(answer: Answer) -> list[OrderLine]:
    """Return a line for each order. The first has the plan's lost sales, so that they add up."""
    policy = answer["policy"]
    nothing = {} if answer["objective"] is None else {"order_quantity": 0.0}
    first, *later = policy.get("orders") or [nothing]
    losses = {name: policy[name] for name in _LOSSES if policy.get(name)}
    return [OrderLine(None, order) for order in ({**first, **losses}, *later)]
