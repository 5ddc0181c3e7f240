"""Turns subproblems into arrays for a translated program, or into Pyomo models with data loaded."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from pyomo.core import Constraint, Param, Var, value

from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.common.modelling import Hook
from pyomo_models.common.untyped import Block, Component
from pyomo_models.nonlinear.subproblem import Blueprint, Family, Point, Subproblem
from pyomo_models.solvers.translation.casadi_model import variable_bounds
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Rows


@dataclass(frozen=True, eq=False)
class _Customised:
    """The blueprint of a model that a hook has changed. It serves that one subproblem."""

    program: Program

    def build(self) -> Block:
        return self.program.model


def program_of(blueprint: Blueprint) -> Program:
    if isinstance(blueprint, _Customised):
        return blueprint.program
    return _translate(blueprint)


@lru_cache(maxsize=128, typed=True)
def _translate(blueprint: Blueprint) -> Program:
    return Program(blueprint.build())


def rows_of(program: Program, subproblems: Sequence[Subproblem], tight: str = "") -> Rows:
    """Return a row for each subproblem. The constraint `tight` is held at its upper limit."""
    names = program.variable_names
    bounds = table([s.bounds for s in subproblems], names).reshape(len(subproblems), -1, 2)
    parameters = table([s.values for s in subproblems], program.parameter_names)
    start = table([s.start for s in subproblems], names)
    return program.with_data(parameters, bounds[:, :, 0], bounds[:, :, 1], start, tight)


def rows_of_families(program: Program, families: Sequence[Family]) -> Rows:
    """Return a row for each member of each family."""
    count = sum(family.size for family in families)
    parameters = np.empty((count, len(program.parameter_names)))
    lower, upper, start = np.empty((3, count, program.size))
    first = 0
    for family in families:
        own = slice(first, first + family.size)
        for k, name in enumerate(program.parameter_names):
            parameters[own, k] = family.values[name]
        for k, name in enumerate(program.variable_names):
            lower[own, k], upper[own, k] = family.bounds[name]
            start[own, k] = family.start[name]
        first = own.stop
    return program.with_data(parameters, lower, upper, start)


class ArrayFamily(NamedTuple):
    """The data of many subproblems, with an array for every name."""

    blueprint: Blueprint
    values: dict[str, Floats]
    lower: dict[str, Floats]
    upper: dict[str, Floats]
    start: dict[str, Floats]

    @classmethod
    def of(cls, blueprint: Blueprint, members: Sequence[Subproblem]) -> "ArrayFamily":
        program = program_of(blueprint)
        variables, parameters = program.variable_names, program.parameter_names
        return cls(
            blueprint,
            values={n: np.array([m.values[n] for m in members], dtype=float) for n in parameters},
            lower={n: np.array([m.bounds[n][0] for m in members], dtype=float) for n in variables},
            upper={n: np.array([m.bounds[n][1] for m in members], dtype=float) for n in variables},
            start={n: np.array([m.start[n] for m in members], dtype=float) for n in variables},
        )

    def take(self, rows: Indices) -> "ArrayFamily":
        tables = (self.values, self.lower, self.upper, self.start)
        taken = ({name: column[rows] for name, column in own.items()} for own in tables)
        return ArrayFamily(self.blueprint, *taken)

    def as_request(self) -> Family:
        size = len(next(iter(self.start.values())))
        bounds = {name: (self.lower[name], self.upper[name]) for name in self.lower}
        return Family(self.blueprint, size, self.values, bounds, self.start)


def table(mappings: Sequence[Mapping[str, object]], names: Sequence[str]) -> Floats:
    """Return the named values as an array, with a row for each mapping."""
    rows = list(map(itemgetter(*names), mappings)) if names else []
    return np.array(rows, dtype=float).reshape(len(mappings), -1 if names else 0)


def instantiate(subproblem: Subproblem, point: Point | None = None) -> Block:
    """Build a Pyomo model with the subproblem's data and bounds, started at `point` if given."""
    model = subproblem.blueprint.build()
    start = {**subproblem.start, **(point or {})}
    for parameter in model.component_data_objects(Param):
        parameter.set_value(subproblem.values[parameter.name])
    for variable in model.component_data_objects(Var):
        lower, upper = subproblem.bounds[variable.name]
        variable.bounds = (lower, upper if upper < math.inf else None)
        level = min(max(start[variable.name], lower), upper)
        variable.set_value(round(level) if variable.is_integer() else level, skip_validation=True)
        variable.fixed = variable.is_integer() and lower == upper
    for constraint in list(model.component_data_objects(Constraint)):
        _trim(constraint)
    for parameter in list(model.component_objects(Param)):
        if math.isinf(value(parameter)):
            parameter.parent_block().del_component(parameter)
    return model


def _trim(constraint: Component) -> None:
    """Drop the sides of a range that are infinite, and make an equation of two that are equal."""
    low, body, high = constraint.to_bounded_expression()
    low, high = (None if s is None or math.isinf(value(s)) else s for s in (low, high))
    if low is None and high is None:
        constraint.parent_block().del_component(constraint)
    elif len(constraint.expr.args) == 3:
        is_equation = low is not None and high is not None and value(low) == value(high)
        constraint.set_value(body == high if is_equation else (low, body, high))


def customised(subproblem: Subproblem, hook: Hook) -> Subproblem:
    """Apply the hook to the subproblem. The result is translated alone and surveyed in full."""
    model = instantiate(subproblem)
    hook(model)
    bounds = {}
    for variable in model.component_data_objects(Var):
        if own := subproblem.bounds.get(variable.name):
            # A variable that the hook fixes stays a variable, so that the solution reports it and
            # the region's own bounds still apply to it.
            lower, upper = variable_bounds(variable)
            bounds[variable.name] = max(lower, own[0]), min(upper, own[1])
            variable.unfix()
    program = Program(model)
    variables = dict(zip(program.variable_names, program.variables, strict=True))
    return subproblem._replace(
        blueprint=_Customised(program),
        values=dict(zip(program.parameter_names, program.parameter_values(), strict=True)),
        bounds={name: variable_bounds(variable) for name, variable in variables.items()} | bounds,
        start={name: v.value or 1.0 for name, v in variables.items()} | dict(subproblem.start),
        surveyed=None,
    )
