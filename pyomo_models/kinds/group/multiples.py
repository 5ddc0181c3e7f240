"""Joint replenishment: finds the base cycle T, and the multiple k_i of it at which each item comes.

    minimise K/T + Σ_i f_i(k_i·T)  subject to  Σ_i u_i(k_i·T) ≤ U,   over T and whole k_i ≥ 1

K is the joint order cost. f_i is item i's cost at a given cycle and u_i its use of the limits U, as
tabulated in `curves.py`. The method is branch and bound on T:

1. Take the intervals of T with the lowest bounds, and split them.
2. At the middle of each part, find the best Lagrange multipliers (`menus.py`), and bound the part
   with them (`cycle_bounds.py`).
3. At the most promising middles, choose multiples that fit (`menus.py`) and then the best T for
   them (`base_cycles.py`).
4. Drop the intervals that cannot beat the best plan.

A duality gap can leave intervals that no splitting rules out. They are searched for plans until
they are narrow, and the lowest of their bounds is the group's.

Reference: Goyal, "Determination of optimum packaging frequency of items jointly replenished",
Management Science 21 (1974), for the problem and the search over T.
"""

import math
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.group.base_cycles import BaseCycles, best_cycles
from pyomo_models.kinds.group.curves import Curves
from pyomo_models.kinds.group.cycle_bounds import lower_bounds
from pyomo_models.kinds.group.menus import Menus, Vector
from pyomo_models.kinds.group.relaxation import Relaxation
from pyomo_models.nonlinear.subproblem import Interval
from pyomo_models.solvers import interrupts

#: The ratio of the ends of the first intervals, and of those that need no more search for plans.
_FIRST_RATIO, _NARROW = 1.5, 1.015
_PARTS, _MOST_ROUNDS = 4, 60
#: A group of up to this many items can afford longer menus and more searches for plans.
_SMALL = 12
#: No more pairs of an interval and a curve than this are handled at once.
_MOST_PAIRS = 100_000


class _Effort(NamedTuple):
    smallest_multiples: int
    splits_at_once: int
    searches_at_once: int
    searches: int


_THOROUGH, _QUICK = _Effort(14, 8, 10, 100), _Effort(3, 4, 4, 40)


class JointPlan(NamedTuple):
    """A plan by the tables."""

    value: float
    cycle: float
    vector: Vector
    multipliers: Floats


@dataclass
class _Span:
    """An interval of T. Its multipliers are the best known at its middle."""

    low: float
    high: float
    bound: float
    multipliers: Floats
    #: The Lagrangian bound at the middle alone. No splitting can raise the bound above it.
    at_middle: float = math.inf
    #: The cost of the best plan found at its middle, or else at that of the interval it was part
    #: of.
    nearest_plan: float = math.inf
    is_searched: bool = False

    @property
    def promise(self) -> float:
        """With a wide duality gap the bound says little, so the plans nearby count too."""
        return self.at_middle + min(self.nearest_plan - self.at_middle, abs(self.at_middle)) / 2


