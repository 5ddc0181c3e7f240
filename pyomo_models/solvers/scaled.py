"""One instance of a program, rebuilt with its data and scales, for a solver outside CasADi."""

import operator
from collections.abc import Callable, Iterator
from typing import Any

from pyomo_models.solvers.interface import SLACK, Batch
from pyomo_models.solvers.program import Program
from pyomo_models.solvers.walk import Rebuilder, fold, only_objective, relations


class ScaledInstance:
    """An algebra whose leaves are numbers and the solver's own scaled variables."""

    def __init__(
        self,
        program: Program,
        instance: Batch,
        new_variable: Callable[[float, float, float, bool], Any],
        function: Callable[[str, Any], Any],
    ) -> None:
        """`new_variable` takes the bounds, the start and whether it is an integer."""
        self.program, self.instance, self.function = program, instance, function
        self.leaves: dict[int, Any] = {
            id(parameter): value
            for parameter, value in zip(
                program.parameters, instance.parameters[0].tolist(), strict=True
            )
        }
        #: By position in the program. Fixed variables become numbers and are left out.
        self.variables: dict[int, Any] = {}
        rows = (
            a[0].tolist() for a in (instance.lower, instance.upper, instance.start, instance.scale)
        )
        for k, (lower, upper, start, scale) in enumerate(zip(*rows, strict=True)):
            leaf = lower
            if lower < upper:
                is_integer = bool(program.integers[k])
                self.variables[k] = new_variable(
                    lower / scale, upper / scale, start / scale, is_integer
                )
                leaf = scale * self.variables[k]
            self.leaves[id(program.variables[k])] = leaf
        self.rebuild = Rebuilder(self)

    def objective(self) -> Any:
        weight = self.program.sign / float(self.instance.objective_scale[0])
        return weight * self.rebuild(only_objective(self.program.model).expr)

    def constraints(self) -> Iterator[tuple[Any, float | None]]:
        """Each constraint's body, and its upper bound or None if it must equal 0."""
        scales = self.instance.constraint_scale[0].tolist()
        for (_, left, right, equal), scale in zip(
            relations(self.program.model), scales, strict=True
        ):
            yield (self.rebuild(left) - self.rebuild(right)) / scale, None if equal else SLACK

    def number(self, value: float) -> float:
        return value

    def leaf(self, component: Any) -> Any:
        return self.leaves[id(component)]

    def apply(self, operation: str, operands: list[Any]) -> Any:
        if operation == "neg":
            return -operands[0]
        if operation == "mul" and any(type(o) is float and o == 0 for o in operands):
            return 0.0
        if hasattr(operator, operation):
            return fold(getattr(operator, operation), operands, 0.0)
        return self.function(operation, operands[0])

    def share(self, name: str, formula: Any) -> Any:
        return formula
