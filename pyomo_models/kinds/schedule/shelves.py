"""Holds the labels of `programme.py` until their period comes."""

import math

from pyomo_models.kinds.schedule.coasting import Coasting, Stop
from pyomo_models.kinds.schedule.labels import Label


class Shelves:
    def __init__(self, periods: int, negligible: float) -> None:
        self._negligible = negligible
        #: By period, the labels that any lot may follow, and those that only a dearer order may.
        self._labels: list[list[Label]] = [[] for _ in range(periods + 1)]
        self._overstocked: list[list[Label]] = [[] for _ in range(periods + 1)]
        #: By period, the cheapest label whose stock has run out, and the cost that would beat it.
        self._empty: dict[int, Label] = {}
        self._to_beat = [math.inf] * (periods + 1)
        self.added = 0

    def take(self, t: int) -> tuple[list[Label], list[Label]]:
        """Remove and return the two sorts of labels of period t."""
        labels, overstocked = self._labels[t], self._overstocked[t]
        self._labels[t], self._overstocked[t] = [], []
        if t in self._empty:
            labels.append(self._empty.pop(t))
        return labels, overstocked

    def offer_empty(self, t: int, label: Label | None) -> None:
        if label and label.cost < self._to_beat[t]:
            self._empty[t], self._to_beat[t] = label, label.cost - self._negligible

    def add(
        self, coasting: Coasting, source: Label, quantity: float, stop: Stop, spare: float
    ) -> None:
        """Add a lot to a label, and keep that for the stop if it has up to `spare` left by then."""
        if label := coasting.carry(source, quantity, stop, spare):
            self._labels[coasting.outlook.t + stop.periods].append(label)
            self.added += 1

    def add_short(self, coasting: Coasting, source: Label, quantity: float, stop: Stop) -> None:
        """Add a lot to a label, and keep the empty shelf if it runs out just before the stop."""
        later = coasting.outlook.t + stop.periods
        self.offer_empty(later, coasting.sell_out(source, quantity, stop, self._to_beat[later]))

    def add_at_every_stop(
        self,
        coasting: Coasting,
        source: Label,
        quantity: float,
        stops: list[Stop],
        *,
        is_overstocked: bool = False,
    ) -> None:
        """Add a lot to a label, and keep that for each stop at which an order may be due."""
        t, top = coasting.outlook.t, source.high + quantity + coasting.tiny
        # Stock that will expire, or that is kept for the run-out, does not put an order off.
        kept_back = source.mix.lasting + (quantity if coasting.is_lasting else 0.0)
        least = -math.inf if source.limits else source.low + quantity - kept_back - coasting.tiny
        for stop in stops:
            if top < stop.required or stop.most + coasting.tiny < stop.required:
                if coasting.data.may_lose_sales(t + stop.periods - 1):
                    self.add_short(coasting, source, quantity, stop)
                return
            if least <= stop.due and (label := coasting.carry(source, quantity, stop, math.inf)):
                is_aside = is_overstocked and not stop.is_certain
                (self._overstocked if is_aside else self._labels)[t + stop.periods].append(label)
                self.added += 1
