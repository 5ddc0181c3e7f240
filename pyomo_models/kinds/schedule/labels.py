"""The labels of the dynamic programme in `programme.py`, and the dominance among them.

A label stands for the arrivals up to some period. They leave a range of stock levels open, because
more or less could have been written off on the way. Over that range the cost so far is linear.

Stock can always be written off, and its purchase is already paid. So a label dominates another if
it reaches at least as high, and costs no more at any of the other's levels.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

#: A label is compared in full with this many of the labels that reach next higher.
_RIVALS = 12


class Mix(NamedTuple):
    """What is known of the prices of the stock, if there are two.

    The quantities are upper bounds.
    """

    discounted: float = 0.0
    discounted_expiry: float = -1.0
    #: The stock at the list price that the run-out could sell.
    lasting: float = 0.0


_NO_DISCOUNT = Mix()


class Limit(NamedTuple):
    """Any stock above this level is still unsold when its lot expires."""

    expiry: float
    level: float


@dataclass(slots=True)
class Label:
    low: float
    high: float
    #: The cost so far at the level `high`, and by how much it falls for each unit below.
    cost: float
    slope: float = 0.0
    event: "Event | None" = None
    #: The limits that `high` exceeds. Only a safety stock makes it worth holding such an excess.
    limits: tuple[Limit, ...] = ()
    mix: Mix = _NO_DISCOUNT

    def cost_at(self, level: float) -> float:
        """Return the least cost of having at least this much stock."""
        return self.cost - self.slope * (self.high - (level if level > self.low else self.low))

    def point(self, level: float) -> "Label":
        return Label(level, level, self.cost_at(level), 0.0, self.event, self.limits, self.mix)

    def written_down(self, t: int) -> "Label":
        """Return the label for any less stock, which is had by writing some off in period t."""
        write_off = Event(t, Step.WRITE_OFF, self)
        return Label(-math.inf, self.high, self.cost, 0.0, write_off, self.limits, self.mix)


class Step(Enum):
    ORDER = auto()
    #: An order that is not in packs is cut by as much as the stock lies below the label's top.
    ORDER_LESS = auto()
    GIVEN_LOT = auto()
    WRITE_OFF = auto()
    #: The stock is sold until none is left.
    SELL_OUT = auto()


@dataclass(slots=True)
class Event:
    """The last step on the way to a label."""

    period: int
    step: Step
    source: Label
    quantity: float = 0.0


class Dominance(NamedTuple):
    #: Stock levels and costs that differ by less than these are equal.
    tiny: float
    negligible: float
    #: The most that a unit of `discounted` stock, and a unit of `lasting` stock, can still save.
    discounted_saving: float
    lasting_saving: float

    def sources(self, t: int, labels: list[Label]) -> list[Label]:
        """Return the undominated labels, with their options to write off stock as a lot arrives."""
        front = self._undominated(labels)
        bottoms = [label.point(label.low) for label in front if not self._is_covered(label, front)]
        return front + [bottom.written_down(t) for bottom in self._undominated(bottoms)]

    def _undominated(self, labels: list[Label]) -> list[Label]:
        if len(labels) < 2:
            return labels
        tiny, negligible = self.tiny, self.negligible

        def rank(label: Label) -> tuple[int, int, int]:
            # Rounding makes ties fall the same way in any units of money and goods.
            at_low = label.cost - label.slope * (label.high - label.low)
            return (
                -round(label.high / tiny),
                round(label.cost / negligible),
                round(at_low / negligible),
            )

        front: list[Label] = []
        cheapest_rival = math.inf
        for label in sorted(labels, key=rank):
            least = label.cost - label.slope * (label.high - label.low) + negligible
            if self.lasting_saving:
                least -= self._advantage(label.mix, _NO_DISCOUNT)
            if cheapest_rival > least and not self._is_dominated(label, front[-_RIVALS:]):
                front.append(label)
                if not label.limits:
                    cheapest_rival = min(cheapest_rival, label.cost)
        return front

    def _is_dominated(self, label: Label, rivals: list[Label]) -> bool:
        """Compare a label with rivals that reach at least as high."""
        at_high = label.cost + self.negligible
        at_low = at_high - label.slope * (label.high - label.low)
        for rival in reversed(rivals):
            lead = at_high - rival.cost_at(label.high)
            if lead >= 0 and not rival.limits:
                lead = min(lead, at_low - rival.cost_at(label.low))
                if lead >= 0 and lead >= self._advantage(label.mix, rival.mix):
                    return True
        return False

    def _is_covered(self, label: Label, rivals: list[Label]) -> bool:
        """Whether a rival offers the levels just below a label's range, at no higher cost."""
        level, cost = label.low, label.cost_at(label.low) + self.negligible
        return any(
            rival.cost_at(level) <= cost - self._advantage(label.mix, rival.mix)
            for rival in rivals
            if rival.low < level - self.tiny <= rival.high and not rival.limits
        )

    def _advantage(self, own: Mix, other: Mix) -> float:
        """Return the most that one mix of prices can save beyond what another does."""
        advantage = 0.0
        if own.lasting > other.lasting:
            advantage += self.lasting_saving * (own.lasting - other.lasting)
        matched = other.discounted if other.discounted_expiry >= own.discounted_expiry else 0.0
        if own.discounted > matched:
            advantage += self.discounted_saving * (own.discounted - matched)
        return advantage
