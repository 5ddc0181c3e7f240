"""Numbers as people type them. What could mean two things is settled by evidence, or refused."""

import re
import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from pyomo_models.errors import InputError

_LOOKALIKES = str.maketrans("−–－\xa0\u202f\u2009’‘％．，", "---   ''%.,")
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060]")
_CURRENCY = (
    r"[A-Z]{0,2}\$|[£¤¥\u20a0-\u20c0￥]|Rs\.?|kr\.?|Fr\.|zł|Kč|Ft|R|RM|Rp"
    r"|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR"
)
_NUMBER = re.compile(
    rf"""'?(?P<open>\()?\ *(?P<sign>[-+])?\ *(?P<before>{_CURRENCY})?\ *(?P<inner>[-+(])?\ *
    (?P<digits>[.,]?\d(?:[\d.,'\ ]*[\d.,])?)(?:[eE](?P<exponent>[-+]?\d{{1,4}}))?
    \ *(?:(?P<percent>%)|(?P<after>{_CURRENCY}))?\ *(?P<close>[-)])?""",
    re.VERBOSE,
)
_SPACED = re.compile(r"\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?")
_UNGROUPED = re.compile(r"\d*\.?\d*")
# The second alternative is the Indian grouping, 12,34,567.
_GROUPED = re.compile(r"(?:[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?")
_SWAPPED = str.maketrans(".,", ",.")
#: This matches the usual cell, which can only mean one number.
_EVIDENT = re.compile(r"\d+\.(?:\d{4,}|\d\d?)|0\.\d+|\d+", re.ASCII).fullmatch


_UNIT_START = re.compile(r"/|[^\W\d_]+")


class Numeral(NamedTuple):
    #: The numeral's value under each decimal mark that it fits.
    readings: Mapping[str, float]
    is_percent: bool = False
    currency: str = ""


# A column repeats its cells, such as "3 days", from row to row.
@lru_cache(maxsize=4096)
def parse_numeral(text: str) -> Numeral | None:
    text = _INVISIBLE.sub("", text.translate(_LOOKALIKES)).strip()
    match = _NUMBER.fullmatch(text) if len(text) < 100 else None
    if not match:
        return None
    marks = "".join(match[part] or "" for part in ("open", "sign", "inner", "close"))
    if marks not in ("", "+", "-", "()") or (match["before"] and match["percent"]):
        return None
    sign, digits = "" if marks in ("", "+") else "-", match["digits"]
    exponent = int(match["exponent"] or 0)
    if match["percent"]:
        exponent -= 2
    may_group = not match["exponent"]
    if _SPACED.fullmatch(digits):
        digits, may_group = re.sub("[ ']", "", digits), False
    readings = {
        mark: float(f"{sign}{written.replace(',', '')}e{exponent}")
        for mark, written in ((".", digits), (",", digits.translate(_SWAPPED)))
        if _UNGROUPED.fullmatch(written) or (may_group and _GROUPED.fullmatch(written))
    }
    currency = match["before"] or match["after"] or ""
    return Numeral(readings, bool(match["percent"]), currency) if readings else None


@lru_cache(maxsize=4096)
def split_unit(text: str) -> tuple[str, str]:
    """Cut "20% a year" into its number and its unit. Other text stays whole."""
    if len(text) < 100 and not parse_numeral(text):
        for word in reversed(list(_UNIT_START.finditer(text))):
            if parse_numeral(number := text[: word.start()]):
                return number, text[word.start() :]
    return text, ""


def has_unit(text: str) -> bool:
    """Whether it is a number with a unit or a percent sign."""
    number, tail = split_unit(text)
    return bool(tail or ("%" in text and parse_numeral(number)))


@dataclass
class NumberReader:
    """Reads one file's numbers under one convention."""

    #: The decimal mark, if the user has named it.
    decimal: str | None = None
    #: Whether the format makes 1.234 a decimal unless the file shows otherwise.
    presumes_point: bool = True
    #: All the file's numbers as text. They are only looked at if one is ambiguous.
    texts: Callable[[], Iterable[str]] = tuple

    def evident(self, text: str) -> float | None:
        """The value of a plain number, quickly."""
        return float(text) if self.decimal != "," and _EVIDENT(text) else None

    def read(self, text: str) -> tuple[float, Numeral]:
        numeral = parse_numeral(text)
        if numeral is None:
            raise _refusal(text, "is not a finite number; give one, or leave it empty")
        readings = numeral.readings
        if self.decimal and self.decimal not in readings:
            raise _refusal(text, f"does not fit --decimal '{self.decimal}'; retype it")
        if self.decimal or len(set(readings.values())) == 1:
            return readings[self.decimal or next(iter(readings))], numeral
        if mark := self._settled_mark(has_point="." in text):
            return readings[mark], numeral
        raise _refusal(
            text,
            f"could be {readings['.']:g} or {readings[',']:g}; "
            "settle it with --decimal point or --decimal comma",
        )

    def _settled_mark(self, *, has_point: bool) -> str | None:
        """Return the decimal mark that the file's other numbers show, or None if they do not."""
        points, commas = self._evidence
        if has_point and self.presumes_point and not points:
            # One stray 0,5 must not turn a file's 1.234 into a thousand, but a 1.234,5 does.
            if not commas:
                return "."
            return "," if any("." in text for text in commas) else None
        if bool(points) == bool(commas):
            return None
        return "." if points else ","

    @cached_property
    def _evidence(self) -> tuple[list[str], list[str]]:
        """The numbers that only a decimal point fits, and those that only a comma does."""
        fitting: dict[str, list[str]] = {".": [], ",": []}
        for text in self.texts():
            if _EVIDENT(text):
                if "." in text:
                    fitting["."].append(text)
            elif (numeral := parse_numeral(split_unit(text)[0])) and len(numeral.readings) == 1:
                fitting[next(iter(numeral.readings))].append(text)
        return fitting["."], fitting[","]


def _refusal(text: str, reason: str) -> InputError:
    return InputError(f"{reprlib.repr(text.strip())} {reason}")
