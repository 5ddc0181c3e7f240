"""Numbers and times as people read them."""

import math
from collections.abc import Iterable

from pyomo_models.problems.periods import DAY, Period

#: A time is shown in the first of these units in which it is below the given number.
_READABLE = (("minute", 60), ("hour", 24), ("day", 730), ("year", math.inf))


def amount(value: float, digits: int = 6, *, grouped: bool = False) -> str:
    """A number to so many significant digits, with no exponent at everyday sizes."""
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    separator = "," if grouped else ""
    text = f"{value:{separator}.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def precise(value: float) -> str:
    return amount(value, 8)


def rounded(value: float) -> str:
    """Write at least three significant digits, and no fraction of a large number."""
    return amount(value, 3, grouped=True)


def money(value: float) -> str:
    return f"{value:,.2f}" if 1 <= abs(value) < 100 else rounded(value)


def cents(value: float) -> str:
    """Write money for a column, in which all amounts have the same decimals."""
    return f"{value:,.2f}"


def quantity(value: float) -> str:
    """Write an amount of goods: a whole one in full, and a weight to two decimals."""
    if abs(value - round(value)) < 1e-6:
        return f"{round(value):,}"
    return f"{value:,.2f}" if abs(value) >= 0.1 else amount(value, 2)


def percent(share: float) -> str:
    """Write a share to a tenth of a percent, or more finely where that would round it up to all."""
    return f"{share:.2%}" if 0.9995 <= share < 0.99995 else f"{share:.1%}"


def counted(value: float, noun: str = "unit", *, exact: bool = False) -> str:
    number = amount(value, 9 if exact else 2, grouped=True)
    return f"{number} {noun}" if number == "1" else f"{number} {noun}s"


def duration(time: float, time_unit: str | None, digits: int = 2) -> str:
    """Write a time in a readable unit, such as "17 days"."""
    if time_unit is None:
        return f"{rounded(time)} time units"
    lengths = (
        (unit, time * Period(time_unit).over(Period(unit)), most) for unit, most in _READABLE
    )
    unit, length = next((u, length) for u, length, most in lengths if round(length, 1) < most)
    return counted(float(amount(length, digits)), unit, exact=True) if time else "0 days"


def every(time: float, time_unit: str | None) -> str:
    length = duration(time, time_unit)
    return f"every {length.removeprefix('1 ') if time_unit else length}"


def per(time_unit: str | None) -> str:
    """Such as "a year"."""
    if time_unit is None:
        return "per unit time"
    return "an hour" if time_unit == "hour" else f"a {time_unit}"


def in_days(time: float | None, time_unit: str | None) -> float | None:
    """Convert a time to days, or return it as it is if its unit is not known."""
    return time * Period(time_unit).over(DAY) if time and time_unit else time


def axis_unit(longest: float, time_unit: str | None) -> tuple[float, str]:
    """Return the factor for times on an axis, and the unit that then ends its label."""
    if time_unit is None:
        return 1.0, ""
    is_short = time_unit in ("week", "month", "year") and (in_days(longest, time_unit) or 0) < 730
    unit = "day" if is_short else time_unit
    return Period(time_unit).over(Period(unit)), f" ({unit}s)"


def some_of(things: Iterable[object], most: int = 8) -> str:
    """Such as "a, b, c and 12 more"."""
    texts = list(map(str, things))
    return ", ".join(texts[:most]) + (
        f" and {len(texts) - most:,} more" if len(texts) > most else ""
    )
