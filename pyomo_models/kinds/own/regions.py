"""Finds every consistent ordering of a model's events. Each is one smooth region.

The model is derived once for each path through the tree of choices, breadth first.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator
from functools import lru_cache

from pyomo_models.equations.nodes import ZERO, Node, bare, number, plus, times
from pyomo_models.equations.statement import Statement, in_scenario
from pyomo_models.kinds.own.orderings import MOST_REGIONS, ImpossibleError, Orderings
from pyomo_models.kinds.own.polynomials import NormalForms
from pyomo_models.kinds.own.problem import CaseData
from pyomo_models.kinds.own.region import (
    Region,
    Requirement,
    StockTimeline,
    Unknown,
    at_time,
    in_segment,
    place_of,
)
from pyomo_models.kinds.own.signs import Sign
from pyomo_models.kinds.own.smoothing import Smoother
from pyomo_models.kinds.own.timelines import (
    Anchor,
    StockLayout,
    coupled_groups,
    without_ended_stocks,
)

_MOST_REMEMBERED = 256


def parameter_values(case: CaseData) -> dict[str, float]:
    """Return the parameters by name, with a fuzzy one's value in each scenario."""
    return {
        in_scenario(name, scenario): value
        for scenario in case.weights
        for name, value in case.values_in(scenario).items()
        if not scenario or isinstance(case.parameters[name], tuple)
    }


def regions_of(case: CaseData) -> list[Region]:
    """Raises InputError if there are too many."""
    values = parameter_values(case)
    structure = tuple(values), tuple(case.ranges.items()), tuple(case.weights.items())
    remembered = _memory(case.statement, structure)
    # The regions depend only on the parameters that were consulted, so most rows share theirs.
    for names, by_values in remembered.items():
        if (known := by_values.get(tuple(values[name] for name in names))) is not None:
            return known
    forms = NormalForms(values)
    regions = list(_enumerated(case, forms))
    names = tuple(sorted(forms.consulted))
    by_values = remembered.setdefault(names, {})
    if len(by_values) > _MOST_REMEMBERED:
        by_values.clear()
    by_values[tuple(values[name] for name in names)] = regions
    return regions


@lru_cache(maxsize=64)
def _memory(
    statement: Statement, structure: Hashable
) -> dict[tuple[str, ...], dict[tuple[float, ...], list[Region]]]:
    return {}


def _enumerated(case: CaseData, forms: NormalForms) -> Iterator[Region]:
    paths: deque[tuple[int, ...]] = deque([()])
    count = 1
    while paths:
        orderings = Orderings(forms, case.ranges, paths.popleft(), MOST_REGIONS - count)
        try:
            yield _region(case, orderings)
        except ImpossibleError:
            count -= 1
        paths += orderings.others
        count += len(orderings.others)


def _region(case: CaseData, orderings: Orderings) -> Region:
    # The middle comes first, so that it keeps the file's names for what the scenarios share.
    scenarios = [
        _Scenario(case.statement, Smoother(orderings, case, scenario))
        for scenario in sorted(case.weights)
    ]
    weighted = (times(number(case.weights[s.smoother.scenario]), s.objective) for s in scenarios)
    distinct: dict[Hashable, Requirement] = {}
    for one in (*(r for s in scenarios for r in s.requirements), *orderings.conditions):
        distinct.setdefault(one[1:], one)
    conditions = ", ".join(orderings.words)
    unknowns = tuple(unknown for s in scenarios for unknown in s.smoother.unknowns)
    if not unknowns and not case.ranges:
        # A solver needs a variable, even where there is nothing to decide.
        unknowns = (Unknown("no decision", "fixed"),)
    return Region(
        ": ".join(filter(None, [case.statement.case, conditions])) or "all",
        plus(*weighted),
        tuple(distinct.values()),
        tuple(timeline for s in scenarios for timeline in s.timelines),
        unknowns,
        tuple(reading for s in scenarios for reading in s.readings.items()),
        tuple(levels for s in scenarios for levels in s.levels.items()),
        bool(conditions),
    )


