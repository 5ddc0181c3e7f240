"""From a mapping to a typed problem, or to a message with the cause and the cure."""

import re
import reprlib
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pyomo_models.errors import InputError
from pyomo_models.messages import FaultError, Message, all_faults, fault, fault_of
from pyomo_models.problems.base import IDENTITY, Problem, describe
from pyomo_models.problems.parameters import declared_name
from pyomo_models.problems.spelling import closest_name, hyphenated, name_for_symbol

Models = Mapping[str, type[Problem]]
#: Text of this form is a choice, whose case and spacing do not matter.
_WORDS = re.compile(r"[A-Za-z_ -]+")
_AS_TYPED = ("name", "delivery_days", "order_days", "like")


def validate(given: object, models: Models) -> Problem:
    """Return the typed problem, or raise an InputError that lists everything wrong with it."""
    if not isinstance(given, Mapping):
        raise InputError(f"a problem is a set of named parameters, not {reprlib.repr(given)}")
    values = _tidy(given)
    problem_type = find_model(values.setdefault("model", "general"), models)
    known = _names(problem_type)
    faults = [
        fault("unknown-name", unknown_name(name, problem_type, models), name)
        for name in values
        if name not in known and declared_name(name) not in known
    ]
    if isinstance(members := values.get(key := problem_type.members.key), list | tuple):
        values[key] = [_tidy(one) if isinstance(one, Mapping) else one for one in members]
    if not faults:
        try:
            return problem_type.model_validate(values)
        except ValidationError as error:
            faults = [_fault(details, values, problem_type) for details in _causes(error)]
    found = all_faults({str(one): one for one in faults}.values())
    assert found
    raise FaultError(found)


def find_model(name: object, models: Models) -> type[Problem]:
    if isinstance(name, str) and (spelt := "-".join(name.replace("_", " ").split())) in models:
        return models[spelt]
    guess = closest_name(str(name), list(models))
    cure = f"did you mean {guess}?" if guess else f"choose from {', '.join(models)}"
    if str(name).lower().endswith(".toml"):
        cure = "give a model file with --model, or in Python as load_model(path)"
    raise InputError(f"there is no model {reprlib.repr(name)}; {cure}", about=["model"])


def model_of(given: object, models: Models) -> type[Problem] | None:
    """Return the model that a mapping asks for, or None if there is no such model."""
    if not isinstance(given, Mapping) or not isinstance(given.get("model") or "", str | int):
        return None
    try:
        return find_model(str(given.get("model") or "general").lower(), models)
    except InputError:
        return None


def _tidy(given: Mapping[str, object]) -> dict[str, Any]:
    """Drop the values that are None, and normalise the spelling of choices."""
    values = {}
    for name, value in given.items():
        if type(value) is not float:
            if value is None:
                continue
            if isinstance(value, bool | np.bool_):
                # Pydantic would take a bool for the number 0 or 1.
                value = str(value).lower()
            elif name not in _AS_TYPED and isinstance(value, str) and _WORDS.fullmatch(value):
                value = hyphenated(value)
        values[str(name)] = value
    return values


@cache
def _names(problem_type: type[Problem]) -> frozenset[str]:
    return frozenset((*describe(problem_type), *problem_type.model_fields, *IDENTITY))


def unknown_name(name: str, problem_type: type[Problem], models: Models) -> str:
    """Word the error for a name that is no parameter, with the likeliest cure."""
    model = problem_type.model_fields["model"].default
    own = describe(problem_type).values()
    if meant := name_for_symbol(name, own) or name_for_symbol(name.swapcase(), own):
        return f"{name} is a symbol, not a parameter name; write {meant}"
    owners = [key for key, other in models.items() if declared_name(name) in _names(other)]
    if owners:
        owner = "general" if "general" in owners else owners[0]
        return f"{name} is not a parameter of {model}; leave it out, or use the model {owner}"
    if meant := closest_name(name, _names(problem_type)):
        return f"{name} is not a parameter of {model}; did you mean {meant}?"
    readings = {name_for_symbol(name, describe(other).values()) for other in models.values()}
    if meanings := sorted(filter(None, readings)):
        return f"{name} is a paper's symbol, not a parameter name; write {' or '.join(meanings)}"
    return f"{name} is not a parameter of {model}; `--describe {model}` lists them"


