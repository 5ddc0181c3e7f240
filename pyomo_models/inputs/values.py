"""Reads one cell as the value of a parameter."""

import datetime
from decimal import Decimal
from typing import cast

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, Labelled, Percent, Unreadable, is_amount, label_of
from pyomo_models.inputs.schema.names import declaration
from pyomo_models.problems.amounts import in_unit, read_duration, read_text
from pyomo_models.problems.calendar import working_days_in
from pyomo_models.problems.numerals import NumberReader
from pyomo_models.problems.units import PLAIN, Stated, Unit, unit_of_heading


def is_numeric(name: str) -> bool:
    declared = declaration(name)
    return declared is not None and declared.is_number


def read_value(
    name: str, cell: Cell, numbers: NumberReader, currencies: set[str], unit: Unit = PLAIN
) -> object:
    """Return a cell's value for the parameter `name`, and add any currency sign to `currencies`.

    `unit` is the unit of the cell's column, which holds for whatever the cell does not say itself.
    """
    if isinstance(cell, Unreadable):
        raise InputError(cell.reason)
    declared = declaration(name)
    if declared is None or not declared.is_number:
        is_label = isinstance(cell, str | int | float | Decimal | datetime.date)
        return label_of(cell) if is_label else cell
    if name == "lead_time" and working_days_in(cell) is not None:
        return cell
    # Text that starts with a bracket is a list, which its model reads.
    if isinstance(cell, str) and not cell.startswith("["):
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
    number = cell if type(cell) is int else float(cast(float, cell))
    return in_unit(number, declared, unit, isinstance(cell, Percent))
