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
        t, top = coasting.outlook.t, source.high + quantity
        # A stop is passed if no order is due then, unless some stock expires or is kept back.
        is_plain = not (source.limits or source.mix.lasting or coasting.is_lasting)
        bottom = source.low + quantity - coasting.tiny if is_plain else -math.inf
        for stop in stops:
            if bottom > stop.due:
                continue
            if label := coasting.carry(source, quantity, stop, math.inf):
                shelves = (
                    self._overstocked if is_overstocked and not stop.is_certain else self._labels
                )
                shelves[t + stop.periods].append(label)
                self.added += 1
            elif min(top, stop.most) < stop.required:
                if coasting.data.may_lose_sales(t + stop.periods - 1):
                    self.add_short(coasting, source, quantity, stop)
                return
