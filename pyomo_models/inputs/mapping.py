"""A mapping: the choices of how to read an export, kept in a TOML file."""

import datetime
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pyomo_models.equations.model_file import ModelFile
from pyomo_models.errors import InputError
from pyomo_models.formats import loading, syntax
from pyomo_models.formats.decoding import decode
from pyomo_models.inputs.choices import Reading
from pyomo_models.problems.spelling import closest_name

WORD_CHOICES = (
    "time_unit",
    "date_order",
    "decimal",
    "encoding",
    "sheet",
    "input_format",
    "group_by",
    "today",
    "interval",
    "time_zone",
    "day_starts",
    "country",
)
PATH_CHOICES = (
    "history",
    "forecast",
    "stock",
    "join",
    "events",
    "suppliers",
    "orders_placed",
    "overrides",
)
LIST_CHOICES = (*PATH_CHOICES, "on", "keep", "by", "where", "driver")
#: Each table's field of a Reading.
_TABLES = {"columns": "columns", "units": "units", "defaults": "defaults", "set": "changes"}


def read_mapping(path: str | os.PathLike[str]) -> Reading:
    """Read a mapping file. The paths in it are relative to its own folder."""
    with loading.naming(os.fspath(path)):
        found = syntax.load_toml(decode(loading.bytes_of(os.fspath(path)), None, []))
        for key in found.keys() & PATH_CHOICES:
            found[key] = [str(Path(path).parent / file) for file in _texts(key, found[key])]
        if "orders_to" in found:
            found["orders_to"] = str(
                Path(path).parent / _texts("orders_to", [found["orders_to"]])[0]
            )
        return reading_from(found)


def reading_from(choices: Mapping[str, object], model_file: ModelFile | None = None) -> Reading:
    """Make a Reading from the keys of a mapping, which are also the keywords in Python."""
    fields: dict[str, Any] = {}
    for key, value in choices.items():
        if value is None:
            continue
        if key == "today" and isinstance(value, datetime.date):
            fields[key] = value.isoformat()[:10]
        elif key == "day_starts" and isinstance(value, datetime.time):
            fields[key] = value.isoformat("minutes")
        elif key == "interval" and isinstance(value, int | float):
            fields[key] = str(value)
        elif key == "where" and isinstance(value, Mapping):
            fields[key] = tuple(_conditions(value))
        elif key == "orders_to" and isinstance(value, str | os.PathLike):
            fields[key] = os.fspath(value)
        elif key in WORD_CHOICES:
            (fields[key],) = _texts(key, [value])
        elif key == "together":
            if not isinstance(value, bool):
                raise InputError(f"together is {value!r}; give true or false")
            fields[key] = value
        elif key in PATH_CHOICES:
            fields[key] = tuple(value) if isinstance(value, list | tuple) else (value,)
        elif key in LIST_CHOICES:
            fields[key] = _texts(key, value)
        elif key in _TABLES and isinstance(value, Mapping):
            fields[_TABLES[key]] = {str(n): _entry(key, n, one) for n, one in value.items()}
        elif key in _TABLES:
            raise InputError(f"{key} must give a value for each name, as a table [{key}] does")
        else:
            known = [*WORD_CHOICES, "together", "orders_to", *LIST_CHOICES, *_TABLES]
            meant = closest_name(key, known)
            cure = f"did you mean {meant}?" if meant else f"use {', '.join(known)}"
            raise InputError(f"{key} is no choice of a mapping; {cure}")
    return Reading(**fields, model_file=model_file)


def _conditions(wanted: Mapping[object, object]) -> Iterator[str]:
    """Write a mapping from each heading to one value, or to a list of them, as conditions."""
    for heading, values in wanted.items():
        for value in values if isinstance(values, list | tuple | set) else [values]:
            yield f"{heading}={value}"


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
