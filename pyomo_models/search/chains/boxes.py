"""A lower bound on a chain's cost over a box of cycles T and shipping rates R.

Only T and R tie the buyers to each other. Let every buyer choose its own T in the box, and
charge it λ for each unit of rate and μ_i for each unit of log T; credit the vendor with the
same charges. For any prices, the sum of everyone's least cost is a lower bound, as the charges
cancel when all agree. The vendor's cost is concave in R, so its least is at an end of the box.
With λ the vendor's secant slope and μ_i minus the buyer's own slope, the bound's error shrinks
with the square of the box.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from pyomo_models.search.chains.pieces import VENDOR, Pieces, Range
from pyomo_models.search.finding import Search
from pyomo_models.search.optimise import Candidate, Outcome
from pyomo_models.subproblem import Interval, Subproblem

#: In a box whose ends differ by more than this factor, whole counts would gain little.
_WIDE = 1.35
_MOST_SINGLES = 4


class Guide(NamedTuple):
    """A buyer's cost near its last answer, as order_cost/τ + growth·τ. It only sets prices."""

    order_cost: float
    growth: float
    share: float

    @property
    def best_cycle(self) -> float:
        return math.sqrt(self.order_cost / self.growth) + 1e-100 if self.growth > 0 else 1e100

    def slope(self, tau: float) -> float:
        return self.growth * tau - self.order_cost / tau


@dataclass
class Box:
    cycles: Interval
    rates: Interval
    #: The counts that each buyer may still take here.
    counts: list[Range]
    guides: list[Guide]
    bound: float = 0.0
    #: How far the vendor's cost rises above its secant in R.
    sag: float = 0.0
    #: What the buyers chose, and the rate that they would then draw.
    choices: list[float] = field(default_factory=list)
    drawn: float = 0.0

    @property
    def cycle(self) -> float:
        return math.sqrt(self.cycles[0] * self.cycles[1])


def bound_by_vendor(pieces: Pieces, boxes: list[Box]) -> Search[None]:
    """Raise each box's bound to the vendor's own least cost. That alone rules long cycles out."""
    ends = iter((yield [pieces.vendor(box.cycles, rate) for box in boxes for rate in box.rates]))
    for box in boxes:
        box.bound = max(box.bound, min(_least(next(ends)) for _ in box.rates))


def bound_boxes(
    pieces: Pieces, boxes: list[Box], cutoff: float, lowest_price: float
) -> Search[None]:
    """Raise each box's bound, and narrow its counts to those that could beat `cutoff`."""
    probes = yield [
        pieces.vendor((box.cycle, box.cycle), rate)._replace(axes={})
        for box in boxes
        for rate in (box.rates[0], sum(box.rates) / 2, box.rates[1])
    ]
    plans = []
    for k, box in enumerate(boxes):
        low, middle, high = (_least(outcome) for outcome in probes[3 * k : 3 * k + 3])
        secant = (high - low) / (box.rates[1] - box.rates[0])
        box.sag = middle - (low + high) / 2
        # A steeply negative price would pay the buyers to spoil goods, and ruin the bound.
        plans.append(_plan(pieces, box, secant if secant > lowest_price else lowest_price))
    outcomes = iter((yield [subproblem for plan in plans for part in plan for subproblem in part]))
    for box, plan in zip(boxes, plans, strict=True):
        _tighten(box, [[next(outcomes) for _ in part] for part in plan], cutoff)


def _plan(pieces: Pieces, box: Box, rate_price: float) -> list[list[Subproblem]]:
    """Each buyer's options, and last the vendor's."""
    plan, cycle_prices = [], 0.0
    for index, (guide, counts) in enumerate(zip(box.guides, box.counts, strict=True)):
        options = _options(box, guide.best_cycle, counts)
        wanted = box.cycle / guide.best_cycle
        nearest = min(options, key=lambda o: max(o[0] / wanted, wanted / o[1]))
        is_held = nearest[0] == nearest[1] and box.cycles[1] <= _WIDE * box.cycles[0]
        cycle_price = -guide.slope(box.cycle / nearest[0]) if is_held else 0.0
        cycle_prices += cycle_price
        guess, prices = (guide.best_cycle, guide.share), (rate_price, cycle_price)
        plan.append([pieces.buyer(index, box.cycles, option, guess, prices) for option in options])
    return [*plan, [pieces.vendor(box.cycles, r, (rate_price, cycle_prices)) for r in box.rates]]


def _options(box: Box, best_cycle: float, counts: Range) -> list[Range]:
    """Split a range of counts: the likely ones singly, the rest as two relaxed tails."""
    fewest, most = counts
    first = min(max(math.floor(box.cycles[0] / best_cycle), fewest), most)
    last = min(max(math.ceil(box.cycles[1] / best_cycle), fewest), most)
    if box.cycles[1] > _WIDE * box.cycles[0] or last - first >= _MOST_SINGLES:
        return [counts]
    options = [(fewest, first - 1), *((n, n) for n in range(first, last + 1)), (last + 1, most)]
    return [(low, high) for low, high in options if low <= high]


def _least(outcome: Outcome) -> float:
    """A subproblem's least value. One that the solver failed on bounds nothing."""
    # The vendor can ship any rate in a box, so to find no way to do so is a failure too.
    if outcome.failures or (not outcome.candidates and outcome.subproblem.region == VENDOR):
        return -math.inf
    return outcome.candidates[0].value if outcome.candidates else math.inf


def _tighten(box: Box, outcomes: list[list[Outcome]], cutoff: float) -> None:
    least = [min(map(_least, options)) for options in outcomes]
    bound = math.inf if math.inf in least else sum(least)
    box.bound = max(box.bound, bound)
    if not -math.inf < bound < cutoff:
        return
    box.choices, box.drawn = [], 0.0
    for index, options in enumerate(outcomes[:-1]):
        alive = [o for o in options if bound + (_least(o) - least[index]) < cutoff]
        ranges = [o.subproblem.bounds["deliveries"] for o in alive]
        box.counts[index] = int(ranges[0][0]), int(ranges[-1][1])
        best = min(options, key=_least).candidates[0]
        box.guides[index] = _guide(best)
        box.choices.append(best.read["deliveries"])
        box.drawn += best.read["supply_rate"]


def _guide(found: Candidate) -> Guide:
    read, values = found.read, found.subproblem.values
    slope = found.slopes["vendor_cycle"] * read["vendor_cycle"] - values["cycle_price"]
    tau, order_cost = read["cycle_length"], values["order_cost"]
    return Guide(order_cost, (slope + order_cost / tau) / tau, read.get("stock_share", 1.0))
