"""Subproblems as translated programs with rows of data, or as Pyomo models with data loaded."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter
from typing import Any

import numpy as np
from pyomo.core import Constraint, Param, Var, value

from pyomo_models.common.arrays import Floats
from pyomo_models.common.modelling import Block
from pyomo_models.nonlinear.subproblem import Blueprint, Family, Point, Subproblem
from pyomo_models.solvers.translation.casadi_model import variable_bounds
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Rows

#: Adds the analyst's own constraints to a region's model.
Hook = Callable[[Block], object]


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


def rows_of(program: Program, subproblems: Sequence[Subproblem]) -> Rows:
    names = program.variable_names
    bounds = table([s.bounds for s in subproblems], names).reshape(len(subproblems), -1, 2)
    parameters = table([s.values for s in subproblems], program.parameter_names)
    start = table([s.start for s in subproblems], names)
    return program.with_data(parameters, bounds[:, :, 0], bounds[:, :, 1], start)


def rows_of_families(program: Program, families: Sequence[Family]) -> Rows:
    def columns(of: Callable[[Family, str], Any], names: list[str]) -> Floats:
        filled, first = np.empty((sum(family.size for family in families), len(names))), 0
        for family in families:
            for k, name in enumerate(names):
                filled[first : first + family.size, k] = of(family, name)
            first += family.size
        return filled

    return program.with_data(
        columns(lambda family, name: family.values[name], program.parameter_names),
        columns(lambda family, name: family.bounds[name][0], program.variable_names),
        columns(lambda family, name: family.bounds[name][1], program.variable_names),
        columns(lambda family, name: family.start[name], program.variable_names),
    )


def family_of(blueprint: Blueprint, members: Sequence[Subproblem]) -> Family:
    """Subproblems that have the data which this blueprint needs, as arrays."""
    program = program_of(blueprint)

    def columns(mappings: Sequence[Mapping[str, Any]], names: list[str]) -> dict[str, Any]:
        return {name: np.array([own[name] for own in mappings], dtype=float).T for name in names}

    values = columns([member.values for member in members], program.parameter_names)
    bounds = columns([member.bounds for member in members], program.variable_names)
    start = columns([member.start for member in members], program.variable_names)
    return Family(blueprint, len(members), values, bounds, start)


def table(mappings: Sequence[Mapping[str, Any]], names: Sequence[str]) -> Floats:
    """A row for each mapping."""
    rows = list(map(itemgetter(*names), mappings)) if names else []
    return np.array(rows, dtype=float).reshape(len(mappings), -1 if names else 0)


def instantiate(subproblem: Subproblem, point: Point | None = None) -> Block:
    """A new Pyomo model that holds the subproblem's data, bounds and start."""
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


def _trim(constraint: Any) -> None:
    """Take away the sides that the data leaves open, and make an equation of two that meet."""
    low, body, high = constraint.to_bounded_expression()
    low, high = (None if s is None or math.isinf(value(s)) else s for s in (low, high))
    if low is None and high is None:
        constraint.parent_block().del_component(constraint)
    elif len(constraint.expr.args) == 3:
        is_equation = low is not None and high is not None and value(low) == value(high)
        constraint.set_value(body == high if is_equation else (low, body, high))


def customised(subproblem: Subproblem, hook: Hook) -> Subproblem:
    """The subproblem as the hook leaves it. No shortcut holds for it any more."""
    model = instantiate(subproblem)
    hook(model)
    bounds = {}
    for variable in model.component_data_objects(Var):
        if own := subproblem.bounds.get(variable.name):
            # Fixing a variable must not carry it out of its region, nor out of the result.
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
