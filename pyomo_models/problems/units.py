"""What a cell, a heading or a flag says of a value's unit."""

import itertools
import re
from functools import lru_cache
from typing import Any, NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.messages import Message, reading_warnings
from pyomo_models.problems.parameters import Description
from pyomo_models.problems.periods import LETTERS, TIME_UNITS, Period, plain_letters, unit_named

PER = frozenset(("/", "per", "a", "an", "each", "every", "pro", "je", "par", "por", "al", "в"))
PERCENT = frozenset(("%", "pct", "percent", "percentage", "prozent"))
_SHARE = frozenset(("share", "fraction", "decimal", "ratio"))
_COUNTED = frozenset(("unit", "units", "item", "items", "pc", "pcs", "piece", "pieces", "ea"))
_COUNTED |= {"stuck", "stk", "unites", "unidades", "uds", "stuks", "in", "of", "calendar"}
#: The measures of goods that are not counted: for each kind, its units and the words for them.
_MEASURES = {
    "weight": {
        "g": "g|gr|gm|gms|grams?|grammes?",
        "kg": "kgs?|kilos?|kilograms?",
        "lb": "lbs?",
        "oz": "oz|ounces?",
        "tonnes": "tons?|tonnes?",
    },
    "volume": {
        "ml": "ml|millilit(er|re)s?",
        "cl": "cl",
        "litres": "l|ltrs?|lit(er|re)s?",
        "gallons": "gal|gallons?",
        "m³": "m3|cbm",
    },
    "number of containers": {
        "cases": "cases?|cartons?|box(es)?|crates?",
        "packs": "packs?",
        "pallets": "pallets?",
        "dozens": "doz|dozens?",
    },
}
_CURRENCIES = {"$": "$", "usd": "$", "€": "€", "eur": "€", "euro": "€", "£": "£", "gbp": "£"}
_CURRENCIES |= {"₹": "₹", "inr": "₹", "rs": "₹", "¥": "¥", "jpy": "¥", "cny": "¥", "rmb": "¥"}
_CURRENCIES |= {
    code.lower(): code
    for code in ("CHF", "CAD", "AUD", "NZD", "SEK", "NOK", "DKK", "PLN", "CZK", "BRL", "MXN", "ZAR")
}
_TOKEN = re.compile(r"m3|\d+(?:\.\d+)?|[^\W\d_]+|[%/^$€£₹¥]")
_FORTNIGHT = re.compile("fortnight(ly|s)?|biweekly")
_WORKING = frozenset(("working", "business", "work", "trading"))


class Unit(NamedTuple):
    period: Period | None = None
    #: True for percentages, False for plain shares, and None where it does not say.
    percent: bool | None = None
    #: Such as "kg". Counted goods have none.
    measure: str = ""
    currency: str = ""
    #: A warning about how the unit was read.
    warning: Message | None = None

    def __str__(self) -> str:
        share = {True: "%", False: "share", None: ""}[self.percent]
        return ", ".join(filter(None, [share, self.currency, self.measure, str(self.period or "")]))

    def before(self, other: "Unit") -> "Unit":
        """Return this unit, with `other` filling in what it leaves unsaid."""
        return Unit(
            self.period or other.period,
            other.percent if self.percent is None else self.percent,
            self.measure or other.measure,
            self.currency or other.currency,
            None if self.period else other.warning,
        )


PLAIN = Unit()


class Stated(NamedTuple):
    """A number with a unit of its own. Validation converts it."""

    value: float
    period: Period | None = None
    measure: str = ""
    currency: str = ""

    def __repr__(self) -> str:
        unit = Unit(self.period, None, self.measure, self.currency)
        return f"{self.value:.12g} ({unit})"


def stated(value: float, unit: Unit) -> float | Stated:
    if unit.period or unit.measure or unit.currency:
        return Stated(value, unit.period, unit.measure, unit.currency)
    return value


def number_of(value: Any) -> Any:
    return value.value if isinstance(value, Stated) else value


