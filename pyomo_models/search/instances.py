"""Subproblems as translated programs with rows of data, or as Pyomo models with data loaded."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pyomo.core import Param, Var

from pyomo_models.arrays import Floats, Indices
from pyomo_models.modelling import Block
from pyomo_models.solvers.program import Program
from pyomo_models.solvers.translation import variable_bounds
from pyomo_models.subproblem import Blueprint, Point, Subproblem

#: Adds the analyst's own constraints to a region's model.
Hook = Callable[[Block], object]


class Rows(NamedTuple):
    """The data of one program's instances."""

    parameters: Floats
    lower: Floats
    upper: Floats
    #: Each variable's natural size.
    nominal: Floats

    def take(self, rows: Indices) -> "Rows":
        return Rows(*(array[rows] for array in self))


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


@lru_cache(maxsize=192, typed=True)
def _translate(blueprint: Blueprint) -> Program:
    return Program(blueprint.build())


def rows_of(program: Program, subproblems: Sequence[Subproblem]) -> Rows:
    names, count = program.variable_names, len(subproblems)
    parameters = [[s.values[name] for name in program.parameter_names] for s in subproblems]
    bounds = np.array([[s.bounds[name] for name in names] for s in subproblems], dtype=float)
    start = [[s.start[name] for name in names] for s in subproblems]
    return Rows(
        np.array(parameters, dtype=float).reshape(count, -1),
        bounds[:, :, 0],
        bounds[:, :, 1],
        np.array(start, dtype=float),
    )


def instantiate(subproblem: Subproblem, point: Point | None = None) -> Block:
    """A new Pyomo model that holds the subproblem's data, bounds and start."""
    model = subproblem.blueprint.build()
    start = {**subproblem.start, **(point or {})}
    for parameter in model.component_data_objects(Param):
        parameter.set_value(subproblem.values[parameter.name])
    for variable in model.component_data_objects(Var):
        lower, upper = subproblem.bounds[variable.name]
        variable.bounds = (lower, upper if upper < math.inf else None)
        value = min(max(start[variable.name], lower), upper)
        variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
        variable.fixed = variable.is_integer() and lower == upper
    return model


def customised(subproblem: Subproblem, hook: Hook) -> Subproblem:
    """The subproblem as the hook leaves it."""
    model = instantiate(subproblem)
    hook(model)
    program = Program(model)
    variables = dict(zip(program.variable_names, program.variables, strict=True))
    bounds = {name: variable_bounds(variable) for name, variable in variables.items()}
    for name, (lower, upper) in bounds.items():
        # Fixing a variable must not carry it out of its region.
        region_lower, region_upper = subproblem.bounds.get(name, (lower, upper))
        bounds[name] = max(lower, region_lower), min(upper, region_upper)
    start = {name: variable.value or 1.0 for name, variable in variables.items()}
    return subproblem._replace(
        blueprint=_Customised(program),
        values={parameter.name: parameter.value for parameter in program.parameters},
        bounds=bounds,
        start={**start, **subproblem.start},
    )
