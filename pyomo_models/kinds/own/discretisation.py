"""Writes a region's expression trees as Pyomo expressions, with quadrature for time.

A linear equation dI/dt = a(t)·I + b(t) has an integrating factor, and needs only quadrature:

    I(t) = exp(A(t))·(I(t₀) + ∫ b·exp(-A) ds),    A(t) = ∫ a ds,    both from t₀ to t.

Any other is solved by Gauss collocation on each panel, y_i = y₀ + Σ_j W_ij·f(t_j, y_j). An exported
model has these y as variables. The search gets them by Picard iteration, so that it has only the
decisions to move. Source: Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I.
"""

import math
import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from pyomo.core import Constraint, Var, exp, log, sqrt

from pyomo_models.common.modelling import named_table, weighted
from pyomo_models.common.untyped import Block, Expr
from pyomo_models.equations.nodes import TIME, ZERO, Node, node, timed_parts
from pyomo_models.kinds.own.meshes import Mesh, MeshPanel
from pyomo_models.kinds.own.polynomials import NormalForms, as_line
from pyomo_models.kinds.own.region import Region, Segment, StockTimeline, at_time, place_of

#: This keeps a fractional power and its derivatives finite where its base reaches 0.
_TINY = 1e-80
#: The Picard iterations on a panel, for each precision.
_ITERATIONS = (8, 10, 12, 14)


def _fractional(base: Expr, exponent: Expr) -> Expr:
    return (base**2 + _TINY) ** (exponent / 2)


_OPERATIONS: dict[str, Callable[..., Expr]] = {
    "+": lambda *terms: sum(terms),
    "neg": operator.neg,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "fractional": _fractional,
    "exp": exp,
    "log": log,
    "sqrt": sqrt,
}


class _Grid(NamedTuple):
    start: Node
    end: Node
    mesh: Mesh


class _Path(NamedTuple):
    """One stock's states at the nodes of a grid, and at the end that it was integrated to."""

    at_nodes: list[Expr]
    far_end: Expr