def tokens(text: str) -> list[str]:
    """A text's words, numbers and signs, in plain letters."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    spaced = plain_letters(re.sub("([²⁴]|(?<!m)³)", r"^\1", spaced))
    spaced = re.sub(r"(?<![a-z])p\.? ?a\b\.?", " per year ", spaced)
    return _TOKEN.findall(re.sub(r"per[ _]?cent(?![a-z])", " % ", spaced))


def is_unit_word(word: str) -> bool:
    known = word in PER or word in PERCENT or word in _COUNTED or word in _CURRENCIES
    return known or bool(measure_named(word) or unit_named(word))


def currency_of(sign: str) -> str:
    return _CURRENCIES.get(sign.lower(), sign)


def kind_of_measure(measure: str) -> str:
    return next(kind for kind, units in _MEASURES.items() if measure in units)


@lru_cache(maxsize=1024)
def unit_of_cell(text: str, declared: Description, *, is_flag: bool = False) -> Unit:
    """Read the unit after a number, or in `--unit`.

    Every word must make sense for the parameter.
    """
    words = tokens(text)
    exponent = None
    if len(words) > 2 and words[-2] == "^" and words[-1][0].isdigit():
        exponent, words = float(words[-1]), words[:-2]
    if words and words[-1] in LETTERS:
        words[-1] = LETTERS[words[-1]]
    times = _times(words)
    counts = {word for word, time in itertools.pairwise(words) if unit_named(time)}
    for word in words or [""]:
        is_count = word in counts and word[0].isdigit() and float(word) > 0
        if not (is_unit_word(word) or word in _SHARE or is_count) or re.search(r"[-+*=<>~]", text):
            raise InputError(
                f"{text.strip()!r} is not a known unit; a time is one of {', '.join(TIME_UNITS)}, "
                "as in 9 days, 400/day or 20% a year"
            )
    if len({period for period, _ in times}) > 1:
        raise InputError(f"{text.strip()!r} holds two units of time; restate it in one")
    if times and not declared.time:
        raise InputError(f"{declared.name} is in {declared.unit}, with no time; leave the time out")
    is_rate = any(is_per for _, is_per in times)
    power = exponent or (len(times) if len(times) > 1 else None)
    is_misfit = is_rate != (declared.time < 0) and (is_rate or not is_flag)
    if times and (is_misfit or (power and power != abs(declared.time) and not declared.shape)):
        example = (
            "9 days" if declared.time > 0 else "4/day" + (f"^{-declared.time}" if power else "")
        )
        raise InputError(
            f"{declared.name} is in {declared.unit}, which {text.strip()!r} is not; "
            f"write it as in {example.removesuffix('^1')}"
        )
    return _unit(words, times[0][0] if times else None, declared)


def unit_of_heading(label: str, declared: Description) -> Unit:
    """Read what a heading says of its unit, in any language. Other words are ignored."""
    words = tokens(label)
    if label == declared.name:
        # A parameter's own name holds no unit of time, and the words for those are slow to load.
        return _unit(words, None, declared)
    inside = match[1].strip() if (match := re.search(r"[(\[（](.*)[)\]）]", label)) else ""
    # Alone in brackets, a letter is more often a paper's symbol: h is the holding cost.
    is_duration = declared.time > 0 and inside in ("h", "d", "w", "y")
    if words[-1:] and words[-1] in LETTERS and (is_duration or PER.intersection(words[-2:-1])):
        words[-1] = LETTERS[words[-1]]
    times = [period for period, _ in _times(words)]
    times += [Period("week", 2) for word in words if _FORTNIGHT.fullmatch(word)]
    if declared.time:
        times += [
            Period(u) for w in words if not unit_named(w) if (u := unit_named(w, joined=True))
        ]
    # In "daily sales, last 30 days", the 30 days are only what the average was taken over.
    periods = {period for period in times if period.times == 1} or set(times)
    if len(periods) > 1 and declared.time:
        raise InputError(
            f"{label!r} names two units of time; choose with --unit {declared.name}=UNIT"
        )
    warning = None
    if periods and not declared.time:
        warning = reading_warnings.HEADING_NAMES_A_TIME(label=label, name=declared.name)
    elif periods and _WORKING.intersection(words):
        warning = reading_warnings.CALENDAR_TIME_ASSUMED(label=label)
    elif not periods and _hides_a_time(words, tokens(inside), declared):
        warning = reading_warnings.UNKNOWN_UNIT_OF_TIME(label=label, name=declared.name)
    period = next(iter(periods), None) if declared.time else None
    # A single letter is a measure only in brackets and lower case: L is the lead time.
    words = [word for word in words if len(word) > 1 or not word.isalpha() or word == inside]
    return _unit(words, period, declared)._replace(warning=warning)


def _times(words: list[str]) -> list[tuple[Period, bool]]:
    """Return each period among the words, and whether it is the denominator of a rate."""
    times = []
    for k, word in enumerate(words):
        if unit := unit_named(word):
            before = words[k - 1] if k else ""
            is_counted = before[:1].isdigit() and 0 < float(before) < 1000
            is_per = word.endswith("ly") or word == "annual" or bool(PER.intersection(words[:k]))
            times.append((Period(unit, float(before) if is_counted else 1.0), is_per))
    return times


def _hides_a_time(words: list[str], inside: list[str], declared: Description) -> bool:
    """Whether a heading has an unknown word where a unit of time would stand."""
    suspects = inside if declared.time > 0 else []
    if declared.time < 0:
        suspects = [word for per, word in itertools.pairwise(words) if per in PER]
    usual = ("time", "period", "avg", "average", "mean")
    return any(
        len(w) > 1 and w.isalpha() and not is_unit_word(w) for w in suspects if w not in usual
    )


def _unit(words: list[str], period: Period | None, declared: Description) -> Unit:
    percent = True if PERCENT.intersection(words) else None
    if not percent and _SHARE.intersection(words) and declared.is_proportion:
        percent = False
    # In "units per case" the goods are counted, and in "price per kg" they are weighed.
    own = words if "money" in declared.unit else words[: _first_per(words)]
    is_counted = (
        _COUNTED.difference(("in", "of")).intersection(own) and "money" not in declared.unit
    )
    measures = (
        []
        if is_counted or "unit" not in declared.unit
        else list(filter(None, map(measure_named, own)))
    )
    # The heading of a pack size speaks of packs and cases without being measured in them.
    if declared.name == "pack_size":
        measures = [m for m in measures if kind_of_measure(m) != "number of containers"]
    currencies = [_CURRENCIES[word] for word in words if word in _CURRENCIES]
    currency = currencies[-1] if currencies and "money" in declared.unit else ""
    return Unit(period, percent, measures[-1] if measures else "", currency)


def _first_per(words: list[str]) -> int:
    return next((k for k, word in enumerate(words) if word in PER), len(words))


@lru_cache(maxsize=1024)
def measure_named(word: str) -> str:
    """Return the usual name of a weight, a volume or a container, or "" for any other word."""
    spellings = (pair for units in _MEASURES.values() for pair in units.items())
    return next((unit for unit, pattern in spellings if re.fullmatch(pattern, word)), "")
