"""Takes a label from the arrival of a lot to the later periods at which it is needed again."""

import math
from dataclasses import dataclass

from pyomo_models.kinds.schedule.labels import Event, Label, Limit, Mix, Step
from pyomo_models.kinds.schedule.outlook import Outlook
from pyomo_models.kinds.schedule.period_data import PeriodData


@dataclass(slots=True)
class Stop:
    """A later period, with all that does not depend on the label. Levels are of the stock now."""

    periods: int
    #: Whether a given lot arrives then, or the plan ends.
    is_certain: bool
    #: The least stock that lasts until then, and the most that fits and is of use.
    required: float
    most: float
    #: With more stock than `due`, an order at the stop could wait until `wait` periods from now.
    due: float
    wait: int
    #: Getting there with a stock of y costs per_unit·y + fixed.
    per_unit: float
    fixed: float


class Coasting:
    """What becomes of the stock after one lot has arrived, whatever its size."""

    def __init__(
        self, outlook: Outlook, last: float, price: float, step: Step, tiny: float
    ) -> None:
        data = outlook.data
        self.data, self.outlook, self.tiny = data, outlook, tiny
        self.last, self.step, self.waste_cost = last, step, data.waste_cost(price)
        list_price, lowest_price = data.problem.unit_cost, data.tiers[-1].unit_cost
        self.is_discounted, self._has_two_prices = price < list_price, lowest_price < list_price
        self._order_cost = data.problem.order_costs[outlook.t] if step is Step.ORDER else 0.0
        self._holding_cost = data.holding_cost(lowest_price)
        self._refund = data.waste_cost(list_price)
        #: Whether the lot is at the dearer of two prices, and outlives the plan.
        self.is_lasting = self._has_two_prices and not self.is_discounted and last >= data.count
        self._premium = data.holding_premium
        self.sellable = outlook.sellable(last)
        self._useful = outlook.useful(last, self.sellable)

    def stops(self) -> list[Stop]:
        """Return the periods in which a lot may arrive, or the shelf be left empty, and the end.

        A given lot is certain to arrive, so no label passes it.
        """
        data, t, stops = self.data, self.outlook.t, []
        for periods in range(1, int(min(self.outlook.periods, self.last + 1 - t)) + 1):
            if t + periods in data.certain_stops:
                stops.append(self.stop(periods))
                break
            if t + periods in data.next_chance or data.may_stay_empty(t + periods):
                stops.append(self.stop(periods))
        return stops

    def stop(self, periods: int) -> Stop:
        data, outlook = self.data, self.outlook
        later = outlook.t + periods
        is_certain = later in data.certain_stops
        wait, due = data.next_chance.get(later, later) - outlook.t, math.inf
        could_wait = not is_certain and wait <= outlook.periods
        if could_wait and outlook.required[wait] <= self._most(wait):
            due = outlook.required[wait]
        fixed = self._order_cost - self._refund * outlook.demand[periods]
        fixed -= self._holding_cost * outlook.not_held[periods]
        per_unit = self._holding_cost * outlook.held[periods]
        required, most = outlook.required[periods], self._most(periods)
        return Stop(periods, is_certain, required, most, due, wait, per_unit, fixed)

    def carry(self, source: Label, quantity: float, stop: Stop, spare: float) -> Label | None:
        """Add the lot to a label, and return it at the stop with at most `spare` stock to spare.

        This is the recursion of `programme.py` for one label. None means that no level gets there.
        """
        # First find the range of stock that is worth keeping after the arrival.
        outlook, top, most, due = self.outlook, source.high + quantity, stop.most, stop.due
        limits, mix = source.limits, source.mix
        if limits:
            # A limit rises by the stock that outlives it.
            limits = tuple(Limit(e, level + quantity) for e, level in limits if e < self.last)
            most = min(most, self._within(limits, stop.periods))
            due = due if due == math.inf or due <= self._within(limits, stop.wait) else math.inf
        if self._has_two_prices:
            mix = self._mix(source.mix, quantity)
            due += mix.lasting
        low, high = source.low + quantity, min(top, most, due, stop.required + spare)
        if low < stop.required:
            low = stop.required
        if high < low + self.tiny:
            if high < low - self.tiny:
                return None
            high = low

        # Then add the costs up to the stop, at the top of that range.
        cost = source.cost + self.waste_cost * quantity - source.slope * (top - high)
        cost += stop.per_unit * high + stop.fixed
        slope = source.slope + stop.per_unit
        if self._premium and high > mix.discounted:
            # The premium is convex in the stock, so its tangent at the top is a lower bound.
            dearer, rise = outlook.closing_stocks(high - mix.discounted, stop.periods)
            cost += self._premium * dearer
            slope += self._premium * rise

        # Last, take off the demand and the decay.
        need, surviving = outlook.need[stop.periods], outlook.surviving[stop.periods]
        left = (high - need) * surviving
        if mix.discounted or mix.lasting:
            discounted = min(mix.discounted * surviving, left)
            mix = Mix(discounted, mix.discounted_expiry, min(mix.lasting * surviving, left))
        if limits or high > self.sellable:
            exceeded = (*limits, Limit(self.last, self.sellable))
            limits = tuple(
                Limit(last, (level - need) * surviving)
                for last, level in exceeded
                if high > level + self.tiny
            )
        slope = slope / surviving if high > low else 0.0
        event = Event(outlook.t, self.step, source, quantity)
        return Label((low - need) * surviving, left, cost, slope, event, limits, mix)

    def sell_out(self, source: Label, quantity: float, stop: Stop, to_beat: float) -> Label | None:
        """Add the lot to a label, and return the empty shelf if it runs out just before the stop.

        That is only of interest if it costs less than `to_beat`.
        """
        outlook, before, top = self.outlook, stop.periods - 1, source.high + quantity
        level = top if top < stop.most else stop.most
        lost = (stop.required - level) * outlook.surviving[before]
        least = max(source.low + quantity, outlook.need[before])
        if lost <= self.tiny or level < least - self.tiny:
            return None
        cost = source.cost + self.waste_cost * quantity - source.slope * (top - level)
        cost += self._order_cost - self._refund * (outlook.demand[stop.periods] - lost)
        cost += self._holding_cost * (level * outlook.held[before] - outlook.not_held[before])
        cost += self.data.lost_sale_cost * lost
        if self._premium and cost < to_beat:
            dearer = level - self._mix(source.mix, quantity).discounted
            cost += self._premium * outlook.closing_stocks(dearer, before)[0]
        if cost >= to_beat:
            return None
        stocked = Label(level, level, cost, 0.0, Event(outlook.t, self.step, source, quantity))
        return Label(0.0, 0.0, cost, 0.0, Event(outlook.t, Step.SELL_OUT, stocked))

    def _most(self, periods: int) -> float:
        """Return the most stock that fits and is of use. Any more is written off as it arrives."""
        has_expired = self.last < self.outlook.t + periods
        return min(self.sellable if has_expired else self._useful, self.data.capacity)

    def _within(self, limits: tuple[Limit, ...], periods: int) -> float:
        """Return the most stock that is of use, given the expiries of the older lots."""
        later = self.outlook.t + periods
        levels = [level if e < later else self.outlook.useful(e, level) for e, level in limits]
        return min(levels, default=math.inf)

    def _mix(self, before: Mix, quantity: float) -> Mix:
        outlook, (discounted, expiry, lasting) = self.outlook, before
        if self.is_discounted:
            return Mix(discounted + quantity, self.last, lasting) if self._premium else before
        if discounted:
            # Discounted stock can be kept back only until it expires.
            has_expired = expiry < outlook.t
            useful = 0.0 if has_expired else outlook.useful(expiry, outlook.sellable(expiry))
            discounted = min(discounted, useful)
        if self.is_lasting:
            lasting = min(lasting + quantity, outlook.for_run_out(self.last))
        return Mix(discounted, expiry, lasting)


def final_cost(data: PeriodData, label: Label) -> tuple[float, float]:
    """Refund the stock that the run-out would sell. Return the least cost, and its stock level."""
    lowest_price, lasting = data.tiers[-1].unit_cost, label.mix.lasting
    sellable = min((level for _, level in label.limits), default=math.inf)
    waste_cost, discount = data.waste_cost(lowest_price), data.problem.unit_cost - lowest_price
    kinks = (level for level in (sellable, lasting) if label.low < level < label.high)
    ends = []
    for level in (label.low, label.high, *kinks):
        sold = min(level, sellable)
        refund = waste_cost * sold + discount * min(sold, lasting)
        ends.append((label.cost_at(level) - refund, level))
    return min(ends)
