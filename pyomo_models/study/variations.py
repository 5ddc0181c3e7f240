"""A problem's parameters by name, a member's included, and the problem with some of them moved."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.problems.base import OWN_FORM, Problem
from pyomo_models.problems.parameters import declared_name
from pyomo_models.problems.spelling import closest_name, name_for_symbol
from pyomo_models.problems.time_conversion import on_one_clock


class Variation(NamedTuple):
    parameter: str
    #: None where there is no single one, as when members with different values are all scaled.
    value: float | None
    percent: float | None
    changes: Mapping[str, object]


def amounts_given(problem: Problem, *, by_member: bool = True) -> list[str]:
    """The parameters that a percentage would move."""
    given, described = problem.to_mapping(), problem.described()
    names = [
        name
        for name, value in given.items()
        if (declared := described.get(name) or problem.declared(name))
        and declared.is_studied
        and _is_amount(value)
    ]
    # A group's items have too many amounts to vary, unless the group has none of its own.
    is_enough = names and not problem.members.signs
    for member in () if is_enough else given.get(problem.members.key, ()):
        prefix = f"{member['name']}." if by_member else ""
        names += [prefix + name for name, value in member.items() if type(value) is float and value]
    return list(dict.fromkeys(names))


def _is_amount(value: object) -> bool:
    """A number that is not 0, or a list of such as a forecast is."""
    listed = value if isinstance(value, tuple) else (value,)
    return any(type(entry) is float and entry for entry in listed)


def variations(
    problem: Problem, parameter: str, values: Iterable[object] | None, percents: Iterable[float]
) -> list[Variation]:
    """The parameter at each of `values` or, if there are none, moved by each of `percents`."""
    now = _current_values(problem, parameter)
    base = next(iter(now.values())) if len(set(now.values())) == 1 else None
    base = None if isinstance(base, tuple) else base
    if values is not None:
        return [
            Variation(parameter, value, percent_change(value, base), dict.fromkeys(now, value))
            for value in _numbers(_converted(problem, parameter, values), parameter)
        ]
    if not any(now.values()):
        raise InputError(
            f"{parameter} is 0 or not given, so a percentage cannot move it; list values for it"
        )
    return [
        Variation(
            parameter,
            moved_by(base, percent) if base else None,
            percent,
            {name: moved_by(value, percent) for name, value in now.items() if value},
        )
        for percent in _numbers(percents, "percent")
    ]


def moved_by(value: Any, percent: float) -> Any:
    """Change a value by a percentage in decimal arithmetic, so that 0.1 less 20% is 0.08."""
    if isinstance(value, tuple):
        return tuple(moved_by(entry, percent) for entry in value)
    return float(Decimal(repr(value)) * (100 + Decimal(repr(percent))) / 100)


def percent_change(value: object, base: object) -> float | None:
    if not (isinstance(value, int | float) and isinstance(base, int | float)):
        return None
    if base:
        return 100 * (value - base) / abs(base)
    return None if value else 0.0


def _current_values(problem: Problem, parameter: str) -> dict[str, Any]:
    declared = {name: d for name, d in problem.described().items() if d.is_number or d.unit}
    known = list(declared)
    key, theirs = problem.members.key, problem.members.parameters
    if key:
        own = {
            f"{one.name}.{n}": getattr(one, n, None)
            for one in getattr(problem, key)
            for n in theirs
        }
        shared = {name: value for name, value in own.items() if name.endswith(f".{parameter}")}
        if parameter in own or parameter in theirs:
            return {parameter: own[parameter]} if parameter in own else shared
        known += own
    if parameter in declared or declared_name(parameter) in declared:
        return {parameter: problem.value_of(parameter)}
    meant = name_for_symbol(parameter, declared.values()) or closest_name(parameter, known)
    cure = f"did you mean {meant}?" if meant else f"`--describe {problem.model}` lists them"
    if problem.form == OWN_FORM and not meant:
        cure = f"use {', '.join(known)}"
    raise InputError(f"{parameter} is not a numeric parameter of {problem.model}; {cure}")


def _converted(problem: Problem, parameter: str, values: Iterable[Any]) -> list[Any]:
    """Values such as "9 days", in the problem's unit of time."""
    if problem.form == OWN_FORM:
        return list(values) if isinstance(values, Iterable) else [values]
    name = parameter.rpartition(".")[2]
    declared = problem.declared(name)
    assert declared
    context = {"time_unit": problem.time_unit, declared.shape: getattr(problem, declared.shape, 1)}
    if declared.is_deviation:
        context["period_length"] = getattr(problem, "period_length", 1)
    plain = []
    for value in values if isinstance(values, Iterable) else [values]:
        found, _ = on_one_clock(context | {name: value}, problem.declared)
        if found["time_unit"] != problem.time_unit:
            raise InputError(
                f"{parameter} is varied to {value!r}, but the problem's own unit of time is not "
                "known; give --time-unit"
            )
        plain.append(found[name])
    return plain


def _numbers(values: Iterable[Any], what: str) -> list[float]:
    listed = list(values) if isinstance(values, Iterable) else [values]
    if not listed or not all(isinstance(v, Real) and abs(float(v)) < 1e300 for v in listed):
        raise InputError(f"{what} needs a list of finite numbers, not {values!r}")
    return [float(value) for value in listed]
