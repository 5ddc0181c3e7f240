"""Stock that is counted again and again. Only the latest count holds, and never the sum."""

import datetime
import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from enum import Enum

from pyomo_models.formats.cells import label_of
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.dated.stock.file import StockFile
from pyomo_models.inputs.dated.stock.row import StockRow

_TIME = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?\s*([ap]m)?", re.IGNORECASE)


class Dating(Enum):
    """What the dates of a stock list's rows mean."""

    NONE = "it has none that matter"
    COUNTS = "each is a count of all the stock"
    LIKELY_COUNTS = "they look like counts, but the headings do not say so"
    SEPARATE = "each row is other stock, so they add up"


def dating_of(file: StockFile) -> Dating:
    """The rows are counts if most list stock that another row lists for another time."""
    roles = file.roles
    if "counted" not in roles.columns:
        return Dating.NONE
    if "counted" in roles.mapped:
        return Dating.COUNTS
    times: dict[Hashable, set[Hashable]] = defaultdict(set)
    keys = [_identity(file, row) for row in file.rows]
    for key, row in zip(keys, file.rows, strict=True):
        times[key].add(row.cells.get("counted"))
    repeated = sum(len(times[key]) > 1 for key in keys)
    has_lots = bool({"lot", "expires", "arrives", "made", "age"} & roles.columns.keys())
    is_headed_so = roles.is_count_date or roles.is_stock_level
    if not repeated or (has_lots and 2 * repeated < len(keys)):
        if len(file.dates_read["counted"]) == 1 and roles.is_count_date:
            return Dating.COUNTS
        # One date on every row is that of the count, which the orders placed can carry forward.
        days = set(filter(None, file.dates_read["counted"].values()))
        if file.reading.orders_placed and not has_lots and len(days) == 1:
            return Dating.COUNTS
        return Dating.SEPARATE if is_headed_so else Dating.NONE
    if is_headed_so:
        return Dating.COUNTS
    # Movements in and out have signs, and counts seldom do.
    has_signs = any(label_of(row.cells.get("quantity")).startswith("-") for row in file.rows)
    return Dating.SEPARATE if has_signs else Dating.LIKELY_COUNTS


def count_date(row: StockRow) -> datetime.date | None:
    if "counted" not in row.cells:
        return None
    date = row.date("counted")
    if not (date and date.is_dated):
        raise row.fault(
            "counted", f"{label_of(row.cells['counted'])!r} is no date; write it as in 2025-01-31"
        )
    return date.first_day


def latest_count(file: StockFile, rows: Sequence[StockRow]) -> list[StockRow]:
    """Return one item's rows of the latest count on each shelf.

    Counts after `--today` come last.
    """
    shelves: dict[Hashable, list[StockRow]] = defaultdict(list)
    for row in rows:
        shelves[tuple(row.shelf.values())].append(row)
    latest, today = [], file.reading.stock_day or file.reading.start_date
    for own in shelves.values():
        days = [count_date(row) for row in own]
        known = sorted(filter(None, days))
        by_today = [day for day in known if today is None or day <= today]
        chosen = by_today[-1] if by_today else next(iter(known), None)
        # A row with no date, such as one for an order under way, is in no count.
        on_that_day = [row for row, day in zip(own, days, strict=True) if day in (chosen, None)]
        last_times: dict[Hashable, int] = {}
        for row in on_that_day:
            last_times[_identity(file, row)] = max(
                _seconds(row), last_times.get(_identity(file, row), 0)
            )
        latest += [row for row in on_that_day if _seconds(row) == last_times[_identity(file, row)]]
    return latest


def _identity(file: StockFile, row: StockRow) -> Hashable:
    """Return what tells a row's stock from other stock, whenever it is counted."""
    lot = (row.cells.get(role) for role in ("lot", "arrives", "made", "age"))
    expiry: Hashable = row.date("expires")
    # The days that a lot has left change from one count to the next.
    if expiry is None and not ("lot" in row.cells or file.has_time_left):
        expiry = row.cells.get("expires")
    return label_key(row.name), *row.shop.values(), *row.shelf.values(), *lot, expiry


def _seconds(row: StockRow) -> int:
    """Return the time of day of a count, or 0 if it has none."""
    if not (match := _TIME.search(label_of(row.cells.get("counted")))):
        return 0
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + (12 if match[4].lower() == "pm" else 0)
    return 3600 * hours + 60 * int(match[2]) + int(match[3] or 0)
