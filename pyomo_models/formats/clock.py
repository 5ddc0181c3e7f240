"""Reads times of day, and finds the trading day to which each belongs."""

import datetime
import re
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from pyomo_models.common.arrays import Indices, numbered_values
from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, label_of

MINUTES_IN_A_DAY = 1440
_TIME = re.compile(
    r"(?i)(?P<hour>\d{1,2}):(?P<minute>\d\d)(:\d\d([.,]\d+)?)?\s*((?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<utc>z\b|utc|gmt)?\s*((?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?\b)?"
)
#: The clocks of every zone change at a multiple of this many minutes in UTC.
_QUARTER = 15


class ClockTime(NamedTuple):
    #: The minutes since midnight, and those by which that clock is ahead of UTC, if it says.
    minute: int
    offset: int | None = None


def read_time(cell: Cell) -> ClockTime | None:
    """Read a time of day, with or without a date before it."""
    if isinstance(cell, datetime.datetime | datetime.time):
        ahead = cell.utcoffset()
        offset = None if ahead is None else round(ahead.total_seconds() / 60)
        return ClockTime(60 * cell.hour + cell.minute, offset)
    found = _TIME.search(label_of(cell)[:80])
    if not found or int(found["hour"]) > 24 or int(found["minute"]) > 59:
        return None
    hour, offset = int(found["hour"]), 0 if found["utc"] else None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    if found["sign"]:
        offset = int(found["sign"] + "1") * (60 * int(found["hours"]) + int(found["minutes"] or 0))
    return ClockTime(60 * hour + int(found["minute"]), offset)


def start_of_day(text: str) -> int:
    """Read `--day-starts` as minutes since midnight."""
    time = read_time(text if ":" in text else re.sub(r"^\s*\d+", r"\g<0>:00", text))
    is_whole = re.fullmatch(r"(?i)\s*\d\d?(:\d\d){0,2}\s*([ap]m)?\s*", text)
    if not (time and is_whole and time.minute <= MINUTES_IN_A_DAY / 2):
        raise InputError(f"--day-starts is {text!r}; give a time until noon, such as 04:00")
    return time.minute


@cache
def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name.strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"--time-zone is {name!r}; give a name such as America/Phoenix or Europe/Berlin"
        ) from None


def offsets_in(zone: ZoneInfo, moments: Indices) -> Indices:
    """Return the minutes by which a zone is ahead of UTC at each moment.

    A moment is counted in minutes of UTC, from the start of the day whose ordinal is 0.
    """
    first = int(moments.min()) // _QUARTER
    quarters, codes = numbered_values(moments // _QUARTER - first)
    offsets = []
    for quarter in quarters.tolist():
        day, minute = divmod((first + quarter) * _QUARTER, MINUTES_IN_A_DAY)
        midnight = datetime.datetime.fromordinal(day).replace(tzinfo=datetime.UTC)
        local = (midnight + datetime.timedelta(minutes=minute)).astimezone(zone)
        offsets.append((local.utcoffset() or datetime.timedelta()) // datetime.timedelta(minutes=1))
    return np.array(offsets)[codes]
