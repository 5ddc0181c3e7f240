"""A stochastic policy in plain words and in tables."""

from collections.abc import Iterator

from pyomo_models.engine.presentation import Advice, Cells, OrderLine, against_order_alone, as_cells
from pyomo_models.kinds.stochastic.problem_policy import StochasticPolicy
from pyomo_models.problems.lists import WEEKDAYS
from pyomo_models.problems.wording import amount, counted, money, per, percent
from pyomo_models.result import Answer


def advice(answer: Answer) -> Advice:
    policy: StochasticPolicy = answer["policy"]
    if not policy:
        return Advice([])
    over = "over all periods" if "periods" in policy else per(answer["time_unit"])
    assurances = []
    if policy["method"] == "simulation":
        error = money(policy["standard_error"])
        assurances.append(
            f"Its figures are simulated, and the objective's standard error is {error}."
        )
    decisions = [
        _todays_order(policy),
        *_target(policy, over),
        *_wishes(policy, over),
        _min_max(policy, answer["sense"], over),
    ]
    return Advice(decisions, assurances=assurances)


def cells(answer: Answer) -> Cells:
    policy = dict(answer["policy"])
    if periods := policy.get("periods"):
        policy["forecast"] = [period["demand"] for period in periods]
        policy["forecast_sd"] = [period["demand_sd"] for period in periods]
    return as_cells(policy, but=("periods", "seed"))


def order_line(answer: Answer) -> OrderLine:
    """Return today's order. Those to come depend on the demand, and have no lines."""
    policy = answer["policy"]
    if not policy:
        return OrderLine(None, {})
    shown = ("order_date", "delivery_date", "packs", "fill_rate", "waste_share", "order_alone")
    line = {name: policy[name] for name in shown if name in policy}
    if policy["order_now"]:
        line |= {"order_period": 1, "period": policy["delivery_period"]}
    levels = as_cells({name: policy[name] for name in ("reorder_point", "order_up_to")})
    return OrderLine(None, line | levels | {"order_quantity": policy["order_now"]})


def _todays_order(policy: StochasticPolicy) -> str:
    order = "Order nothing today."
    if quantity := policy["order_now"]:
        what = f"{amount(quantity, 4)} units" if quantity % 1 else counted(quantity, exact=True)
        if "packs" in policy:
            what = f"{counted(policy['packs'], 'pack', exact=True)} ({what})"
        due = f", to arrive on {policy['delivery_date']}" if "delivery_date" in policy else ""
        order = f"Order {what} today{due}."
    return (
        f"{order} Expect to serve {percent(policy['fill_rate'])} of demand and waste "
        f"{percent(policy['waste_share'])}."
    )


def _target(policy: StochasticPolicy, over: str) -> Iterator[str]:
    if policy.get("fill_rate_cost"):
        yield (
            f"Reaching the fill rate costs {money(policy['fill_rate_cost'])} {over}. It is as if "
            f"each unit short cost a further {money(policy['fill_rate_price'])}."
        )
    elif "fill_rate_cost" in policy:
        yield "The fill rate is reached at no further cost."


def _wishes(policy: StochasticPolicy, over: str) -> Iterator[str]:
    if "min_display_cost" in policy:
        yield f"Keeping the display costs {money(policy['min_display_cost'])} {over}."
    if policy.get("order_alone", policy["order_now"]) != policy["order_now"]:
        yield against_order_alone(policy)


def _min_max(policy: StochasticPolicy, sense: str, over: str) -> str:
    points, levels = policy["reorder_point"], policy["order_up_to"]
    rule = "never orders"
    if isinstance(points, list) and isinstance(levels, list):
        days = [
            f"{day[:3].title()} {amount(point)}/{amount(level)}"
            for day, point, level in zip(WEEKDAYS, points, levels, strict=True)
            if point or level
        ]
        if days:
            rule = f"has these reorder points and levels: {', '.join(days)}"
    elif isinstance(points, float) and isinstance(levels, float) and (points or levels):
        rule = (
            f"orders up to {amount(levels)} when the stock on hand and on order is at most "
            f"{amount(points)}"
        )
    outcome = f"{'cost' if sense == 'cost' else 'make'} {money(policy['min_max_objective'])}"
    return f"The best min-max rule {rule}. It would {outcome} {over}."