class Discretisation:
    def __init__(
        self,
        region: Region,
        block: Block,
        component: Callable[[Node], Expr],
        precision: int,
        has_state_variables: bool,
    ) -> None:
        """`component` gives that of a name or a formula. Working parts are put on `block`."""
        self._block, self._component, self._precision = block, component, precision
        self._has_state_variables = has_state_variables
        self._timelines = {stock: one for one in region.timelines for stock in one.stocks}
        self._forms = NormalForms({})
        self._times: dict[Hashable, Node] = {}
        self._scalars: dict[Node, Expr] = {}
        self._vectors: dict[tuple[Node, _Grid], list[Expr]] = {}
        self._paths: dict[tuple[str, int, _Grid], _Path] = {}
        self._tables = 0

    def scalar(self, tree: Node) -> Expr:
        """Return an expression that does not depend on time."""
        if tree not in self._scalars:
            self._scalars[tree] = self._scalar(tree)
        return self._scalars[tree]

    def _scalar(self, tree: Node) -> Expr:
        op, args = tree.op, tree.args
        if op == "number":
            return tree.value
        if op in ("name", "formula"):
            return self._component(tree)
        if op == "crossing":
            start, end = map(self.scalar, args)
            return start + self._component(node("name", value=tree.value)) * (end - start)
        if op == "state":
            return self._state(*place_of(tree))
        if op == "in segment":
            stock, k, time = place_of(tree)
            return self._levels(stock, k, [self._state(stock, k, time)])[0]
        if op == "integral":
            return self._integral(*args)
        return self._applied(op, *map(self.scalar, args))

    def _applied(self, op: str, *operands: Expr) -> Expr:
        """An operand can be a constant in just this region, such as a divisor that is 0 there."""
        with suppress(ArithmeticError, ValueError):
            if not isinstance(result := _OPERATIONS[op](*operands), complex):
                return result
        # Pyomo takes no NaN as a bound, but it does as a coefficient.
        return math.nan * next(self._block.model().component_data_objects(Var))

    def _integral(self, integrand: Node, start: Node, end: Node) -> Expr:
        grid = self._grid(start, end, [integrand])
        if grid.start is grid.end:
            return 0.0
        if not integrand.has_time:
            return self.scalar(integrand) * self._width(grid)
        weights = [weight for panel in grid.mesh.panels for weight in panel.weights]
        total = self._width(grid) * weighted(weights, self._vector(integrand, grid))
        return self._kept("integral", [total])[0]

    def _kept(self, purpose: str, values: Sequence[Expr]) -> list[Expr]:
        """Name expressions, so that those which use them share them."""
        self._tables += 1
        return named_table(self._block, f"{purpose}_{self._tables}", dict(enumerate(values)), "")

    def _time(self, time: Node) -> Node:
        """Return one tree for all the ways of writing a time."""
        return self._times.setdefault(frozenset(self._forms.of(time).items()), time)

    def _width(self, grid: _Grid) -> Expr:
        return self.scalar(grid.end) - self.scalar(grid.start)

    def _grid(self, start: Node, end: Node, trees: Sequence[Node]) -> _Grid:
        return _Grid(self._time(start), self._time(end), self._mesh(trees))

    def _mesh(self, trees: Sequence[Node]) -> Mesh:
        """Choose a mesh that resolves the trees, and the stocks that they read."""
        is_rough = is_iterated = False
        for part in timed_parts(trees):
            is_rough |= part.op in ("fractional", "log")
            if part.op == "in segment":
                stock, k, _ = place_of(part)
                timeline = self._timelines[stock]
                own = self._mesh_of(timeline, timeline.segments[k])
                is_rough, is_iterated = is_rough or own.is_rough, is_iterated or own.is_iterated
        return Mesh(is_rough, is_iterated, self._precision)

    def _mesh_of(self, timeline: StockTimeline, segment: Segment) -> Mesh:
        mesh = self._mesh(segment.rates)
        is_rough = mesh.is_rough or segment.root is not None
        return Mesh(is_rough, mesh.is_iterated or not _line(timeline, segment), self._precision)

    def _vector(self, tree: Node, grid: _Grid) -> list[Expr]:
        """Return an expression at each node of a grid."""
        if not tree.has_time:
            return [self.scalar(tree)] * len(grid.mesh.nodes)
        if (tree, grid) not in self._vectors:
            self._vectors[tree, grid] = self._timed_vector(tree, grid)
        return self._vectors[tree, grid]

    def _timed_vector(self, tree: Node, grid: _Grid) -> list[Expr]:
        shares = grid.mesh.nodes
        # Interpolating a line keeps its digits near an end at which it is 0, as in (t - a)^b.
        if tree is TIME or (grid.mesh.is_rough and as_line(tree, TIME)):
            first, last = self._at_ends(tree, grid)
            return [first * rest + last * s for s, rest in zip(shares, shares[::-1], strict=True)]
        if tree.op == "fractional" and as_line(tree.args[0], TIME) and not tree.args[1].has_time:
            first, last = self._at_ends(tree.args[0], grid)
            if _is_zero(first) or _is_zero(last):
                # The shares are powered apart, as they can be far smaller than `_TINY` allows.
                exponent = self.scalar(tree.args[1])
                (peak,) = self._kept("power", [self._applied("fractional", first + last, exponent)])
                rising = shares if _is_zero(first) else shares[::-1]
                return [peak * self._applied("^", share, exponent) for share in rising]
        if tree.op == "in segment":
            stock, k, _ = place_of(tree)
            return self._levels(stock, k, self._path(stock, k, grid).at_nodes)
        if tree.op == "running":
            integrand, origin, _ = tree.args
            before, width = self._integral(integrand, origin, grid.start), self._width(grid)
            running = self._running(self._vector(integrand, grid), grid.mesh)
            return [before + width * one for one in running[:-1]]
        operands = (self._vector(arg, grid) for arg in tree.args)
        return list(map(partial(self._applied, tree.op), *operands))

    def _at_ends(self, tree: Node, grid: _Grid) -> list[Expr]:
        ends = (at_time(tree, time, {}) for time in (grid.start, grid.end))
        return [self.scalar(end) if self._forms.of(end) else 0.0 for end in ends]

    def _running(self, values: Sequence[Expr], mesh: Mesh) -> list[Expr]:
        """Return the integral over shares from 0 up to each node, and then up to 1."""
        if all(value is values[0] for value in values):
            return [values[0] * share for share in (*mesh.nodes, 1.0)]
        values, total, running = self._kept("rate", values), 0.0, []
        for panel in mesh.panels:
            running += [total + weighted(row, values[panel.span]) for row in panel.running]
            (total,) = self._kept("sum", [total + weighted(panel.weights, values[panel.span])])
        return [*running, total]

    def _levels(self, stock: str, k: int, states: list[Expr]) -> list[Expr]:
        root = self._timelines[stock].segments[k].root
        if root is None:
            return states
        exponent = 1 / self.scalar(root)
        return [0.0 if _is_zero(state) else _fractional(state, exponent) for state in states]

    def _state(self, stock: str, k: int, time: Node) -> Expr:
        timeline = self._timelines[stock]
        segment = timeline.segments[k]
        time, origin = self._time(time), self._time(segment.origin)
        if time is origin:
            return self.scalar(segment.known[timeline.stocks.index(stock)])
        ends = (time, origin) if self._is_backward(segment) else (origin, time)
        return self._path(stock, k, _Grid(*ends, self._mesh_of(timeline, segment))).far_end

    def _is_backward(self, segment: Segment) -> bool:
        return self._time(segment.origin) is self._time(segment.end)

    def _path(self, stock: str, k: int, grid: _Grid) -> _Path:
        if (stock, k, grid) not in self._paths:
            timeline = self._timelines[stock]
            segment = timeline.segments[k]
            direction = -1 if self._is_backward(segment) else 1
            near_end = grid.end if direction < 0 else grid.start
            known = {one: self._state(one, k, near_end) for one in timeline.stocks}
            if line := _line(timeline, segment):
                solved = {stock: self._by_integrating_factor(*line, known[stock], grid, direction)}
            else:
                solved = self._by_collocation(segment.rates, known, grid, direction)
            for one, (*at_nodes, far_end) in solved.items():
                self._paths[one, k, grid] = _Path(at_nodes[::direction], far_end)
        return self._paths[stock, k, grid]

    def _by_integrating_factor(
        self, inflow: Node, growth: Node, known: Expr, grid: _Grid, direction: int
    ) -> list[Expr]:
        """Return the states at the nodes in the order of travel, and then at the far end."""
        width = direction * self._width(grid)
        inflows = self._vector(inflow, grid)[::direction]
        factors: list[Expr] = [1.0] * (len(inflows) + 1)
        if growth is not ZERO:
            exponents = self._running(self._vector(growth, grid)[::direction], grid.mesh)
            factors = self._kept("factor", [self._applied("exp", width * one) for one in exponents])
        if growth is not ZERO and inflow is not ZERO:
            inflows = list(map(partial(self._applied, "/"), inflows, factors))
        pairs = zip(factors, self._running(inflows, grid.mesh), strict=True)
        return self._kept("state", [factor * (known + width * gain) for factor, gain in pairs])

    def _by_collocation(
        self, rates: Sequence[Node], known: dict[str, Expr], grid: _Grid, direction: int
    ) -> dict[str, list[Expr]]:
        width = direction * self._width(grid)
        paths: dict[str, list[Expr]] = {stock: [] for stock in known}

        def advanced(states: Mapping[str, list[Expr]], panel: MeshPanel) -> dict[str, list[Expr]]:
            """Return the states at the panel's nodes and its end, from the rates at `states`."""
            following = {}
            for stock, rate in zip(known, rates, strict=True):
                slopes = self._kept("rate", self._rates(rate, states, grid, direction, panel.span))
                rows = (*panel.running, panel.weights)
                following[stock] = [known[stock] + width * weighted(row, slopes) for row in rows]
            return following

        for panel in grid.mesh.panels:
            count = len(panel.weights) + 1
            if self._has_state_variables:
                states = {stock: self._variables(count) for stock in known}
                for stock, values in advanced(states, panel).items():
                    self._equate(states[stock], values)
            else:
                states = {stock: [value] * count for stock, value in known.items()}
                for _ in range(_ITERATIONS[self._precision]):
                    states = {s: self._kept("state", v) for s, v in advanced(states, panel).items()}
            for stock, (*at_nodes, end) in states.items():
                paths[stock] += at_nodes
                known[stock] = end
        return {stock: [*paths[stock], known[stock]] for stock in known}

    def _rates(
        self, tree: Node, states: Mapping[str, list[Expr]], grid: _Grid, direction: int, span: slice
    ) -> list[Expr]:
        if tree.op == "stock":
            return states[tree.value][:-1]
        if not any(part.op == "stock" for part in timed_parts([tree])):
            return self._vector(tree, grid)[::direction][span]
        operands = (self._rates(arg, states, grid, direction, span) for arg in tree.args)
        return list(map(partial(self._applied, tree.op), *operands))

    def _variables(self, count: int) -> list[Expr]:
        self._tables += 1
        variables = Var(range(count), initialize=0.0)
        self._block.add_component(f"state_{self._tables}", variables)
        return list(variables.values())

    def _equate(self, variables: list[Expr], values: list[Expr]) -> None:
        self._tables += 1
        equations = Constraint(range(len(values)), rule=lambda _, i: variables[i] == values[i])
        self._block.add_component(f"collocation_{self._tables}", equations)


def _line(timeline: StockTimeline, segment: Segment) -> tuple[Node, Node] | None:
    """Return b and a if the segment's equation is linear in its one stock."""
    if len(timeline.stocks) > 1:
        return None
    return as_line(segment.rates[0], node("stock", value=timeline.stocks[0]))


def _is_zero(value: Expr) -> bool:
    return isinstance(value, float) and value == 0
