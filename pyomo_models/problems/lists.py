"""Lists and dates, as a document holds them or as they are typed into one cell."""

import datetime
import json
import re
import reprlib
from functools import lru_cache
from typing import Any

from pyomo_models.errors import InputError

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def as_list(name: str, given: object) -> list[Any]:
    """Return a value as a list. Text is JSON, or numbers between spaces, semicolons or commas."""
    if isinstance(given, str) and given.lstrip().startswith("["):
        try:
            return json.loads(given)
        except (ValueError, RecursionError):
            raise InputError(
                f"{name} is {reprlib.repr(given)}, which is no JSON list", about=[name]
            ) from None
    if isinstance(given, str):
        words = re.split(r",?[\s;]+", given.strip())
        is_comma_list = len(words) == 1 and not re.fullmatch(r"\d+,\d+|\d{1,3}(,\d{3})+", given)
        return given.strip().split(",") if is_comma_list else words
    # NumPy's and pandas' arrays and scalars become Python's own.
    plain = given.tolist() if hasattr(given, "tolist") else given
    return list(plain) if isinstance(plain, list | tuple | range) else [plain]


def numbers_in(name: str, given: object, least: float = 0.0) -> tuple[float, ...]:
    entries = as_list(name, given)
    if all(type(entry) is float and least <= entry < 1e15 for entry in entries):
        return tuple(entries)
    numbers = []
    for place, entry in enumerate(entries, start=1):
        try:
            number = float(None if isinstance(entry, bool) else entry)  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            number = -1.0
        if not least <= number < 1e15:
            raise InputError(
                f"{name} has {reprlib.repr(entry)} in place {place}; give numbers >= {least:g} "
                "with a decimal point, and spaces between them",
                about=[name],
            )
        numbers.append(number)
    return tuple(numbers)


@lru_cache(maxsize=256)
def weekdays_in(text: str, name: str = "delivery_days") -> frozenset[int]:
    """Read text such as "Mon Thu" or "Mon-Fri" as weekdays, with Monday as 0."""
    days: set[int] = set()
    for word in re.split(r"[\s,;/&+]+", re.sub(r"\s*[-–]\s*", "-", text.strip().lower())):
        ends = [
            [k for k, day in enumerate(WEEKDAYS) if len(part) > 1 and day.startswith(part)]
            for part in word.rstrip(".").split("-")
        ]
        if len(ends) > 2 or not all(ends):
            raise InputError(
                f"{name} has {word!r}; name days as in Mon Thu, or Mon-Fri", about=[name]
            )
        first, last = ends[0][0], ends[-1][0]
        days |= {(first + k) % 7 for k in range((last - first) % 7 + 1)}
    return frozenset(days)


def date_in(name: str, given: object) -> datetime.date:
    try:
        return datetime.datetime.fromisoformat(str(given).strip()).date()
    except ValueError:
        raise InputError(
            f"{name} is {reprlib.repr(given)}; write a date as 2025-01-31", about=[name]
        ) from None
