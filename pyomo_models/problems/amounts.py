"""From a number as it was typed, with or without a unit, to a parameter's value."""

import datetime
from decimal import Decimal

from pyomo_models.errors import InputError
from pyomo_models.problems.numerals import NumberReader, split_unit
from pyomo_models.problems.parameters import Description
from pyomo_models.problems.periods import DAY
from pyomo_models.problems.units import PLAIN, Stated, Unit, currency_of, stated, unit_of_cell


def read_text(
    text: str, declared: Description, numbers: NumberReader, unit: Unit = PLAIN
) -> tuple[float | Stated, str]:
    """The value of text such as "20% a year", and any currency sign on its number.

    `unit` holds for whatever the text does not say itself.
    """
    number, tail = split_unit(text)
    value, numeral = numbers.read(number)
    own = unit_of_cell(tail, declared) if tail else PLAIN
    if numeral.currency and "money" in declared.unit:
        own = own._replace(currency=currency_of(numeral.currency))
    return in_unit(value, declared, own.before(unit), numeral.is_percent), numeral.currency


def in_unit(
    value: float, declared: Description, unit: Unit, is_share_already: bool = False
) -> float | Stated:
    """`is_share_already` is for a percentage that has been divided by 100."""
    if (unit.percent or is_share_already) and not declared.is_proportion:
        cure = (
            "; a share of the unit cost goes in holding_rate"
            if "holding_cost" in declared.name
            else ""
        )
        raise InputError(f"{declared.name} is in {declared.unit}, and cannot be a percentage{cure}")
    if unit.percent and not is_share_already:
        value = float(Decimal(repr(value)).scaleb(-2))
    return stated(value, unit)


def read_duration(duration: datetime.timedelta, declared: Description) -> Stated:
    if declared.time != 1:
        raise InputError(f"it holds the duration {duration}; format it as a number and retype it")
    return Stated(duration / datetime.timedelta(days=1), DAY)
