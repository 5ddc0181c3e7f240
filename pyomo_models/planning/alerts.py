"""What needs a look in a morning's plans, and how much money is at stake in each case."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from pyomo_models.messages import Message, Severity
from pyomo_models.planning.item_orders import ItemOrder, day_name
from pyomo_models.planning.lots import Flows, PlanLot
from pyomo_models.problems.shelf import Shelf
from pyomo_models.problems.wording import counted, money, percent
from pyomo_models.result import Answer

AlertKind = Literal[
    "not solved",
    "running out",
    "about to expire",
    "expired",
    "loses money",
    "doubtful plan",
    "doubtful input",
]

#: A loss is worth a look from this share of the demand, or of the lot, that it concerns.
_NOTICEABLE = 0.25
#: A plan that serves less than this share is running out, whenever that happens.
_LOW_FILL_RATE = 0.8
#: Losses are counted over this many periods.
_NEAR = 7
#: The alert that a warning of each severity raises. An outcome shows in the order itself.
_OF_WARNINGS: dict[Severity, AlertKind] = {
    Severity.INPUT: "doubtful input",
    Severity.METHOD: "doubtful input",
    Severity.PLAN: "doubtful plan",
}


class Alert(NamedTuple):
    kind: AlertKind
    text: str
    stake: float
    #: The warning or the fault behind it, by which the alerts of several items are grouped.
    message: Message | None = None


def not_solved(fault: Message) -> Alert:
    return Alert("not solved", f"{fault}.", math.inf, fault)


def alerts_of(
    problem: Shelf,
    lots: Sequence[PlanLot],
    answer: Answer,
    order: ItemOrder,
    warnings: Sequence[Message],
) -> list[Alert]:
    """Return an item's alerts, with the largest stake first.

    A warning puts today's order at stake, or else a period's demand.
    """
    periods: Sequence[Flows] = answer["policy"].get("periods", ())
    stake = max(order.value, order.demand * problem.unit_cost)
    found = [*_running_out(problem, answer, order), *_expiring(problem, lots, periods)]
    if order.expired:
        text = f"It has {counted(order.expired, exact=True)} past their date, to be written off."
        found.append(Alert("expired", text, order.expired * _waste_cost(problem)))
    if answer["sense"] == "profit" and answer["objective"] < 0:
        text = f"Even the best plan loses {money(-answer['objective'])}."
        found.append(Alert("loses money", text, -answer["objective"]))
    for warning in warnings:
        if kind := _OF_WARNINGS.get(warning.severity):
            found.append(Alert(kind, str(warning), stake, warning))
    return sorted(found, key=lambda alert: -alert.stake)


def _running_out(problem: Shelf, answer: Answer, order: ItemOrder) -> Iterator[Alert]:
    policy = answer["policy"]
    periods: Sequence[Flows] = policy.get("periods", ())
    margin = max(problem.price - problem.unit_cost, 0.0) if problem.price else 0.0
    # With no price or lost_sale_cost, the unit cost at least tells dear goods from cheap ones.
    unit_loss = margin + (problem.lost_sale_cost or 0.0) or problem.unit_cost
    first = problem.open_periods[0] - 1 if problem.open_periods else len(periods)
    early = periods[:first]
    short = sum(own["demand"] - own["sales"] for own in early)
    if lost := policy.get("lost_sales"):
        # With a known demand, every lost sale is certain.
        day = day_name(problem, policy["first_lost_period"] - 1)
        text = f"The plan loses {counted(lost)} of sales, the first on {day}."
        yield Alert("running out", text, lost * unit_loss)
    elif _is_noticeable(problem, short, sum(own["demand"] for own in early)):
        until = "and no delivery can arrive within the plan"
        if problem.open_periods:
            until = f"before a new order can arrive ({day_name(problem, first)})"
        text = f"About {_units(problem, short)} short, {until}."
        yield Alert("running out", text, short * unit_loss)
    elif order.fill_rate < _LOW_FILL_RATE:
        lost = (1 - order.fill_rate) * order.demand * _NEAR
        if _is_noticeable(problem, lost, 0.0):
            text = f"The plan serves only {percent(order.fill_rate)} of its demand."
            yield Alert("running out", text, lost * unit_loss)


def _expiring(problem: Shelf, lots: Sequence[PlanLot], periods: Sequence[Flows]) -> Iterator[Alert]:
    """A period's waste is put down to the given lots whose last period it is."""
    ending: dict[int, float] = {}
    waste = [own["waste"] for own in periods[:_NEAR]]
    for lot in lots:
        last = max(lot.last, lot.first)
        if lot.origin == "expired" and waste:
            waste[0] -= lot.quantity
        elif last < len(waste):
            ending[int(last)] = ending.get(int(last), 0.0) + lot.quantity
    wasted = {t: min(waste[t], quantity) for t, quantity in sorted(ending.items())}
    wasted = {t: units for t, units in wasted.items() if _is_noticeable(problem, units, ending[t])}
    if wasted:
        units, day = sum(wasted.values()), day_name(problem, max(wasted))
        text = f"About {_units(problem, units)} of its stock will expire unsold by {day}."
        yield Alert("about to expire", text, units * _waste_cost(problem))


def _waste_cost(problem: Shelf) -> float:
    return max(problem.unit_cost + problem.disposal_cost, 0.0)


def _is_noticeable(problem: Shelf, units: float, whole: float) -> bool:
    """Less than half a unit is no loss, unless the goods are weighed."""
    least = 0.5 if _is_counted(problem) else 1e-6
    return units >= max(least, _NOTICEABLE * whole)


def _units(problem: Shelf, units: float) -> str:
    return counted(max(round(units), 1) if _is_counted(problem) else units)


def _is_counted(problem: Shelf) -> bool:
    return getattr(problem, "whole_units", True)