class _Scenario:
    """Derives one crisp model."""

    def __init__(self, statement: Statement, smoother: Smoother) -> None:
        self.smoother, self._orderings = smoother, smoother.orderings
        self.requirements: list[Requirement] = []
        self.timelines: list[StockTimeline] = []
        self.levels: dict[str, tuple[Node, ...]] = {}
        self._anchors: dict[str, list[Anchor]] = defaultdict(list)
        anchoring = self._anchoring(statement)

        # The constraints on decisions alone come first, as they rule out orderings.
        for name, relation in statement.constraints.items():
            if not relation.stocks:
                self._add_fact(name, relation)
        stocks = without_ended_stocks(statement.stocks)
        layouts = [
            StockLayout(smoother, {name: stocks[name] for name in group})
            for group in coupled_groups(stocks)
        ]
        self._anchor(layouts, anchoring)
        for name, relation in statement.constraints.items():
            if relation.stocks and name not in anchoring:
                self._require(self._smoothed(name, relation))
        for tree, variable in smoother.torn.items():
            self._require(Requirement("", variable, "==", smoother.computed(tree)))

        self.objective = smoother.timeless(statement.objective)
        self.readings = {f"start of {stock}": levels[0] for stock, levels in self.levels.items()}
        for k, tree in enumerate(statement.feedback):
            self.readings[smoother.own(f"value of feedback {k}")] = smoother.timeless(tree)
        if not smoother.scenario:
            self.readings |= {n: smoother.timeless(f) for n, f in statement.reported.items()}
        for sign in smoother.signs:
            self._keep_sign(sign)

    def _anchoring(self, statement: Statement) -> dict[str, Node]:
        """Return the level that each equation such as I(T) == 0 gives."""
        anchoring = {}
        for name, relation in statement.constraints.items():
            for side, other in (relation.args, relation.args[::-1]):
                level = bare(side)
                is_anchor = relation.op == "==" and level.op == "level" and not other.stocks
                if is_anchor and level not in self.smoother.given:
                    anchoring[name] = level
                    self.smoother.given[level] = other
        return anchoring

    def _smoothed(self, name: str, relation: Node) -> Requirement:
        left, right = map(self.smoother.timeless, relation.args)
        if relation.op == ">=":
            return Requirement(self.smoother.own(name), right, "<=", left)
        return Requirement(self.smoother.own(name), left, relation.op, right)

    def _add_fact(self, name: str, relation: Node) -> None:
        requirement = self._smoothed(name, relation)
        self._orderings.is_needed(requirement.left, requirement.right)
        if requirement.sign == "==":
            self._orderings.is_needed(requirement.right, requirement.left)
        self._require(requirement)

    def _anchor(self, layouts: list[StockLayout], anchoring: dict[str, Node]) -> None:
        equations = []
        for name, level in anchoring.items():
            left, right = self.smoother.computed(level), self.smoother.timeless(level)
            equations.append(Requirement(self.smoother.own(name), left, "==", right))
            if left is not ZERO and not place_of(left)[2].stocks:
                stock, segment, time = place_of(left)
                self._anchors[stock].append(Anchor(equations[-1].name, segment, time, right))
        implied: set[str] = set()
        for layout in layouts:
            timeline, used = layout.anchored(self._anchors)
            self.timelines.append(timeline)
            implied |= used
            for stock, ends in layout.phase_ends.items():
                levels = (in_segment(stock, k, timeline.segments[k].end) for k in ends)
                self.levels[stock] = (in_segment(stock, 0, ZERO), *levels)
        for requirement in (*equations, *(r for layout in layouts for r in layout.requirements)):
            self._require(requirement._replace(is_implied=requirement.name in implied))

    def _require(self, requirement: Requirement) -> None:
        """Add a requirement. One that always holds is marked, as it would be degenerate."""
        name, left, sign, right, is_implied = requirement
        forms = self._orderings.forms
        low = forms.constant(left) if not (left.stocks or right.stocks) else None
        if low is not None and (high := forms.constant(right)) is not None:
            if not (low < high and sign == "<=") and not forms.are_equal(left, right):
                raise ImpossibleError
            is_implied = True
        if left is ZERO and sign == "<=" and bare(right).op == "in segment":
            stock, k, _ = place_of(bare(right))
            is_implied = self.smoother.segments[stock][k].root is not None
        if name or not is_implied:
            self.requirements.append(requirement._replace(is_implied=is_implied))

    def _keep_sign(self, sign: Sign) -> None:
        for time, is_start in ((sign.start, True), (sign.end, False)):
            amount = self._amount_at(sign.amount, time, is_start)
            if time.op == "crossing" and self._flips_at(sign.amount, time):
                if sign.flips and not is_start:
                    self._require(Requirement("", amount, "==", ZERO))
            else:
                low, high = (ZERO, amount) if sign.is_positive else (amount, ZERO)
                self._require(Requirement("", low, "<=", high))

    def _flips_at(self, amount: Node, time: Node) -> bool:
        return any(s.flips and s.amount is amount and s.end is time for s in self.smoother.signs)

    def _amount_at(self, amount: Node, time: Node, is_start: bool) -> Node:
        """Return an amount just after a time, or just before it."""
        timed = [stock for stock in self.smoother.segments if stock in amount.stocks]
        segments = {stock: self._segment_at(stock, time, is_start) for stock in timed}
        return self._with_anchors(at_time(amount, time, segments))

    def _segment_at(self, stock: str, time: Node, is_start: bool) -> int:
        segments, at_most = self.smoother.segments[stock], self._orderings.at_most
        for k, segment in enumerate(segments[:-1]):
            if not at_most(segment.end, time) if is_start else at_most(time, segment.end):
                return k
        return len(segments) - 1

    def _with_anchors(self, tree: Node) -> Node:
        """Put in the levels that anchors give."""
        if tree.op != "in segment":
            return tree.mapped(self._with_anchors) if tree.stocks and not tree.has_time else tree
        stock, k, time = place_of(tree)
        has_jump = set(self.smoother.segments[stock][k].jumps) != {ZERO}
        for anchor in self._anchors[stock]:
            is_near = anchor.segment == k or (anchor.segment == k - 1 and not has_jump)
            if is_near and self._orderings.forms.are_equal(anchor.time, time):
                return anchor.level
        return tree
