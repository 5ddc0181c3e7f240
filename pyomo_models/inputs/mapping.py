"""A mapping: the choices of how to read an export, kept in a TOML file."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pyomo_models.errors import InputError
from pyomo_models.formats import loading, syntax
from pyomo_models.formats.decoding import decode
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Source
from pyomo_models.inputs.headings import MAPPED, USUAL
from pyomo_models.problems.spelling import closest_name

_WORDS = ("time_unit", "date_order", "decimal", "encoding", "sheet", "input_format", "group_by")
_PATHS = ("history", "forecast", "stock", "join")
_LISTS = (*_PATHS, "on", "keep")
#: Each table's field of a Reading.
_TABLES = {"columns": "columns", "units": "units", "defaults": "defaults", "set": "changes"}


def read_mapping(path: str | os.PathLike[str]) -> Reading:
    """Its paths are taken from the folder that it is in."""
    with loading.naming(os.fspath(path)):
        found = syntax.load_toml(decode(loading.bytes_of(os.fspath(path)), None, []))
        for key in found.keys() & _PATHS:
            found[key] = [str(Path(path).parent / file) for file in _texts(key, found[key])]
        return reading_from(found)


def reading_from(choices: Mapping[str, Any]) -> Reading:
    """From a mapping's keys, which are also the keywords in Python."""
    fields: dict[str, Any] = {}
    for key, value in choices.items():
        if value is None:
            continue
        if key in _WORDS:
            (fields[key],) = _texts(key, [value])
        elif key == "together":
            if not isinstance(value, bool):
                raise InputError(f"together is {value!r}; give true or false")
            fields[key] = value
        elif key in _PATHS:
            fields[key] = tuple(value) if isinstance(value, list | tuple) else (value,)
        elif key in _LISTS:
            fields[key] = _texts(key, value)
        elif key in _TABLES and isinstance(value, Mapping):
            fields[_TABLES[key]] = {str(n): _entry(key, n, one) for n, one in value.items()}
        elif key in _TABLES:
            raise InputError(f"{key} must give a value for each name, as a table [{key}] does")
        else:
            known = [*_WORDS, "together", *_LISTS, *_TABLES]
            meant = closest_name(key, known)
            cure = f"did you mean {meant}?" if meant else f"use {', '.join(known)}"
            raise InputError(f"{key} is no choice of a mapping; {cure}")
    return Reading(**fields)


def mapping_lines(
    source: Source, reading: Reading, missing: list[str], path: Path
) -> Iterator[str]:
    """A mapping with the choices made so far, and those to consider as comments."""
    yield "# How to read this export: give --mapping and this file's name. Flags override it."
    yield "# To use a line that starts with #, take the # away."
    for key in _WORDS:
        if value := getattr(reading, key):
            yield f"{key} = {_toml(value)}"
    if reading.together:
        yield "together = true"
    if not reading.time_unit:
        yield '# time_unit = "year"  # of plain numbers and of the results'
    for key in _LISTS:
        values = getattr(reading, key)
        if values:
            relative = (os.path.relpath(value, path.parent) for value in values)
            yield f"{key} = {_toml(list(relative if key in _PATHS else values))}"
    yield from ["", "[columns]", *_column_lines(source, reading, missing)]
    yield from ["", "[units]", *_assignments(reading.units)]
    plain = (c.heading for c in source.columns if c.heading.name not in reading.units)
    for name in dict.fromkeys(h.name for h in plain if h.lacks_a_time_unit):
        yield f'# {name} = "year"'
    yield from ["", "[defaults]  # for empty cells", *_assignments(reading.defaults)]
    yield from (f"# {name} = " for name in missing)
    yield from ["", "[set]  # for every row", *_assignments(reading.changes)]


def _column_lines(source: Source, reading: Reading, missing: list[str]) -> Iterator[str]:
    chosen = {name: list(labels) for name, labels in reading.columns.items()}
    for heading in (column.heading for column in source.columns):
        is_guessed = heading.basis == USUAL and heading.name != "name"
        if is_guessed and heading.label not in chosen.setdefault(heading.name, []):
            chosen[heading.name].append(heading.label)
    yield from _assignments({n: h[0] if len(h) == 1 else h for n, h in chosen.items()})
    unread = [c.heading for c in source.columns if not c.heading.name or c.heading.fault]
    offered = {name for heading in unread for name in heading.offers}
    yield from (f"# {name} = {_toml(h.label)}" for h in unread for name in h.offers)
    yield from (f'# {name} = ""' for name in missing if name not in offered)
    if others := [_toml(h.label) for h in unread if not h.offers and h.basis != MAPPED]:
        yield f"# Not read: {', '.join(others)}"


def _assignments(values: Mapping[str, Any]) -> Iterator[str]:
    for name, value in values.items():
        yield f"{name if name.isidentifier() and name.isascii() else _toml(name)} = {_toml(value)}"


def _toml(value: Any) -> str:
    """JSON's strings and lists are TOML's too, once what does not print is escaped."""
    text = json.dumps("" if value is None else value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def _texts(key: str, value: Any) -> tuple[str, ...]:
    is_several = not isinstance(value, str | Mapping) and hasattr(value, "__iter__")
    values = tuple(value) if is_several else (value,)
    if not all(isinstance(one, str) for one in values):
        raise InputError(f"{key} is {value!r}; give text, in quotes")
    return values


def _entry(key: str, name: str, value: Any) -> Any:
    if key == "columns":
        return _texts(f"the column of {name}", value)
    if key == "units":
        return _texts(f"the unit of {name}", [value])[0]
    if isinstance(value, Mapping | list):
        raise InputError(
            f"{name} in {key} is {value!r}; give one value, and put a dotted name in quotes"
        )
    return value
