"""A model as a file states it, with every name resolved."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from pyomo_models.equations.nodes import ZERO, Node, bare, names_in, walk

#: A fuzzy parameter's low, middle and high values.
Triangle = tuple[float, float, float]
#: The weights of the all-low, all-middle and all-high models in the objective.
WEIGHTS: dict[str, Triangle] = {
    "signed-distance": (1 / 4, 2 / 4, 1 / 4),
    "graded-mean": (1 / 6, 4 / 6, 1 / 6),
    "centroid": (1 / 3, 1 / 3, 1 / 3),
}
#: The names of those three models. A model with no fuzzy parameter has only the middle one.
SCENARIOS = ("low", "", "high")


class Decision(NamedTuple):
    #: The bounds are numbers, or expressions in parameters.
    lower: Node
    upper: Node
    is_whole: bool = False
    start: float | None = None


class StockPhase(NamedTuple):
    until: Node
    rate: Node
    jump: Node = ZERO


@dataclass(frozen=True, eq=False)
class Statement:
    """One case of a model file, or the whole of a file that has no cases."""

    case: str
    is_maximised: bool
    objective: Node
    parameters: Mapping[str, float | Triangle]
    decisions: Mapping[str, Decision]
    formulas: Mapping[str, Node]
    stocks: Mapping[str, tuple[StockPhase, ...]]
    constraints: Mapping[str, Node]
    #: The parameters for which this case has a value in place of the file's.
    replaced: frozenset[str] = frozenset()
    #: The file's rule for weighing fuzzy scenarios, if it names one.
    defuzzify: str | None = None

    @cached_property
    def reported(self) -> dict[str, Node]:
        """The formulas that do not depend on time, which a result gives."""
        return {name: tree for name, tree in self.formulas.items() if not tree.has_time}

    @cached_property
    def feedback(self) -> list[Node]:
        """The levels and integrals that the stocks' own phases refer to, as in `I(0)/x`."""

        def reads_stock(tree: Node) -> bool:
            return tree.op in ("level", "integral") and bool(tree.stocks) and not tree.has_time

        parts = walk(self._phase_parts(), lambda tree: not reads_stock(tree))
        return list(filter(reads_stock, parts))

    @cached_property
    def used_names(self) -> set[str]:
        """The parameters and decisions that the optimum can depend on."""
        bounds = (side for decision in self.decisions.values() for side in decision[:2])
        return names_in([self.objective, *self.constraints.values(), *self._phase_parts(), *bounds])

    @cached_property
    def backward_integrals(self) -> list[Node]:
        """The integrals from the end of a phase to an earlier time of its stock, which are 0."""
        backward: set[tuple[Node, Node]] = set()
        for phases in self.stocks.values():
            ends = [ZERO, *(bare(phase.until) for phase in phases)]
            backward |= {(later, earlier) for earlier, later in combinations(ends, 2)}
        parts = walk([self.objective, *self.constraints.values(), *self.formulas.values()])
        integrals = (part for part in parts if part.op == "integral")
        return [one for one in integrals if (bare(one.args[1]), bare(one.args[2])) in backward]

    def _phase_parts(self) -> Iterator[Node]:
        return (part for phases in self.stocks.values() for phase in phases for part in phase)


def in_scenario(name: str, scenario: str) -> str:
    """Name a fuzzy model's own copy of something. No name in a file has a space."""
    return f"{name} {scenario}" if scenario else name