class JointSearch:
    def __init__(
        self, relaxation: Relaxation, curves: Curves, fixed_multipliers: Floats | None
    ) -> None:
        """Give `fixed_multipliers` if the curves hold only at the multipliers that made them."""
        self.curves, self.limits = curves, relaxation.limits
        self.joint_cost = relaxation.group.joint_order_cost
        self.base_cycles = BaseCycles.of(curves, relaxation.group.base_step)
        self._fixed_multipliers = fixed_multipliers
        self._effort = _THOROUGH if len(relaxation.items) <= _SMALL else _QUICK
        self._searches_left, self._scale = self._effort.searches, 1.0
        #: The plans that have improved on those before them.
        self.plans: list[JointPlan] = []
        #: The point at which the Lagrangian bound is lowest. It need not fit the limits.
        self.relaxed_plan: JointPlan | None = None
        self.bound = -math.inf

    @property
    def upper_bound(self) -> float:
        return self.plans[-1].value if self.plans else math.inf

    def run(self, cycles: Interval, scale: float, gap: float) -> None:
        """Search these base cycles. `scale` is the size of the costs that a plan can change."""
        self._scale, multipliers = scale, self._fixed_multipliers
        root = _Span(*cycles, -math.inf, 0 * self.limits if multipliers is None else multipliers)
        parts = max(math.ceil(math.log(root.high / root.low, _FIRST_RATIO)), 1)
        spans = self._bounded([(root, own) for own in self.base_cycles.split(*cycles, parts)])
        for _ in range(_MOST_ROUNDS):
            interrupts.checkpoint()
            spans.sort(key=attrgetter("bound"))
            has_searched = self._search_for_plans(spans)
            spans = [span for span in spans if span.bound < self.upper_bound]
            wide = self._worth_splitting(spans, gap)
            if not (wide or has_searched):
                break
            pieces = [
                (s, own) for s in wide for own in self.base_cycles.split(s.low, s.high, _PARTS)
            ]
            spans = [span for span in spans if all(span is not one for one in wide)]
            spans += self._bounded(pieces)
        self.bound = min([self.upper_bound, *(span.bound for span in spans)])

    def _worth_splitting(self, spans: list[_Span], gap: float) -> list[_Span]:
        reachable = min([self.upper_bound, *(span.at_middle for span in spans)])
        tolerance = gap / 4 * abs(reachable) if reachable < math.inf else 0.0
        if reachable < math.inf:
            # A bound need not be much more accurate than the duality gap that is left anyway.
            duality_gap = self.upper_bound - reachable if self.plans else abs(reachable) / 10
            tolerance = max(tolerance, duality_gap / 10)
        seeks_plans = self._searches_left > 0 and self._fixed_multipliers is None
        wide = [
            span
            for span in spans
            if span.high > span.low * (1 + 1e-9)
            if span.bound < reachable - tolerance
            or (seeks_plans and len(self.limits) and span.high > _NARROW * span.low)
        ]
        return wide[: self._effort.splits_at_once]

    def _bounded(self, pieces: list[tuple[_Span, Interval]]) -> list[_Span]:
        """Return the parts of some intervals, each with its own bound."""
        at_once = max(_MOST_PAIRS // len(self.curves.low), 1)
        if len(pieces) > at_once:
            return self._bounded(pieces[:at_once]) + self._bounded(pieces[at_once:])
        if not pieces:
            return []
        ends = np.array([own for _, own in pieces])
        middles = np.array([self.base_cycles.middle(*own) for _, own in pieces])
        multipliers = np.array([parent.multipliers for parent, _ in pieces])
        if len(self.limits) and self._fixed_multipliers is None:
            multipliers = self._menus(middles, multipliers).best_multipliers(self._scale)
        bounds = lower_bounds(self.curves, self.joint_cost, self.limits, ends, multipliers)

        menus = self._menus(middles, multipliers)
        cost, use = menus.totals(multipliers)
        at_middles = (
            cost + self.joint_cost / middles + (multipliers * (use - self.limits)).sum(axis=1)
        )
        row = int(at_middles.argmin())
        if at_middles[row] < (self.relaxed_plan.value if self.relaxed_plan else math.inf):
            vector = menus.vector(row, *(part[row] for part in menus.cheapest(multipliers)))
            self.relaxed_plan = JointPlan(at_middles[row], middles[row], vector, multipliers[row])
        return [
            _Span(
                *own,
                max(parent.bound, bounds[k]),
                multipliers[k],
                at_middles[k],
                parent.nearest_plan,
            )
            for k, (parent, own) in enumerate(pieces)
            if bounds[k] < math.inf
        ]

    def _search_for_plans(self, spans: list[_Span]) -> bool:
        """Search the most promising middles that are new. Return whether there were any."""
        fresh = [
            span
            for span in spans
            if not span.is_searched and span.bound < self.upper_bound and span.at_middle < math.inf
        ]
        fresh.sort(key=attrgetter("promise" if self._searches_left > 0 else "at_middle"))
        # When the allowance is used up, only a middle that is sure to give a better plan is taken.
        if self._searches_left <= 0:
            fresh = [
                s for s in fresh[:1] if s.at_middle < self.upper_bound and not s.multipliers.any()
            ]
        for span in fresh[: self._effort.searches_at_once]:
            span.is_searched = True
            if span.bound < self.upper_bound:
                self._search(span)
        return bool(fresh)

    def _search(self, span: _Span) -> None:
        self._searches_left -= 1
        middle, is_free = (
            self.base_cycles.middle(span.low, span.high),
            not self.base_cycles.are_discrete,
        )
        multipliers = span.multipliers[None]
        menus = self._menus(np.array([middle]), multipliers)
        play = min(middle / span.low, _NARROW) - 1 if is_free else 0.0
        regret = self.upper_bound - span.bound
        vectors = menus.good_vectors(0, multipliers, regret, play)
        values, cycles = best_cycles(
            self.curves, self.joint_cost, self.limits, vectors, middle, is_free
        )
        best = int(values.argmin())
        span.nearest_plan = values[best]
        if values[best] < self.upper_bound - 1e-10 * self._scale:
            self.plans.append(
                JointPlan(values[best], float(cycles[best]), vectors[best], span.multipliers)
            )

    def _menus(self, cycles: Floats, multipliers: Floats) -> Menus:
        return Menus(self.curves, self.limits, cycles, multipliers, self._effort.smallest_multiples)
