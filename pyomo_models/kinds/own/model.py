"""The Pyomo model of one region of a model file. Its components have the file's names."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple, TypeVar

from pyomo.core import (
    Block,
    ConcreteModel,
    Constraint,
    Integers,
    Objective,
    Var,
    is_potentially_variable,
    maximize,
    minimize,
    sqrt,
    value,
)

from pyomo_models.common import untyped
from pyomo_models.common.modelling import named, named_table, param
from pyomo_models.common.untyped import Expr
from pyomo_models.equations.nodes import Node, node, text_of
from pyomo_models.equations.statement import Statement
from pyomo_models.kinds.own.discretisation import Discretisation
from pyomo_models.kinds.own.region import Region, Requirement

#: A strict inequality is kept by this share of its right side.
MARGIN = 1e-7
#: It is kept by at least these amounts, without and with a stock in it.
_LEAST_MARGINS = (1e-9, 1e-6)
_TAKEN = frozenset([*dir(ConcreteModel()), "objective", "derived", "readings"])
_SETTLING_ROUNDS = 30
V = TypeVar("V")


class OwnBlueprint(NamedTuple):
    statement: Statement
    region: Region
    parameters: tuple[str, ...]
    #: The decisions that may be negative.
    signed: frozenset[str]
    precision: int
    #: Whether whole decisions are integer variables. The search fixes or relaxes them.
    is_integer: bool = False
    #: Whether the states of a nonlinear equation are variables; see `discretisation.py`.
    has_state_variables: bool = False

    def build(self) -> untyped.Block:
        return _Builder(self).model

    @property
    def names(self) -> "ComponentNames":
        return _shared_names(self.statement, self.parameters, self.region)


class ComponentNames(dict[str, str]):
    """The component of each name. One that Pyomo has taken, such as `index`, gets a `_`."""

    def __init__(self, statement: Statement, parameters: Iterable[str], region: Region) -> None:
        names = [*parameters, *statement.decisions, *statement.reported]
        names += [stock for stock, _ in region.levels]
        names += [unknown.name for unknown in region.unknowns]
        self._used = set(_TAKEN)
        # The names that need no change come first, so that no other can take them.
        for name in sorted(names, key=lambda one: one in _TAKEN or not one.isidentifier()):
            self[name] = self.get(name) or self.fresh(name)

    def fresh(self, name: str) -> str:
        """Reserve and return a component's name that is not in use yet."""
        component = re.sub(r"\W", "_", name).lstrip("_") or "constraint"
        while component in self._used:
            component += "_"
        self._used.add(component)
        return component

    def keyed(self, by_name: Mapping[str, V]) -> dict[str, V]:
        return {self[name]: entry for name, entry in by_name.items()}


#: A builder reserves further names, so it makes its own table.
_shared_names = lru_cache(maxsize=512)(ComponentNames)


def reading_key(name: str) -> str:
    """A space keeps the keys of a solution's readings apart from the names of its variables."""
    return f" {name}"


class _Builder:
    def __init__(self, blueprint: OwnBlueprint) -> None:
        statement, region = blueprint.statement, blueprint.region
        self.model = model = ConcreteModel()
        self._names = names = ComponentNames(statement, blueprint.parameters, region)
        for name in blueprint.parameters:
            param(model, names[name])
        for name, decision in statement.decisions.items():
            self._add_variable(name, is_signed=name in blueprint.signed)
            if decision.is_whole and blueprint.is_integer:
                model.component(names[name]).domain = Integers
        for unknown in region.unknowns:
            self._add_variable(unknown.name, is_signed=unknown.domain == "signed")
        model.derived = Block(doc="the quadrature of the stocks and the integrals")
        # This keeps the requirement behind each constraint, by the constraint's name.
        model.derived.requirements = {}
        self._scalar = Discretisation(
            region,
            model.derived,
            self._component,
            blueprint.precision,
            blueprint.has_state_variables,
        ).scalar

        for stock, levels in region.levels:
            table = {k: self._scalar(level) for k, level in enumerate(levels)}
            named_table(model, names[stock], table, "the level at 0, and as each phase ends")
        variables = [*statement.decisions, *(unknown.name for unknown in region.unknowns)]
        readings = {name: node("name", value=name) for name in variables} | dict(region.readings)
        model.readings = {reading_key(name): self._scalar(tree) for name, tree in readings.items()}
        sense = maximize if statement.is_maximised else minimize
        model.objective = Objective(expr=self._scalar(region.objective), sense=sense)
        for k, requirement in enumerate(region.requirements):
            self._constrain(requirement, k)

    def _add_variable(self, name: str, is_signed: bool) -> None:
        variable = Var(bounds=(None if is_signed else 0, None), initialize=1)
        self.model.add_component(self._names[name], variable)

    def _component(self, tree: Node) -> Expr:
        if tree.op == "name":
            return self.model.component(self._names[tree.value])
        name = self._names.get(tree.value) or self._names.fresh(tree.value)
        return named(self.model, name, self._scalar(tree.args[0]))

    def _constrain(self, requirement: Requirement, k: int) -> None:
        name, low, sign, high, is_implied = requirement
        left, right = self._scalar(low), self._scalar(high)
        if not (is_potentially_variable(left) or is_potentially_variable(right)):
            left = named(self.model.derived, f"side_{k}", left)
        if sign == "<":
            least = _LEAST_MARGINS[bool(low.stocks or high.stocks)]
            slack = right - left
            if is_potentially_variable(right):
                margin = sqrt((MARGIN * left) ** 2 + least**2)
                left = left + margin
            else:
                margin = sqrt((MARGIN * right) ** 2 + least**2)
                right = right - margin
            self.model.readings[f"slack {k}"] = slack / margin
        doc = f"{text_of(low)} {sign} {text_of(high)}"[:200]
        constraint = Constraint(expr=left == right if sign == "==" else left <= right, doc=doc)
        self.model.add_component(self._names.fresh(name or f"condition_{k + 1}"), constraint)
        self.model.derived.requirements[constraint.name] = requirement
        if is_implied:
            constraint.doc += "; it holds by the way in which the stock is integrated"
            constraint.deactivate()


def settle_states(model: untyped.Block) -> None:
    """Move the state variables onto their collocation equations, by Picard iteration."""
    panels = list(model.derived.component_objects(Constraint))
    # Coupled stocks have one table each, so each table is iterated with those just before it.
    for k in range(len(panels)):
        recent = [one for panel in panels[max(k - 3, 0) : k + 1] for one in panel.values()]
        for _ in range(_SETTLING_ROUNDS):
            moves = [_settle(*equation.expr.args) for equation in recent]
            if max(moves) < 1e-12:
                break


def _settle(variable: Expr, formula: Expr) -> float:
    before, after = variable.value, value(formula, exception=False) or 0.0
    variable.set_value(after)
    return float(abs(after - before) / max(abs(after), 1e-300))
