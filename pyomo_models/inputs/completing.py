"""Completes the rows as they were read: gathers members, and applies the time unit, defaults and
changes.
"""

import re
import shlex
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from pyomo_models.formats.cells import is_amount
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Entry, Source, with_changes
from pyomo_models.inputs.grouping import is_for_group
from pyomo_models.inputs.member_rows import gather_members
from pyomo_models.inputs.schema.matcher import column_flag, column_roles, fits, fitting
from pyomo_models.inputs.schema.names import PARAMETERS
from pyomo_models.messages import Message, reading_warnings
from pyomo_models.problems.base import IDENTITY, Problem, timed_defaults
from pyomo_models.problems.parameters import BREAK_NAME
from pyomo_models.problems.periods import TIME_UNITS, Period
from pyomo_models.problems.time_conversion import time_unit_named
from pyomo_models.problems.units import Stated, number_of
from pyomo_models.problems.validation import model_of
from pyomo_models.registry import DEFAULT_MODEL, GROUP_MODEL, MODELS

_FIXING = tuple(name for name, declared in PARAMETERS.items() if declared.fixes)
_SPREADS = ("demand_sd", "forecast_sd", "demand_probabilities")
#: These pairs of parameters stand for each other. A default gives neither to a row that has one.
_RIVALS = {name: d.instead_of for name, d in PARAMETERS.items() if d.instead_of}
_RIVALS |= {other: name for name, other in _RIVALS.items()}


def complete(source: Source, reading: Reading) -> list[Entry]:
    labels = {name: value for name, value in reading.defaults.items() if name in IDENTITY}
    entries = [
        entry._replace(given=labels | entry.values)
        if labels and type(entry.given) is dict
        else entry
        for entry in source.entries
    ]
    entries = gather_members(entries, source.numbers, source.file, reading.changes)
    unread: dict[str, str] = {}
    entries = [_completed(e, reading, unread) if isinstance(e.given, dict) else e for e in entries]
    for name, label in unread.items():
        owners = " and ".join(key for key, model in MODELS.items() if model.declared(name))
        source.notes.append(
            (f"{source.file}: " if source.file else "")
            + f"{label!r} is passed through where the model has no {name}; {owners} would read it"
        )
    return entries


def _completed(entry: Entry, reading: Reading, unread: dict[str, str]) -> Entry:
    """Complete one entry.

    The labels of cells that its model does not have are added to `unread`.
    """
    model = model_of(reading.changes if "model" in reading.changes else entry.given, MODELS)
    if model is MODELS[DEFAULT_MODEL] and is_for_group(entry.values, reading):
        model = MODELS[GROUP_MODEL]
    if entry.model_cells:
        has: Callable[[str], object] = model.declared if model else bool
        unread |= {
            n: cell.label for n, cell in entry.model_cells.items() if cell.label and not has(n)
        }
        entry = entry.with_model_cells_read(has)
    given = entry.values
    warnings: list[Message] = []
    fixed: list[str] = []
    # Only an entry that was read from a file has a place.
    if model and entry.place:
        warnings += _drop_zeros(given, model)
        fixed += [n for n in _FIXING if given.get(n) and n not in reading.changes]
        fixed = [n for n in fixed if (d := model.declared(n)) and d.fixes and d.is_optional]
    if reading.time_unit:
        if model and "time_unit" not in reading.changes:
            _state_own_unit(given, model)
        given["time_unit"] = reading.time_unit
    if reading.today and model and model.declared("start_date"):
        entry = _starting_today(entry, reading.today)
    for name, value in reading.defaults.items():
        if name in column_roles():
            continue
        if model and name not in IDENTITY and not model.declared(name):
            warnings.append(reading_warnings.DEFAULT_NOT_APPLIED(name=name))
        elif given.get(_RIVALS.get(name, "")) is None:
            given.setdefault(name, value)
    given = with_changes(given, reading.changes) if reading.changes else given
    if model and not reading.stock and model.declared("lots"):
        warnings += _unread_stock(entry, given, reading)
    if model and model.declared("demand_sd"):
        warnings += _unread_spreads(entry, given)
    if fixed or given is not entry.given:
        entry = entry._replace(given=given, fixed=tuple(fixed))
    return entry.warned(*warnings)


def _unread_spreads(entry: Entry, given: dict[str, Any]) -> Iterator[Message]:
    """Warn of a column that looks like the spread of demand, in a row that has none."""
    if any(given.get(name) is not None for name in _SPREADS):
        return
    for label, cell in entry.rows[0].extra.items():
        if fits(label, "spread") and is_amount(cell):
            yield reading_warnings.SPREAD_NOT_READ(
                label=label, flag=column_flag("demand_sd", label)
            )


def _drop_zeros(given: dict[str, Any], model: type[Problem]) -> Iterator[Message]:
    """Take a 0 for "not given" where it can mean nothing else, and yield a warning for each.

    None stays in its place, so that no default fills it.
    """
    for name in [name for name, value in given.items() if number_of(value) == 0]:
        match = BREAK_NAME.fullmatch(name)
        if match and match[2] == "quantity":
            price = f"break_{match[1]}_unit_cost"
            if not number_of(given.get(price)):
                given[name] = given[price] = None
                yield reading_warnings.ZERO_TAKEN_FOR_NONE(name=name)
        elif (declared := model.declared(name)) and declared.zero_is_none and declared.is_optional:
            given[name] = None
            yield reading_warnings.ZERO_TAKEN_FOR_NONE(name=name)


def _state_own_unit(given: dict[str, Any], model: type[Problem]) -> None:
    """Give a problem's plain values its own time_unit, before another is set for the results."""
    own = time_unit_named(given.get("time_unit"))
    if own not in TIME_UNITS:
        return
    for name, default in timed_defaults(model).items():
        given.setdefault(name, default)
    members = None
    with suppress(ValueError):  # validation says what is wrong with a list
        key, members = model.nested(given)
        given |= {} if members is None else {key: members}
    for holder in [given, *(members if isinstance(members, list) else ())]:
        for name, value in holder.items() if isinstance(holder, dict) else ():
            declared, amount = model.declared(name), number_of(value)
            is_timed = declared and declared.time and not declared.is_deviation
            if is_timed and type(amount) in (int, float):
                value = value if isinstance(value, Stated) else Stated(value)
                holder[name] = value._replace(period=value.period or Period(own))


def _unread_stock(entry: Entry, given: dict[str, Any], reading: Reading) -> Iterator[Message]:
    """Warn of stock in the item list. Earlier releases passed it through, so it is only offered."""
    if given.get("lots") is not None or given.get("opening_stock") is not None:
        return
    extra = entry.rows[0].extra
    labels = [label for label in extra if label not in reading.keep]
    for label in (labels[k] for k in fitting(labels, "stock_in_a_list")):
        if is_amount(extra[label]) and re.search("[1-9]", str(extra[label])):
            file = entry.place.file if entry.place.position else ""
            flag = f"--stock {shlex.quote(file)}" if file else "the same table as the stock"
            yield reading_warnings.STOCK_NOT_READ(
                label=label,
                cell=extra[label],
                stock_flag=flag,
                flag=column_flag("opening_stock", label),
            )
            return


def _starting_today(entry: Entry, today: str) -> Entry:
    own = entry.values.get("start_date", today)
    if own != today and entry.values.get("forecast") is not None:
        sentence = f"its forecast has the start_date {own}, but --today is {today}; give one"
        return entry.refused("start-date", sentence, "forecast", "start_date")
    entry.values["start_date"] = today
    return entry
