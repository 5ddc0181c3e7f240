"""A dynamic programme over the stock, for schedules with packs, limits or lots on hand.

If all stock decays at one rate and has one price, it is best to sell and write off the oldest
first. The stock level then says nearly all about the past. Let F_t(x) be the least cost of having
the stock x when a lot may arrive in period t. An order Q is added, any part is written off, and the
rest y serves the n periods until the next arrival:

    F_(t+n)(σ^n·(y - need_n)) = min over Q and x ≥ y - Q  of  F_t(x) + A_t + w·Q + h·H_n(y) - w·D_n.

A_t is the order cost and h the holding cost. D_n is the demand of those periods and H_n the sum of
their closing stocks, with σ and need_n as in `outlook.py`. Each unit is charged the cost w of waste
when it arrives, and that is refunded when it is sold. The stock y must fit the capacity, keep the
safety stock and be of use before it expires. If sales may be lost, it may also run out early.

F_t is piecewise linear, and its pieces are the labels of `labels.py`. `ordering.py` says which Q
have to be tried, and `coasting.py` takes a label through the n periods.

With one price the programme is exact. Only if orders are not in packs and safety stock expires
unsold can it give a mere lower bound. With a discount it is a tight lower bound: holding is charged
as if the dearer stock went first, and the final stock is valued as if it went last.

If the labels grow too many, only the most promising are kept from then on. The plan is then a
heuristic one, and the bound comes from a second run that ignores the packs.

References: Shaw and Wagelmans, "An algorithm for single-item capacitated economic lot sizing with
piecewise linear production costs and general holding costs", Management Science 44 (1998); Önal,
Romeijn, Sapra and van den Heuvel, "The economic lot-sizing problem with perishable items and
consumption order preference", European Journal of Operational Research 244 (2015).
"""

import math
from collections import defaultdict
from copy import copy
from typing import NamedTuple

from pyomo_models.kinds.schedule.coasting import Coasting, final_cost
from pyomo_models.kinds.schedule.labels import Dominance, Event, Label, Step
from pyomo_models.kinds.schedule.ordering import Ordering
from pyomo_models.kinds.schedule.outline import Outline, outline_of
from pyomo_models.kinds.schedule.outlook import Outlook
from pyomo_models.kinds.schedule.period_data import PeriodData, Supply
from pyomo_models.kinds.schedule.shelves import Shelves
from pyomo_models.solvers import interrupts

#: Costs that differ by less than this share of the problem's scale are equal.
_TIE = 1e-12
#: With a faster decay than this, the stock ahead cannot be computed accurately.
_LEAST_SURVIVAL = 0.01
#: The labels that an exact run may make for each period, with one price and with two.
_MOST_LABELS, _MOST_LABELS_IF_DISCOUNTED = 2000, 120
#: A long plan has fewer for each period, down to the second figure.
_MOST_LABELS_IN_ALL, _FEWEST_LABELS = 240_000, 200
_LONGEST_GUESSED = 100
#: A proof may take this many times as many.
_PROOF_FACTOR = 100
#: A heuristic run extends this many labels, and tries every size of order on the first few.
_BEAM_WIDTH, _BANDS, _WIDTH_FOR_ANY_SIZE = 8, 16, 2


class Optimum(NamedTuple):
    #: A lower bound on the objective as minimised. It is infinite if there is no plan.
    bound: float
    outline: Outline | None


def is_applicable(data: PeriodData) -> bool:
    """Whether lots expire in the order of their arrival, and decay at one constant rate.

    There may be two prices at most, and a sale must not lose money.
    """
    problem = data.problem
    is_weibull = problem.decay_rate and (problem.decay_shape != 1 or problem.fresh_period)
    if is_weibull or problem.decay_linear or data.survival[0] < _LEAST_SURVIVAL:
        return False
    # In one period, the given lots are received before the order.
    lots = [(lot.first, 0, lot.last) for lot in data.given if lot.survival]
    lots += [(t, 1, data.last_period(t)) for t in data.open]
    expiries = [last for _, _, last in sorted(lots)]
    prices = {problem.unit_cost, *(tier.unit_cost for tier in data.tiers)}
    has_few_prices = len(data.tiers) <= len(prices) <= 2
    return expiries == sorted(expiries) and has_few_prices and data.lost_sale_cost >= 0


