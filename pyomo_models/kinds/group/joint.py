"""Plans a group with a joint order cost.

1. Tabulate each item's cost against its cycle (`tabulation.py`).
2. Search the tables for the base cycle and the multiples (`multiples.py`).
3. Solve the group's NLP with those multiples (`coupling.py`).

An item whose cycle is its only decision has the same table under any Lagrange multipliers, so one
search is enough. An item that also decides on a shortage or a price does not. Its table is then
made anew for each set of multipliers that `dual.py` asks for.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.engine.job import Finding
from pyomo_models.kinds.group.coupling import (
    GroupPlan,
    ItemChoice,
    as_plan,
    confirmed,
    solve_coupled,
)
from pyomo_models.kinds.group.curves import Curves
from pyomo_models.kinds.group.dual import maximise_dual
from pyomo_models.kinds.group.multiples import JointPlan, JointSearch
from pyomo_models.kinds.group.relaxation import ItemOption, Relaxation
from pyomo_models.kinds.group.tabulation import stretched_start, tabulate
from pyomo_models.nonlinear.coroutines import Search, solve_subproblems
from pyomo_models.nonlinear.optimiser import Optimiser
from pyomo_models.nonlinear.subproblem import Candidate, Interval

#: The search reaches this factor below a guess at the base cycle, and may extend by it.
_SHORTER, _MOST_EXTENSIONS = 6.0, 4
#: The gap to which a search goes while the multipliers are still being found.
_ROUGH = 2e-3
#: A group this small is always searched to this gap, whatever gap would do.
_SMALL, _CLOSED = 30, 1e-6
_MOST_PLANS_SOLVED = 4


class GroupCut(NamedTuple):
    """The group's cost and resource use at the Lagrangian optimum for one set of multipliers."""

    value: float
    use: tuple[float, ...]


