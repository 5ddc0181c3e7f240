"""The lots of a plan by period: those that are given, and what each holds as the plan goes on."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from pyomo_models.problems.shelf import GivenLot, Holding, Shelf

#: A period's expected flows, under the keys of a policy's `periods`.
Flows = Mapping[str, float]
Origin = Literal["expired", "on hand", "under way", "today", "later"]


class PlanLot(NamedTuple):
    origin: Origin
    quantity: float
    #: The period in which it arrives, and the last in which it can be sold, counted from 0.
    first: int
    last: float


def given_lots(problem: Shelf) -> list[PlanLot]:
    return [
        PlanLot(_origin(problem, holding, lot), lot.quantity, lot.arrives - 1, lot.last - 1)
        for holding, lot in zip(problem.holdings, problem.stocks, strict=True)
    ]


def _origin(problem: Shelf, holding: Holding, lot: GivenLot) -> Origin:
    """A lot that is due today is still under way in the morning."""
    if lot.arrives > 1 or holding.arrives in (1, problem.start_date or 1):
        return "under way"
    return "expired" if lot.last < 1 else "on hand"


def planned_lots(problem: Shelf, periods: Sequence[Flows]) -> list[PlanLot]:
    return [
        PlanLot(
            "today" if t == problem.lead_periods else "later",
            own["delivery"],
            t,
            t + problem.life - 1,
        )
        for t, own in enumerate(periods)
        if own["delivery"] > 0
    ]


def closing_stocks(
    lots: Sequence[PlanLot], periods: Sequence[Flows], freshest_share: float
) -> list[list[float]]:
    """Split each period's closing stock between the lots, which are in the order of their expiry.

    A result has only the totals. So its sales and waste are taken from the lots in the order in
    which they sell, until the reported stock is left. Each list starts with its lot's first period.
    """
    left = [lot.quantity for lot in lots]
    stocks: list[list[float]] = [[] for _ in lots]
    for t, flows in enumerate(periods):
        here = [k for k, lot in enumerate(lots) if lot.first <= t <= lot.last]
        _take(left, here[::-1], flows["sales"] * freshest_share)
        _take(left, here, flows["sales"] * (1 - freshest_share))
        staying = [k for k in here if lots[k].last > t]
        total = sum(left[k] for k in staying)
        if total > flows["closing_stock"]:
            _take(left, staying, total - flows["closing_stock"])
        elif staying:
            left[staying[-1]] += flows["closing_stock"] - total
        for k in staying:
            stocks[k].append(left[k])
    return stocks


def _take(left: list[float], order: Sequence[int], wanted: float) -> None:
    for k in order:
        if wanted <= 0:
            return
        taken = min(left[k], wanted)
        left[k], wanted = left[k] - taken, wanted - taken
