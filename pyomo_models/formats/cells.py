"""The types of a table's cells, and their conversion to text."""

import datetime
import math
from decimal import Decimal
from typing import NamedTuple

from pyomo_models.formats import limits
from pyomo_models.problems.numerals import parse_numeral, split_unit
from pyomo_models.problems.units import is_unit_word, tokens

#: None, text, a number, a date, a duration, a list from a document, or one of the classes below. A
#: DataFrame may hold any other object too, so code that reads a cell tests its type.
Cell = object


class Unreadable(NamedTuple):
    """A spreadsheet cell that holds an error, or a formula with no saved value."""

    text: str
    reason: str


class Percent(float):
    """A number that a spreadsheet shows as a percentage."""


class Labelled(float):
    """A number that a spreadsheet shows with words, as the format 0 "days" does."""

    label = ""
    #: The number as it was saved, which may be whole.
    saved: float = 0.0


def is_blank(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_amount(cell: Cell) -> bool:
    """Whether a cell is a number, with or without a unit."""
    if isinstance(cell, str):
        number, tail = split_unit(cell)
        is_unit = len(tail) < 2 or all(is_unit_word(w) or w[0].isdigit() for w in tokens(tail))
        return is_unit and parse_numeral(number) is not None
    return isinstance(cell, int | float | Decimal | datetime.timedelta) and type(cell) is not bool


def label_of(cell: Cell) -> str:
    if type(cell) is str and len(cell) <= limits.CELL_CHARACTERS and cell.isascii():
        return cell.strip()
    return as_text(passed_on(cell)).strip()


def passed_on(cell: Cell) -> Cell:
    """Return a cell in a form that every output format can hold."""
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
    longest = limits.LIST_CHARACTERS if text.startswith("[") else limits.CELL_CHARACTERS
    limits.require_within(len(text), longest, "characters in a cell", "shorten it")
    return text if text.isascii() else text.encode("utf-8", "replace").decode()


def as_text(cell: Cell) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)
