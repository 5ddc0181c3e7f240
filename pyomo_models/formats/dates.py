"""Reads dates and periods as people write them.

Text that could be two different days is refused.
"""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.problems.periods import plain_letters, unit_named

_MONTHS = (
    "jan(uary?|vier|v|uari|eiro)?|ene(ro)?|gen(naio)?",
    "feb(ruary?|ruari|rero|braio)?|fev(rier|r|ereiro)?",
    "mar(ch|z|s|zo|co)?|mrz|mrt|maart|maerz",
    "apr(il|ile)?|avr(il)?|abr(il)?",
    "may|mai|mayo|mei|maio|mag(gio)?",
    "jun(e|i|io|ho)?|juin|giu(gno)?",
    "jul(y|i|io|ho)?|juil(let)?|lug(lio)?",
    "aug(ust|ustus)?|aout|ago(sto)?",
    "sep(t|tember|tembre|tiembre)?|set(tembre|embro)?",
    "o[ck]t(ober|obre|ubre)?|ott(obre)?|out(ubro)?",
    "nov(ember|embre|iembre|embro)?",
    "de[cz](ember|embre|embro)?|dic(iembre|embre)?",
)
_MONTH = "|".join(f"(?P<m{k}>{words})" for k, words in enumerate(_MONTHS, start=1))
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_WEEKDAY = re.compile(rf"^({'|'.join(_WEEKDAYS)})(s|rs?|day|sday|nesday|rsday|urday)?\b")
#: A time of day, with whatever follows it. Its group is a year at the very end, as C writes it.
TIME_OF_DAY = r"[T ,]+\d{1,2}:\d\d.*?( (?:19|20)\d\d)?$"
_SHORT = {"d": "day", "w": "week", "kw": "week", "cw": "week", "m": "month", "q": "quarter"}
_FILLER_WORDS = frozenset(("st", "nd", "rd", "th", "of", "de", "er", "年", "日", "fy"))
_PER_YEAR = {"month": 12, "quarter": 4}
#: Spreadsheets count days from this date, and these counts are the years 1954 to 2119.
_SERIAL_START, _SERIALS = datetime.date(1899, 12, 30).toordinal(), range(20_000, 80_000)


class CalendarPeriod(NamedTuple):
    """A day, week, month, quarter or year. Consecutive ones have consecutive numbers."""

    unit: str
    number: int
    #: Whether it is on the calendar. "Week 7" and a month with no year are only counted.
    is_dated: bool = True

    def __str__(self) -> str:
        if not self.is_dated or self.unit == "year":
            return f"{self.unit} {self.number}"
        if self.unit == "week":
            return "{}-W{:02}".format(*self.first_day.isocalendar())
        if self.unit == "quarter":
            return f"{self.number // 4}-Q{self.number % 4 + 1}"
        return self.first_day.isoformat()[: 10 if self.unit == "day" else 7]

    @property
    def first_day(self) -> datetime.date:
        if self.unit in ("day", "week"):
            return datetime.date.fromordinal(
                self.number if self.unit == "day" else 7 * self.number + 1
            )
        year, part = divmod(self.number, each := _PER_YEAR.get(self.unit, 1))
        return datetime.date(year, part * 12 // each + 1, 1)

    @property
    def last_day(self) -> datetime.date:
        return self._replace(number=self.number + 1).first_day - datetime.timedelta(1)


def month_named(word: str) -> int | None:
    """`word` is in plain letters."""
    month = re.fullmatch(_MONTH, word)
    return int((month.lastgroup or "")[1:]) if month else None


def weekday_named(word: str) -> int | None:
    """`word` is in plain letters, and Monday is 0."""
    day = _WEEKDAY.fullmatch(word)
    return _WEEKDAYS.index(day[1]) if day else None


def is_date(cell: Cell) -> bool:
    """Whether a cell can only be a date or a period, and not a plain number."""
    if isinstance(cell, str) and not re.fullmatch(r"[\d ]*[.,]?\d*|.{41,}", cell.strip()):
        return any(read_date(cell, order) for order in ("dmy", "mdy"))
    return isinstance(cell, datetime.date | CalendarPeriod)


def read_dates(
    cells: Sequence[Cell],
    order: str | None,
    unit: str | None,
    order_elsewhere: Callable[[], str | None] = lambda: None,
) -> list[CalendarPeriod | None]:
    """Return each cell's period, or None for a cell that is no date.

    With no `order`, the cells settle whether the day or the month comes first. If they leave it
    open, dotted dates put the day first, and `order_elsewhere` is asked about any others.
    `unit` says what plain numbers count.
    """
    if order:
        return [read_date(cell, order, unit) for cell in cells]
    day_first = [read_date(cell, "dmy", unit) for cell in cells]
    in_doubt = [k for k, cell in enumerate(cells) if depends_on_order(cell)]
    readings = {"dmy": day_first}
    for other in ("mdy", "ymd"):
        readings[other] = list(day_first)
        for k in in_doubt:
            readings[other][k] = read_date(cells[k], other, unit)
    fitting_only = {
        order: [k for k in in_doubt if readings[order][k] and not readings[other][k]]
        for order, other in (("dmy", "mdy"), ("mdy", "dmy"))
    }
    if all(fitting_only.values()):
        one, other = (repr(cells[found[0]]) for found in fitting_only.values())
        raise InputError(f"{one} has its day first and {other} its month; write all dates one way")
    settled = "mdy" if fitting_only["mdy"] else "dmy"
    rivals = [] if any(fitting_only.values()) else ["mdy"]
    # 25-01-13 may have its year first, if that puts the dates closer together.
    is_short = all(readings["ymd"][k] for k in in_doubt)
    if is_short and _span(readings["ymd"]) < _span(readings[settled]):
        rivals.append("ymd")
    if all(_is_dotted(cells[k]) for k in in_doubt):
        return readings[settled]
    for rival, k in ((rival, k) for rival in rivals for k in in_doubt):
        if readings[rival][k] != readings[settled][k]:
            if rivals == ["mdy"] and (shown := order_elsewhere()):
                return readings[shown]
            raise InputError(
                f"{cells[k]!r} could be {readings[settled][k]} or {readings[rival][k]}, and no "
                f"other date settles it; give --date-order {settled} or --date-order {rival}"
            )
    return readings[settled]


def orders_shown(cells: Sequence[Cell]) -> set[str]:
    """Return the orders that some of these dates can only be in. Dotted ones have their own."""
    orders: set[str] = set()
    for cell in cells:
        if depends_on_order(cell) and not _is_dotted(cell):
            fitting = [order for order in ("dmy", "mdy") if read_date(cell, order)]
            orders.update(fitting if len(fitting) == 1 else ())
    return orders


def _is_dotted(cell: Cell) -> bool:
    return bool(re.search(r"\d\. ?\d\d?\. ?\d", str(cell)))


def read_date(cell: Cell, order: str, unit: str | None = None) -> CalendarPeriod | None:
    if isinstance(cell, datetime.date):
        return CalendarPeriod("day", cell.toordinal())

    if isinstance(cell, CalendarPeriod):
        return cell
    numbers, words = _parts(cell)
    try:
        if not words:
            return _from_numbers(numbers, order, unit)
        if len(words) > 1:
            return None
        if month := month_named(words[0]):
            return _with_month(month, numbers)
        named = _SHORT.get(words[0]) or unit_named(words[0], joined=len(words[0]) == 1)
        if named == "month" and len(numbers) == 3:
            return _from_numbers(numbers, "ymd", None)
        return _counted(named, numbers) if named else None
    except (ValueError, OverflowError):
        return None


def _parts(cell: Cell) -> tuple[list[str], list[str]]:
    text = re.sub(TIME_OF_DAY, r"\1", label_of(cell)[:60])
    text = _WEEKDAY.sub("", plain_letters(text))
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text)
    words = [part for part in parts if not part.isdigit() and part not in _FILLER_WORDS]
    return [part for part in parts if part.isdigit()], words