class JointPlanner:
    def __init__(
        self, relaxation: Relaxation, alone: list[Finding[Candidate]], optimiser: Optimiser
    ) -> None:
        self.relaxation, self.optimiser = relaxation, optimiser
        self.joint_cost = relaxation.group.joint_order_cost
        self.incumbent: GroupPlan | None = None
        self._cuts: list[GroupCut] = []
        self._solved: set[Hashable] = set()
        self._is_flexible = bool(relaxation.names) and any(
            item.has_further_decisions for item in relaxation.items
        )
        self._cycles = _base_cycles_to_search(relaxation, alone)
        ordering = sum(one.plan.solution["costs[ordering]"] for one in alone if one.plan)
        self._scale = ordering / math.sqrt(len(alone))

    def plan(self, natural: Floats, gap: float) -> Search[GroupPlan | None]:
        relaxation = self.relaxation
        if not self._is_flexible:
            yield from self._search(0 * natural, gap)
            return self.incumbent

        def roughly(multipliers: Floats) -> Search[None]:
            return self._search(multipliers, _ROUGH)

        yield from roughly(0 * natural)
        if self._cuts and not (
            yield from maximise_dual(relaxation, natural, _ROUGH, [self._cuts], roughly)
        ):
            return None
        for _ in range(3):
            before, multipliers = self.incumbent, relaxation.multipliers
            # If there is no duality gap, the incumbent's own multipliers are the exact ones.
            own = before.multipliers if before else None
            if own is not None and np.allclose(own, multipliers, rtol=0.3):
                multipliers = own
            yield from self._search(multipliers, gap)
            if self.incumbent is before:
                break
        return self.incumbent

    def _search(self, multipliers: Floats, gap: float) -> Search[None]:
        """Raise the bound and improve the incumbent, by tables at these multipliers."""
        relaxation = self.relaxation
        options = yield from relaxation.solve(multipliers)
        # This is the bound if every item could have its best cycle, and joint deliveries were free.
        floor = sum(own[0].found.value for own in options) - multipliers @ relaxation.limits
        for _ in range(_MOST_EXTENSIONS):
            search = yield from self._searched_tables(options, multipliers, gap)
            shortest, longest = self._cycles
            # No T is shorter than a step. Otherwise the joint cost bounds all the shorter ones.
            below = math.inf if relaxation.group.base_step else floor + self.joint_cost / shortest
            if below == math.inf or (search and search.bound <= below):
                break
            self._cycles = shortest / _SHORTER, longest
        if search is None:
            return

        for plan in reversed(search.plans[-_MOST_PLANS_SOLVED:]):
            if (yield from self._solve(search, plan)):
                break
        if self._is_flexible and search.relaxed_plan:
            self._add_cut(search.curves, search.relaxed_plan)
            yield from self._solve(search, search.relaxed_plan)

        bound = min(search.bound, below) if search.curves.is_sound else floor
        if self.incumbent and self.incumbent.value < bound < math.inf:
            # The tables have been shown to err by this much, so they may do so elsewhere too.
            bound -= 2 * (bound - self.incumbent.value)
        if search.plans and not self._is_flexible:
            multipliers = search.plans[-1].multipliers
        if bound < math.inf:
            relaxation.raise_bound(bound, multipliers)

    def _searched_tables(
        self, options: list[list[ItemOption]], multipliers: Floats, gap: float
    ) -> Search[JointSearch | None]:
        relaxation = self.relaxation
        curves = yield from tabulate(relaxation, options, multipliers, self._cycles, gap)
        if curves is None:
            return None
        is_small = len(relaxation.items) <= _SMALL and gap < _ROUGH
        search = JointSearch(relaxation, curves, multipliers if self._is_flexible else None)
        search.run(self._cycles, self._scale, min(gap, _CLOSED) if is_small else gap)
        return search

    def _add_cut(self, curves: Curves, plan: JointPlan) -> None:
        cost, *use = curves.at(plan.vector.curves, plan.vector.multiples * plan.cycle).sum(axis=1)
        self._cuts.append(GroupCut(cost + self.joint_cost / plan.cycle, tuple(use)))

    def _solve(self, search: JointSearch, plan: JointPlan) -> Search[bool]:
        """Solve the group's NLP with a plan's multiples. Return whether it has a solution."""
        optima = [search.curves.optima[curve] for curve in plan.vector.curves]
        multiples = plan.vector.multiples.astype(int).tolist()
        is_pinned = search.base_cycles.are_discrete
        key = *multiples, *(found.subproblem.region for found in optima), is_pinned and plan.cycle
        if key in self._solved:
            return False
        self._solved.add(key)
        picks = yield from self._picks(optima, multiples, plan.cycle, is_pinned)
        if picks is None:
            return False
        solved = yield from solve_coupled(self.relaxation, picks, None if is_pinned else plan.cycle)
        if solved and is_pinned:
            whole = as_plan(self.relaxation, solved.picks, plan.cycle)
            solved = whole._replace(multipliers=solved.multipliers)
        best = self.incumbent.value if self.incumbent else math.inf
        if solved and solved.value < best - 1e-9 * abs(solved.value):
            self.incumbent = solved
        return solved is not None

    def _picks(
        self, optima: list[Candidate], multiples: list[int], base_cycle: float, is_pinned: bool
    ) -> Search[list[ItemChoice] | None]:
        """Solve each item at its cycle. Where T is free, that is only the start of the NLP."""
        subproblems = []
        for found, item, multiple in zip(optima, self.relaxation.items, multiples, strict=True):
            cycle, region = multiple * base_cycle, found.subproblem
            limits = dict.fromkeys(("shortest_cycle", "longest_cycle"), cycle)
            values = region.values if item.has_fixed_cycle else {**region.values, **limits}
            start = stretched_start(found, cycle)
            subproblems.append(
                region._replace(values=values, start=start, surveyed=(), boundary="")
            )
        answers = yield from solve_subproblems(subproblems)
        if is_pinned and not all(answer.candidates for answer in answers):
            return None
        found_now = [
            (answer.candidates or [old])[0] for answer, old in zip(answers, optima, strict=True)
        ]
        if is_pinned:
            found_now = confirmed(self.relaxation, found_now, self.optimiser)
        return [
            ItemChoice(found.subproblem, found.solution, multiple, is_pinned)
            for found, multiple in zip(found_now, multiples, strict=True)
        ]


def _base_cycles_to_search(relaxation: Relaxation, alone: list[Finding[Candidate]]) -> Interval:
    """No T is best that is longer than every item would choose if it paid for the truck alone."""
    own = [one.plan.solution for one in alone if one.plan]
    local = [found for one in alone for found in one.alternatives if not found.on_limits]
    step = relaxation.group.base_step or 0.0
    longest = max(found.solution["cycle_length"] for found in local) + step
    if any(item.has_further_decisions for item in relaxation.items):
        # Under a limit, a long shortage may be best.
        longest *= 3
    use = np.array([sum(one[f"{name}_use"] for one in own) for name in relaxation.names])
    room = float(np.min(relaxation.limits / np.maximum(use, 1e-300), initial=1.0))
    guess = min(one["cycle_length"] for one in own) * max(min(room, 1 / math.sqrt(len(own))), 1e-3)
    return step or guess / _SHORTER, longest
