"""From one cell to a parameter's value, or to text that is passed on."""

import datetime
import math
from decimal import Decimal
from typing import Any, NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.files import limits
from pyomo_models.files.names import PARAMETERS
from pyomo_models.problems.numerals import NumberReader
from pyomo_models.problems.parameters import declared_name


class Unreadable(NamedTuple):
    """A spreadsheet cell that holds no value to go by."""

    text: str
    reason: str


class Percent(float):
    """A number that a spreadsheet shows as a percentage."""


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_numeric(name: str) -> bool:
    declared = PARAMETERS.get(declared_name(name))
    return declared is not None and declared.is_number


def read_value(
    name: str, cell: Any, numbers: NumberReader, currencies: set[str], *, in_percent: bool = False
) -> Any:
    """The value for the parameter `name`. Any currency sign on it is added to `currencies`."""
    if isinstance(cell, Unreadable):
        raise InputError(cell.reason)
    if not is_numeric(name):
        is_label = isinstance(cell, str | int | float | Decimal | datetime.date)
        return as_text(passed_on(cell)).strip() if is_label else cell
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise InputError(f"it holds the date or time {cell}; format it as a number and retype it")
    value, is_percent = cell, isinstance(cell, Percent)
    if isinstance(cell, str):
        value, numeral = numbers.read(cell)
        is_percent = numeral.is_percent
        currencies.update(filter(None, [numeral.currency]))
        if len(currencies) > 1:
            raise InputError(f"{' and '.join(sorted(currencies))} are mixed; use one currency")
    elif isinstance(cell, Decimal | Percent):
        value = float(cell)
    if is_percent or in_percent:
        _require_proportion(name)
    if in_percent and not is_percent and type(value) in (int, float):
        return float(Decimal(repr(value)).scaleb(-2))
    return value


def passed_on(cell: Any) -> Any:
    """A cell that is no parameter, as every output format can hold it."""
    if isinstance(cell, Unreadable):
        return cell.text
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


def _require_proportion(name: str) -> None:
    unit = PARAMETERS[declared_name(name)].unit
    if unit not in ("share", "-") and not unit.startswith("1/"):
        cure = "; a share of the unit cost goes in holding_rate" * ("holding_cost" in name)
        raise InputError(f"{name} is in {unit}, and cannot be a percentage{cure}")