def depends_on_order(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return False
    numbers, words = _parts(cell)
    return not words and len(numbers) == 3 and len(numbers[0]) <= 2


def _from_numbers(numbers: list[str], order: str, unit: str | None) -> CalendarPeriod | None:
    if len(numbers) == 3:
        places = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
        is_short = order != "ymd" or len(numbers[2]) <= 2
        return _day(places["y"], int(places["m"]), places["d"]) if is_short else None
    if len(numbers) == 2:
        is_dated = any(len(number) == 4 for number in numbers)
        return (
            _counted(unit if unit in ("week", "quarter") else "month", numbers)
            if is_dated
            else None
        )
    if len(numbers) != 1:
        return None
    (digits,) = numbers
    if len(digits) == 8:
        return _day(digits[:4], int(digits[4:6]), digits[6:])
    if len(digits) == 6:
        return _from_numbers([digits[:4], digits[4:]], order, unit)
    if int(digits) in _SERIALS:
        return CalendarPeriod("day", _SERIAL_START + int(digits))
    if 1900 <= int(digits) <= 2200 and unit in (None, "year"):
        return CalendarPeriod("year", int(digits))
    return CalendarPeriod(unit, int(digits), False) if unit else None


def _with_month(month: int, numbers: list[str]) -> CalendarPeriod | None:
    if len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _day(year, month, day)
    if len(numbers) == 1:
        return CalendarPeriod("month", 12 * _year(numbers[0]) + month - 1)
    return None if numbers else CalendarPeriod("month", month, False)


def _counted(unit: str, numbers: list[str]) -> CalendarPeriod | None:
    """Read a numbered period, such as week 7, 2025-W07 or Q3 2025."""
    if len(numbers) == 1:
        return CalendarPeriod(unit, int(numbers[0]), unit == "year" and len(numbers[0]) == 4)
    if len(numbers) == 3 and unit == "week":
        return CalendarPeriod("day", datetime.date.fromisocalendar(*map(int, numbers)).toordinal())
    if len(numbers) != 2:
        return None
    year, count = numbers if len(numbers[0]) == 4 else numbers[::-1]
    if unit == "week":
        monday = datetime.date.fromisocalendar(_year(year), int(count), 1)
        return CalendarPeriod(unit, monday.toordinal() // 7)
    if 1 <= int(count) <= _PER_YEAR.get(unit, 0):
        return CalendarPeriod(unit, _PER_YEAR[unit] * _year(year) + int(count) - 1)
    return None


def _day(year: str, month: int, day: str) -> CalendarPeriod:
    return CalendarPeriod("day", datetime.date(_year(year), month, int(day)).toordinal())


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 70 else 1900)
    if not 1900 <= int(digits) <= 2200:
        raise ValueError(digits)
    return int(digits)


def _span(periods: Sequence[CalendarPeriod | None]) -> float:
    numbers = [period.number for period in periods if period]
    return max(numbers) - min(numbers) if numbers else float("inf")