def _causes(error: ValidationError) -> list[ErrorDetails]:
    """Return the faults, without the "too few members" that follows if every member has one."""
    faults = error.errors(include_url=False)
    return [f for f in faults if f["type"] != "too_short"] or faults


def _fault(
    details: ErrorDetails, values: Mapping[str, Any], problem_type: type[Problem]
) -> Message:
    sentence = _explain(details, values, problem_type)
    if details["type"] == "value_error":
        return fault_of(details["ctx"]["error"])._replace(sentence=sentence)
    names = [part for part in details["loc"] if isinstance(part, str)]
    # Every way in which a value is outside its range has the same cure.
    code = details["type"] if details["type"] in ("missing", "extra_forbidden") else "wrong-value"
    return fault(code, sentence, *reversed(names))


def _explain(details: ErrorDetails, values: Mapping[str, Any], problem_type: type[Problem]) -> str:
    """Word one of pydantic's faults in the terms of the input format."""
    # The place is a path of names and list indices, such as ("buyers", 0, "demand").
    place: tuple[Any, ...] = details["loc"]
    kind = details["type"]
    key, noun, own, signs, most = problem_type.members
    if kind == "value_error":
        member = values[key][place[1]] if len(place) == 2 and place[0] == key else None
        whose = (
            f"{noun} {member.get('name', place[1] + 1)!r}: " if isinstance(member, Mapping) else ""
        )
        return whose + str(details["ctx"]["error"])
    listing = problem_type.declared(str(place[0]))
    if listing and listing.holds and len(place) > 1:
        what = f"{place[0]}, entry {place[1] + 1}" + "".join(f", {name}" for name in place[2:3])
        return f"{what}: {details['msg'].lower()}; `--describe {values['model']}` has the format"
    if place == (key,) or isinstance(place[-1], int):
        how = f"with the problem's name and a {noun} column" if signs else "and give --together"
        return (
            f"{key} must list 1 to {most} {key}, each with its parameters; in a table, "
            f"give each {noun} a row, {how}"
        )
    name = subject = place[-1]
    if len(place) == 3 and place[0] == key:
        member = values[key][place[1]]
        if kind == "extra_forbidden":
            meant = name_for_symbol(name, describe(problem_type).values())
            meant = meant or closest_name(name, ["name", *own])
            cure = f"did you mean {meant}?" if meant else f"use name, {', '.join(own)}"
            return f"{name} is not a parameter of a {noun}; {cure}"
        if name in member or name not in values:
            subject = f"{name} of {noun} {member.get('name', place[1] + 1)!r}"
    declared = describe(problem_type).get(declared_name(name))
    if declared is None and len(place) == 3 and name not in IDENTITY:
        meant = closest_name(name, own)
        return f"{subject} is not a parameter" + (f"; did you mean {meant}?" if meant else "")
    if declared is None:
        return f"{subject} is {reprlib.repr(details['input'])}; {details['msg'].lower()}"
    if kind == "missing":
        return f"{subject} is missing; give it in {declared.unit} ({declared.meaning})"
    if not declared.is_number:
        wanted = declared.holds or f"one of {declared.range}"
    else:
        wanted = "a whole number" if declared.unit == "count" else "a finite number"
        wanted += "" if declared.range == "any" else f" {declared.range}"
        if declared.unit == "share":
            wanted += " (write 95% as 0.95)"
    shown = (
        details["input"].item() if isinstance(details["input"], np.generic) else details["input"]
    )
    return f"{subject} is {reprlib.repr(shown)}, but must be {wanted}"
