"""A model file with the values that one problem gives it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

from pydantic import ConfigDict
from pydantic.fields import FieldInfo

from pyomo_models.equations.linking import at_key
from pyomo_models.equations.model_file import ModelFile, parameter_value, plain_number
from pyomo_models.equations.nodes import Node, number
from pyomo_models.equations.parser import ARITHMETIC
from pyomo_models.equations.statement import SCENARIOS, WEIGHTS, Decision, Statement, Triangle
from pyomo_models.errors import InputError
from pyomo_models.messages import Message, parameter_warnings
from pyomo_models.problems.base import OWN_FORM, Problem
from pyomo_models.problems.parameters import Description
from pyomo_models.result import Sense

Range = tuple[float, float]
#: The decisions, the formulas that do not depend on time, and any case.
OwnPolicy = dict[str, Any]


class CaseData(NamedTuple):
    """One case of a problem, with its numbers."""

    statement: Statement
    parameters: Mapping[str, float | Triangle]
    ranges: Mapping[str, Range]
    #: The weight of each scenario in the objective.
    weights: Mapping[str, float]

    def values_in(self, scenario: str) -> dict[str, float]:
        k = SCENARIOS.index(scenario)
        return {n: v[k] if isinstance(v, tuple) else v for n, v in self.parameters.items()}

    def with_numbers(self) -> Statement:
        """Return the statement with this problem's own values and ranges."""
        decisions = {
            name: self.statement.decisions[name]._replace(lower=number(low), upper=number(high))
            for name, (low, high) in self.ranges.items()
        }
        return replace(self.statement, parameters=self.parameters, decisions=decisions)


