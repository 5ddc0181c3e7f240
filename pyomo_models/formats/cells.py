"""From one cell to a parameter's value, or to text that is passed on."""

import datetime
import math
from decimal import Decimal
from typing import Any, NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats import limits
from pyomo_models.inputs.names import declaration
from pyomo_models.problems.amounts import in_unit, read_duration, read_text
from pyomo_models.problems.numerals import NumberReader, parse_numeral, split_unit
from pyomo_models.problems.units import PLAIN, Stated, Unit, is_unit_word, tokens, unit_of_heading


class Unreadable(NamedTuple):
    """A spreadsheet cell that holds no value to go by."""

    text: str
    reason: str


class Percent(float):
    """A number that a spreadsheet shows as a percentage."""


class Labelled(float):
    """A number that a spreadsheet shows with words, as the format 0 "days" does."""

    label = ""
    #: The number as it was saved, which may be whole.
    saved: float = 0.0


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_amount(cell: Any) -> bool:
    """Whether it is a number, with or without a unit."""
    if isinstance(cell, str):
        number, tail = split_unit(cell)
        is_unit = len(tail) < 2 or all(is_unit_word(w) or w[0].isdigit() for w in tokens(tail))
        return is_unit and parse_numeral(number) is not None
    return isinstance(cell, int | float | Decimal | datetime.timedelta) and type(cell) is not bool


def is_numeric(name: str) -> bool:
    declared = declaration(name)
    return declared is not None and declared.is_number


def read_value(
    name: str, cell: Any, numbers: NumberReader, currencies: set[str], unit: Unit = PLAIN
) -> Any:
    """The value for the parameter `name`. Any currency sign on it is added to `currencies`.

    `unit` is that of its column, and holds for whatever the cell does not say itself.
    """
    if isinstance(cell, Unreadable):
        raise InputError(cell.reason)
    declared = declaration(name)
    if declared is None or not declared.is_number:
        is_label = isinstance(cell, str | int | float | Decimal | datetime.date)
        return label_of(cell) if is_label else cell
    if isinstance(cell, str) and not cell.startswith("["):  # a list is left to its model
        if (plain := numbers.evident(cell)) is not None:
            return in_unit(plain, declared, unit)
        value, currency = read_text(cell, declared, numbers, unit)
        currencies.update(filter(None, [currency]))
        if len(currencies) > 1:
            raise InputError(f"{' and '.join(sorted(currencies))} are mixed; use one currency")
        return value
    if isinstance(cell, datetime.timedelta):
        return read_duration(cell, declared)
    if isinstance(cell, datetime.date | datetime.time):
        raise InputError(f"it holds the date or time {cell}; format it as a number and retype it")
    if isinstance(cell, Labelled):
        unit = unit_of_heading(cell.label, declared).before(unit)
    if isinstance(cell, Stated | str) or not is_amount(cell):
        return cell
    number = cell if type(cell) is int else float(cell)
    return in_unit(number, declared, unit, isinstance(cell, Percent))


def label_of(cell: Any) -> str:
    return as_text(passed_on(cell)).strip()


def passed_on(cell: Any) -> Any:
    """A cell that is no parameter, as every output format can hold it."""
    if isinstance(cell, Unreadable):
        return cell.text
    if isinstance(cell, Labelled):
        return cell.saved
    if cell is None or isinstance(cell, int):
        return cell
    if isinstance(cell, float):
        return float(cell) if math.isfinite(cell) else str(cell)
    text = str(cell)
    if isinstance(cell, datetime.datetime):
        text = text.removesuffix(" 00:00:00")
    limits.require_within(len(text), limits.CELL_CHARACTERS, "characters in a cell", "shorten it")
    return text if text.isascii() else text.encode("utf-8", "replace").decode()


def as_text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)
