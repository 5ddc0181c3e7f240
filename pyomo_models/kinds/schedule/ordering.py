"""The orders that can be part of an optimal plan. Exchange arguments rule out all the others.

1. An order is no larger than it has to be. If a whole pack of it is still spare when the next order
   arrives, and the next order is no dearer, that pack can be moved to the next order. So an order
   is the smallest that its price allows, or it just covers the demand up to the next one. If sales
   may be lost, it may also fall just short.
2. An order is no earlier than it has to be. If the stock would last until a later delivery that
   costs no more, the order can wait.
3. A long order can be split. If x units of it are still unsold when a later delivery could come,
   and carrying them until then costs more than that delivery, they are better ordered then.

The first argument fails for a discounted order that is followed by a dearer one. It also fails if a
lot that is already on order comes in between. Then any size up to the third limit may be best.

With two prices, it can pay to keep stock at the list price for the run-out, and to sell discounted
stock in its place. What is kept back in this way is not spare, so each limit rises by that much.

Reference: Li, Hsu and Xiao, "Dynamic lot sizing with batch ordering and truckload discounts",
Operations Research 52 (2004), for the first argument.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from pyomo_models.kinds.schedule.coasting import Coasting, Stop
from pyomo_models.kinds.schedule.labels import Event, Label, Step
from pyomo_models.kinds.schedule.outlook import Outlook
from pyomo_models.kinds.schedule.period_data import PeriodData
from pyomo_models.kinds.schedule.shelves import Shelves

#: Where a heuristic run would have to try more sizes than this, it tries an even spread of them.
_MOST_SIZES_GUESSED = 40


class Ordering:
    """The orders at one price in one period."""

    def __init__(
        self,
        outlook: Outlook,
        shelves: Shelves,
        tier: int,
        pack: float,
        sources: list[Label],
        tiny: float,
    ) -> None:
        data, t = outlook.data, outlook.t
        self.outlook, self.shelves, self.pack, self.tiny = outlook, shelves, pack, tiny
        self.smallest, price = data.tiers[tier]
        is_discounted = price < data.problem.unit_cost
        kept_back = max(source.mix.lasting for source in sources) if is_discounted else 0.0
        self.largest = _largest_order(data, outlook, tier, pack, kept_back)
        on_hand = max(source.high for source in sources)
        outlook.extend_beyond(on_hand + self.largest, data.last_period(t))
        self.coasting = Coasting(outlook, data.last_period(t), price, Step.ORDER, tiny)
        self.stops = self.coasting.stops()
        self._may_lose_sales = data.may_lose_sales(t)
        last_stop = t + self.stops[-1].periods if self.stops else t
        self._is_interrupted = t < last_stop < data.count and last_stop in data.certain_stops
        self._is_any_size = self._is_interrupted or tier > 0

    def work(self, sources: list[Label]) -> float:
        """Estimate how many labels these sources give, if every size is tried."""
        sizes = (self.largest - self.smallest) / self.pack if self.pack and self._is_any_size else 0
        return len(sources) * (len(self.stops) + sizes)

    def extend(self, source: Label, is_exact: bool, *, is_favoured: bool) -> None:
        """Put every order that may follow a label on the shelves."""
        if self.smallest:
            self.shelves.add_at_every_stop(self.coasting, source, self.smallest, self.stops)
        if self.largest <= self.smallest:
            return
        # Stock that is kept for the run-out while a discounted order is sold is not spare.
        kept_back = source.mix.lasting if self.coasting.is_discounted else 0.0
        if not self.pack:
            self._add_loose(source, kept_back)
            return
        if not is_exact:
            kept_back = min(kept_back, _MOST_SIZES_GUESSED * self.pack) if is_favoured else 0.0
        self._add_just_enough(source, kept_back)
        if self._is_any_size:
            for quantity in self._any_sizes(source, is_exact, is_favoured):
                self.shelves.add_at_every_stop(
                    self.coasting, source, quantity, self.stops, is_overstocked=True
                )

    def _add_just_enough(self, source: Label, kept_back: float) -> None:
        """Add the orders in packs that just reach each stop, or that fall just short of it."""
        coasting, shelves, pack, tiny = self.coasting, self.shelves, self.pack, self.tiny
        lowest, highest = self._levels(source)
        spare, fewest, too_large = pack + kept_back, self.smallest + pack, self.largest + pack / 2
        enough = 0.0
        for stop in self.stops:
            lacking = min(stop.required, stop.most) - highest
            enough_before, enough = enough, pack * math.ceil((lacking - tiny) / pack)
            if self._may_lose_sales:
                # The cost is linear in the packs that the last period sells, so an end is best.
                shorts = {enough_before, enough - pack, enough if stop.most < stop.required else 0}
                for quantity in sorted(shorts):
                    if fewest - tiny <= quantity < too_large:
                        shelves.add_short(coasting, source, quantity, stop)
            if enough > too_large:
                return
            quantity = enough if enough > fewest else fewest
            limit = min(stop.required + spare - lowest - tiny, too_large)
            while quantity < limit:
                shelves.add(coasting, source, quantity, stop, spare)
                quantity += pack

    def _any_sizes(self, source: Label, is_exact: bool, is_favoured: bool) -> Iterator[float]:
        """Yield every size. A heuristic run gets those that fill the shelf, and a few others."""
        fewest, most = round(self.smallest / self.pack) + 1, round(self.largest / self.pack)
        counts = set(range(fewest, most + 1)) if is_exact else set()
        if not is_exact:
            full = min(self.coasting.sellable, self.outlook.data.capacity) - source.high
            filling = math.ceil((min(full, self.largest) - self.tiny) / self.pack)
            counts = {packs for packs in (filling - 1, filling) if packs >= fewest}
            if is_favoured:
                counts.update(range(most, fewest - 1, -math.ceil(most / _MOST_SIZES_GUESSED)))
        return (packs * self.pack for packs in sorted(counts))

    def _add_loose(self, source: Label, kept_back: float) -> None:
        """Add the orders that are not in packs. Each label's range is then the order's size."""
        coasting = self.coasting
        lowest, highest = self._levels(source)
        kinks = (level for _, level in source.limits if lowest < level < highest)
        for level in sorted({lowest, highest, *kinks}):
            for stop in self.stops:
                self._add_enough(source, level, stop, kept_back)
            if self._is_any_size:
                any_size = self._or_less(source.point(level), self.largest)
                self.shelves.add_at_every_stop(
                    coasting, any_size, self.largest, self.stops, is_overstocked=True
                )

    def _add_enough(self, source: Label, level: float, stop: Stop, kept_back: float) -> None:
        """Add the loose order that takes one level of a source to a stop."""
        coasting, end = self.coasting, self.outlook.t + stop.periods
        wanted = min(stop.required + kept_back, stop.most)
        if self._saving_by_keeping(source, level):
            # Even an order that is not needed can then pay, so the smallest one stands for it.
            level = max(min(level, wanted - self.smallest), source.low)
        saving, quantity = self._saving_by_keeping(source, level), min(wanted - level, self.largest)
        expiring = (most for last, most in source.limits if last < end)
        if level > min(expiring, default=level) + self.tiny:
            return
        if quantity <= self.smallest and not saving:
            return
        start = source.point(level)
        if source.limits and end < coasting.data.count:
            # The least that a later order needs can make a level in between best.
            start.cost = source.cost_at(min(self._levels(source)[0], level))
        start.cost -= saving
        self.shelves.add(coasting, self._or_less(start, quantity), quantity, stop, kept_back)
        if self._may_lose_sales:
            self.shelves.add_short(coasting, start, quantity, stop)

    def _saving_by_keeping(self, source: Label, level: float) -> float:
        """Bound what an order at the list price can save by replacing earlier, discounted stock.

        If a plan must end with some stock, the list price of that part is never paid. Ordering it
        now then saves its holding cost. How much that is shows only at the end, so the most that
        it can be is taken off here.
        """
        data = self.outlook.data
        if not self.coasting.is_lasting:
            return 0.0
        final_stock = data.problem.safety_stock + data.tiers[-1].smallest
        replaced = min(level - source.low, final_stock)
        return replaced * max(source.slope - data.waste_cost(data.tiers[-1].unit_cost), 0.0)

    def _or_less(self, start: Label, quantity: float) -> Label:
        """Extend a level downwards, by the part of an order of `quantity` that may be left out."""
        low, event = (
            start.high + self.smallest - quantity,
            Event(self.outlook.t, Step.ORDER_LESS, start),
        )
        return replace(start, low=low, slope=self.coasting.waste_cost, event=event)

    def _levels(self, source: Label) -> tuple[float, float]:
        """Return the part of a source's range on which it can be best to order.

        That is its top, unless the stock there costs more than a new unit does, or will expire.
        """
        is_steep = source.slope > self.coasting.waste_cost
        highest = min(source.high, source.low + self.pack) if is_steep else source.high
        sound = min([highest, *(level for _, level in source.limits)]) if source.limits else highest
        return max(source.low, sound - self.pack), highest


def _largest_order(
    data: PeriodData, outlook: Outlook, tier: int, pack: float, kept_back: float
) -> float:
    """Return the most that is worth ordering at a tier's price, in the outlook's first period."""
    t, (smallest, price) = outlook.t, data.tiers[tier]
    holding_cost, waste_cost = data.holding_cost(data.tiers[-1].unit_cost), data.waste_cost(price)
    largest = data.capacity
    if tier + 1 < len(data.tiers):
        largest = min(largest, data.tiers[tier + 1].smallest - pack)

    periods, lasts = 0, data.last_period(t) + 1 - t
    while periods < lasts and outlook.required[periods] < largest:
        if periods == outlook.periods and not outlook.extend():
            break
        periods += 1
        surviving = outlook.surviving[periods]
        carrying = holding_cost * outlook.held[periods] + waste_cost * (1 - surviving)
        if carrying and data.is_open(t + periods):
            # What survives of the part that is moved comes in whole packs, which may waste one.
            rounding = waste_cost * pack if surviving < 1 else 0.0
            worth_moving = (data.problem.order_costs[t + periods] + rounding) / carrying
            moved = max(worth_moving, smallest / surviving) + pack
            largest = min(largest, max(outlook.required[periods] + kept_back, smallest) + moved)

    largest = min(largest, outlook.required[periods] + kept_back)
    return max(data.in_packs(largest) if pack else largest, smallest)