class OwnProblem(Problem):
    model_config = ConfigDict(arbitrary_types_allowed=True)
    summary = "your own model"

    form: Any = OWN_FORM
    file: ModelFile
    #: The parameters that are changed, and the decisions that are fixed.
    given: dict[str, float | Triangle]
    only_case: str | None = None
    #: The ranges of parameters that are decided, or narrower ranges of decisions.
    decided: tuple[tuple[str, Range], ...] = ()
    #: Fixing a decision drops and renames regions. If this is set, that problem's are used instead.
    regions_from: "OwnProblem | None" = None

    @classmethod
    def parameter_fields(cls) -> dict[str, FieldInfo]:
        """The file's parameters are no fields, as they may have any names."""
        return {"time_unit": cls.model_fields["time_unit"]}

    @classmethod
    def of(cls, mapping: Mapping[str, object]) -> Self:
        """Validate a mapping whose `model` is a model file. Raises InputError."""
        given = {name: value for name, value in mapping.items() if value is not None}
        file, name, case = given.pop("model"), given.pop("name", ""), given.pop("case", None)
        assert isinstance(file, ModelFile)
        if given.pop("form", OWN_FORM) != OWN_FORM:
            raise InputError(f"{file.label} has only one form; leave out form")
        if case is not None and str(case) not in file.cases:
            cure = f"choose from {', '.join(file.cases)}" if file.cases else "leave out case"
            raise InputError(f"{file.label} has no case {case}; {cure}")
        values, inputs, decisions = {}, file.inputs, file.decisions
        for key, value in given.items():
            if key not in inputs:
                raise file.unknown_input(key)
            with at_key(key):
                values[key] = (plain_number if key in decisions else parameter_value)(value)
        only_case = None if case is None else str(case)
        problem = cls(name=str(name), model=file.name, file=file, given=values, only_case=only_case)
        return problem.checked()

    def checked(self) -> Self:
        if not self.cases:
            ranges = self._case_data(self._statements()[0]).ranges
            name = next(name for name, (lower, upper) in ranges.items() if lower > upper)
            where = f"decisions.{name} in {self.file.label}"
            if name in self.given:
                fault = f"{name} is fixed at {self.given[name]:g}, which {where} does not allow"
                raise InputError(f"{fault}; change the value, or widen that range")
            raise InputError(f"{where} leaves {name} no value; widen that range")
        return self

    def deciding(self, ranges: Mapping[str, Range]) -> Self:
        """Return a copy that decides these names within their ranges. Raises InputError."""
        for name in ranges:
            if name not in self.file.inputs or name == "case":
                raise self.file.unknown_input(name)
        return self.model_copy(update={"decided": (*self.decided, *ranges.items())}).checked()

    def with_fixed(self, decision: str, level: float) -> Self:
        """Return a copy that has a decision fixed, and regions of the same names."""
        return self.changed({decision: level}).model_copy(update={"regions_from": self})

    @cached_property
    def cases(self) -> list[CaseData]:
        """The cases in which every decision has some value left."""
        cases = map(self._case_data, self._statements())
        return [one for one in cases if all(low <= high for low, high in one.ranges.values())]

    def _statements(self) -> list[Statement]:
        chosen = (one for one in self.file.statements if self.only_case in (None, one.case))
        return [_with_decisions(one, self.decided) if self.decided else one for one in chosen]

    def _case_data(self, statement: Statement) -> CaseData:
        parameters = {
            name: value if name in statement.replaced else self.given.get(name, value)
            for name, value in statement.parameters.items()
        }
        weights = {"": 1.0}
        if any(isinstance(value, tuple) for value in parameters.values()):
            method = self.file.defuzzify or "signed-distance"
            weights = dict(zip(SCENARIOS, WEIGHTS[method], strict=True))
        data = CaseData(statement, parameters, {}, weights)
        values = data.values_in("")
        ranges = {name: self._range(name, one, values) for name, one in statement.decisions.items()}
        return data._replace(ranges=ranges)

    def _range(self, name: str, decision: Decision, values: Mapping[str, float]) -> Range:
        try:
            lower, upper = (plain_number(_value(side, values)) for side in decision[:2])
        except (ArithmeticError, ValueError, KeyError):
            raise InputError(
                f"{self.file.label}: decisions.{name}: its range cannot be computed from the "
                "parameters; give it as numbers"
            ) from None
        decided = dict(self.decided)
        if name in decided:
            lower, upper = max(lower, decided[name][0]), min(upper, decided[name][1])
        elif isinstance(fixed := self.given.get(name), float):
            lower, upper = max(lower, fixed), min(upper, fixed)
        if decision.is_whole:
            return float(math.ceil(lower)), float(math.floor(upper))
        return lower, upper

    @property
    def sense(self) -> Sense:
        return "profit" if self.file.statements[0].is_maximised else "cost"

    def warnings(self) -> list[Message]:
        statements = self.file.statements
        used = set().union(*(statement.used_names for statement in statements))
        warnings = [
            parameter_warnings.NEVER_USED(name=name)
            for name in self.file.inputs
            if name not in used and name != "case"
        ]
        warnings += [
            parameter_warnings.CASE_KEEPS_ITS_VALUE(case=statement.case, name=name)
            for statement in self._statements()
            for name in self.given
            if name in statement.replaced
            and name not in statement.decisions
            and self.given[name] != self.file.parameters.get(name)
        ]
        warnings += [
            parameter_warnings.DECIDED_VALUE_NOT_USED(name=name)
            for name, _ in self.decided
            if self.given.get(name) not in (None, self.file.parameters.get(name))
        ]
        backward = (one for statement in statements for one in statement.backward_integrals)
        warnings += [
            parameter_warnings.BACKWARD_INTEGRAL(integral=integral)
            for integral in dict.fromkeys(backward)
        ]
        if self.file.defuzzify is None and any(len(case.weights) > 1 for case in self.cases):
            warnings.append(parameter_warnings.DEFAULT_DEFUZZIFY())
        return warnings

    def described(self) -> dict[str, Description]:
        names = (name for name in self.file.inputs if name != "case")
        fixing = set(self.file.decisions) - self.file.parameters.keys()
        return {
            name: Description(
                meaning="",
                unit="",
                name=name,
                symbol="",
                range="",
                default="none",
                is_number=True,
                fixes=name in fixing,
            )
            for name in names
        }

    def value_of(self, name: str) -> Any:
        return (self.file.parameters | self.given).get(name)

    def to_mapping(self) -> dict[str, Any]:
        labels = {"model": self.file, "name": self.name, "case": self.only_case}
        # A value that cases give is left to them, as each may have another.
        shared = self.file.tables.get("parameters", {}).keys() - set(self.file.decisions)
        values = {n: value for n, value in self.file.parameters.items() if n in shared}
        return {key: label for key, label in labels.items() if label} | values | self.given

    def changed(self, changes: Mapping[str, object]) -> Self:
        return self.of({**self.to_mapping(), **changes}).deciding(dict(self.decided))


@lru_cache(maxsize=64)
def _with_decisions(statement: Statement, decided: tuple[tuple[str, Range], ...]) -> Statement:
    """Turn parameters into decisions. Equal calls give one object, whose regions are then kept."""
    moved = {
        name: Decision(number(lower), number(upper))
        for name, (lower, upper) in decided
        if name in statement.parameters and name not in statement.replaced
    }
    parameters = {name: v for name, v in statement.parameters.items() if name not in moved}
    return replace(statement, parameters=parameters, decisions={**statement.decisions, **moved})


def _value(tree: Node, values: Mapping[str, float]) -> float:
    if tree.op in ("number", "name"):
        return float(tree.value if tree.op == "number" else values[tree.value])
    args = [_value(arg, values) for arg in tree.args]
    return args[0] if tree.op == "formula" else ARITHMETIC[tree.op](*args)