def solve_programme(data: PeriodData, is_proving: bool) -> Optimum:
    """Return the optimum, or else a good plan and the bound that ignores the packs.

    A long plan that cannot be solved exactly gets neither, as the beam search is then faster.
    """
    most_labels = _MOST_LABELS_IF_DISCOUNTED if len(data.tiers) > 1 else _MOST_LABELS
    most_labels = min(most_labels, max(_MOST_LABELS_IN_ALL // data.count, _FEWEST_LABELS))
    most_labels *= _PROOF_FACTOR if is_proving else 1
    pack, may_guess = data.problem.pack_size or 0.0, data.count <= _LONGEST_GUESSED
    optimum = _Programme(data, pack, most_labels, may_guess).run()
    if optimum.bound > -math.inf or not (pack and may_guess):
        return optimum
    # Without the premium, labels compare more easily, and the bound is hardly weaker.
    loose = copy(data)
    loose.holding_premium = 0.0
    bound = _Programme(loose, 0.0, 3 * most_labels, may_guess=False).run().bound
    return Optimum(bound, optimum.outline)


class _Programme:
    def __init__(self, data: PeriodData, pack: float, most_labels: int, may_guess: bool) -> None:
        self.data, self.pack, self.most_labels = data, pack, most_labels
        problem = data.problem
        units = max(sum(problem.demands), problem.safety_stock, problem.pack_size or 0.0) or 1.0
        per_unit = data.waste_cost(problem.unit_cost)
        per_unit += data.count * data.holding_cost(problem.unit_cost)
        self.dominance = Dominance(
            tiny=data.tiny / 10 or _TIE * units,
            negligible=_TIE * (max(problem.order_costs) + per_unit * units or 1.0),
            discounted_saving=data.holding_premium * min(data.life, data.count),
            lasting_saving=problem.unit_cost - data.tiers[-1].unit_cost,
        )
        self.shelves = Shelves(data.count, self.dominance.negligible)
        self.arriving: dict[int, list[Supply]] = defaultdict(list)
        for lot in sorted(data.given, key=lambda lot: lot.last):
            if lot.survival:
                self.arriving[lot.first].append(lot)
        self.is_exact, self.may_guess = True, may_guess

    def run(self) -> Optimum:
        data = self.data
        expired = [lot for lot in data.given if not lot.survival and lot.first < data.count]
        waste = sum(data.waste_cost(lot.unit_cost) * (lot.quantity or 0.0) for lot in expired)
        self.shelves.offer_empty(0, Label(0.0, 0.0, waste))
        for t in range(data.count):
            interrupts.checkpoint()
            self._step(t)
            if not (self.is_exact or self.may_guess):
                return Optimum(-math.inf, None)

        ends = [(*final_cost(data, label), label) for label in self.shelves.take(data.count)[0]]
        least = min((cost for cost, _, _ in ends), default=math.inf)
        bound = least + data.fixed_cost if self.is_exact else -math.inf
        for cost, level, label in ends:
            if cost <= least + self.dominance.negligible:
                return Optimum(bound, outline_of(data, label, level, cost + data.fixed_cost))
        return Optimum(bound, None)

    def _step(self, t: int) -> None:
        data, outlook = self.data, Outlook(self.data, t)
        labels, overstocked = self.shelves.take(t)
        if t in self.arriving:
            labels = self._with_given_lots(outlook, labels)
        elif data.may_stay_empty(t):
            self._stay_empty(t, labels)
        if data.is_open(t):
            for tier in range(len(data.tiers)):
                before = labels + overstocked if tier == 0 else labels
                if sources := self.dominance.sources(t, before):
                    self._order(outlook, sources, tier)

    def _stay_empty(self, t: int, labels: list[Label]) -> None:
        bare = [label for label in labels if label.low <= self.dominance.tiny]
        if bare:
            costs = [label.cost_at(0.0) for label in bare]
            least = min(costs) + self.dominance.negligible
            empty = next(one for one, cost in zip(bare, costs, strict=True) if cost <= least)
            demand = self.data.demand[t]
            cost = empty.cost_at(0.0) + (self.data.lost_sale_cost * demand if demand else 0.0)
            event = Event(t, Step.SELL_OUT, empty.point(0.0))
            self.shelves.offer_empty(t + 1, Label(0.0, 0.0, cost, 0.0, event))

    def _with_given_lots(self, outlook: Outlook, labels: list[Label]) -> list[Label]:
        """Receive the given lots, carry the labels on, and return them for an order to follow."""
        lots = self.arriving[outlook.t]
        most = max((label.high for label in labels), default=0.0)
        outlook.extend_beyond(most + sum(lot.quantity or 0.0 for lot in lots), math.inf)
        for lot in lots:
            coasting = Coasting(
                outlook, lot.last, lot.unit_cost, Step.GIVEN_LOT, self.dominance.tiny
            )
            quantity, now = lot.quantity or 0.0, coasting.stop(0)
            sources = self.dominance.sources(outlook.t, labels)
            received = (coasting.carry(source, quantity, now, math.inf) for source in sources)
            labels = list(filter(None, received))
        stops = coasting.stops()
        for source in sources:
            self.shelves.add_at_every_stop(coasting, source, quantity, stops)
        return labels

    def _order(self, outlook: Outlook, sources: list[Label], tier: int) -> None:
        ordering = Ordering(outlook, self.shelves, tier, self.pack, sources, self.dominance.tiny)
        # The allowance grows with the periods, so that a run which will not finish ends early.
        allowed = self.most_labels * (outlook.t + min(self.data.count, _LONGEST_GUESSED)) / 2
        self.is_exact &= self.shelves.added + ordering.work(sources) <= allowed
        if not (self.is_exact or self.may_guess):
            return
        if not self.is_exact:
            self.dominance = self.dominance._replace(discounted_saving=0.0)
            sources = self._most_promising(sources, ordering.coasting.waste_cost)
        for rank, source in enumerate(sources):
            ordering.extend(source, self.is_exact, is_favoured=rank < _WIDTH_FOR_ANY_SIZE)

    def _most_promising(self, sources: list[Label], worth: float) -> list[Label]:
        """Return the labels that are cheapest net of their stock's worth, with the best first.

        Stock has other uses than its worth shows. So the best label is also kept in each band of
        levels, and in each band of the stock that is left for the run-out.
        """
        rounding, tiny = self.dominance.negligible, self.dominance.tiny
        ranked = sorted(sources, key=lambda one: round((one.cost - worth * one.high) / rounding))
        lowest = min(source.high for source in sources)
        level_band = (max(source.high for source in sources) - lowest) / _BANDS + tiny
        lasting_band = max(source.mix.lasting for source in sources) / _BANDS + tiny
        kept, bands_seen = [], set[tuple[object, ...]]()
        for rank, source in enumerate(ranked):
            bands = {
                ((source.high - lowest) // level_band, source.low < 0, bool(source.limits)),
                (source.mix.lasting // lasting_band,),
            }
            if rank < _BEAM_WIDTH or not bands <= bands_seen:
                bands_seen |= bands
                kept.append(source)
        return kept
