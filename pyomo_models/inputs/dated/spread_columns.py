"""Finds the columns that give a forecast's spread: its deviation, an interval, or quantiles.

The ends of an interval are quantiles too. Two quantiles x and y, at the standard normal's z_x and
z_y, give the deviation (y − x)/(z_y − z_x). With only one, the forecast stands for the median.
"""

import re
from collections.abc import Collection, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.errors import InputError
from pyomo_models.formats.words import spread_words
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.dialects import dialects
from pyomo_models.inputs.schema.matcher import chosen_columns, fits, fitting

#: An interval is assumed to hold this share of demand, if nothing says what it holds.
USUAL_COVERAGE = 0.8
_END = re.compile(r"(?P<stem>.*?)\b(?:(?P<low>lo|low|lower|lwr)|hi|high|upper|upr)\b(?P<rest>.*)")


class Quantile(NamedTuple):
    column: int
    share: float


class SpreadColumns(NamedTuple):
    """Either a column of deviations, or one or two quantiles."""

    deviation: int | None = None
    is_variance: bool = False
    quantiles: Sequence[Quantile] = ()
    #: The heading of an interval whose share of demand had to be assumed, and that share.
    assumed: tuple[str, float] | None = None

    @property
    def roles(self) -> dict[int, str]:
        if self.deviation is not None:
            return {self.deviation: "forecast_sd"}
        return {column: "lower" if share < 0.5 else "upper" for column, share in self.quantiles}

    def described(self, labels: Sequence[str]) -> str:
        if self.deviation is not None:
            return (
                f"its {'variance' if self.is_variance else 'spread'} is {labels[self.deviation]!r}"
            )
        named = (f"{labels[column]!r} ({100 * share:g}%)" for column, share in self.quantiles)
        return f"its spread comes from the quantiles {' and '.join(named)}"

    def variances(self, forecast: Floats, values: Sequence[Floats]) -> Floats:
        """`values` are those of the columns in `roles`. What gives no spread becomes NaN."""
        values = [np.where(np.isfinite(own), own, np.nan) for own in values]
        if self.deviation is not None:
            spread = np.where(values[0] >= 0, values[0], np.nan)
            return spread if self.is_variance else spread**2
        scores = [NormalDist().inv_cdf(share) for _, share in self.quantiles]
        median = np.where(np.isfinite(forecast), forecast, np.nan)
        deviation = (values[-1] - median) / scores[-1]
        if len(scores) == 2:
            # A lower end of exactly 0 was cut off there, and would make the spread too small.
            between = (values[1] - values[0]) / (scores[1] - scores[0])
            deviation = np.where(values[0] == 0, np.fmax(deviation, between), between)
        return np.where(deviation >= 0, deviation**2, np.nan)


def spread_columns(
    labels: Sequence[str], free: Collection[int], forecast: int, reading: Reading
) -> SpreadColumns | None:
    """`free` are the columns with no other role, and `forecast` is that of the forecast."""
    chosen = {
        role: next(iter(chosen_columns(labels, role, reading.columns, "forecast")), None)
        for role in ("forecast_sd", "lower", "upper")
    }
    if chosen["forecast_sd"] is not None:
        return SpreadColumns(chosen["forecast_sd"])
    if ends := [(k, role == "lower") for role, k in chosen.items() if k is not None]:
        return _interval(labels, ends, reading)
    words = {k: spread_words(labels[k]) for k in free if not fits(labels[k], "of_something_else")}
    # Beside the forecasts of several models, only the columns of the chosen one count.
    prefix = f"{spread_words(labels[forecast])} "
    own = {k: text for k, text in words.items() if text.startswith(prefix)}
    if found := _recognised(labels, own, reading):
        return found
    unprefixed = {k: text for k, text in words.items() if not _is_anothers(k, words)}
    return _recognised(labels, unprefixed, reading)


def _is_anothers(column: int, words: dict[int, str]) -> bool:
    """Whether a heading starts with that of another column, as a second model's interval does."""
    return any(words[column].startswith(f"{other} ") for other in words.values())


def _recognised(
    labels: Sequence[str], words: dict[int, str], reading: Reading
) -> SpreadColumns | None:
    for role in ("deviation", "variance"):
        if found := fitting(labels, role, words):
            return SpreadColumns(found[0], is_variance=role == "variance")
    ends = [(k, bool(end["low"])) for k, text in words.items() if (end := _END.fullmatch(text))]
    if ends:
        return _interval(labels, ends, reading)
    shares = ((k, share_in(text)) for k, text in words.items())
    return _outer_pair([Quantile(k, share) for k, share in shares if share and share != 0.5])


def _interval(
    labels: Sequence[str], ends: list[tuple[int, bool]], reading: Reading
) -> SpreadColumns | None:
    quantiles, assumed = [], None
    for column, is_lower in ends:
        # A heading that is repeated in brackets may hold any number.
        own = labels[column]
        for other in filter(None, labels):
            own = own.removesuffix(f"({other})")
        text = spread_words(own)
        end = _END.fullmatch(text)
        number = re.search(r"\d\d(\.\d+)?|0\.\d+", f"{end['rest']} {end['stem']}" if end else "")
        coverage = _as_share(number[0]) if number else None
        if coverage and reading.coverage not in (None, coverage) and len(ends) <= 2:
            raise InputError(
                f"--interval is {reading.interval}, but {labels[column]!r} names its own; leave "
                "the flag out"
            )
        if not (coverage := coverage or reading.coverage):
            defaults = (dialect.coverage(labels, text) for dialect in dialects())
            coverage = next(filter(None, defaults), USUAL_COVERAGE)
            assumed = labels[column], coverage
        quantiles.append(Quantile(column, (1 - coverage) / 2 if is_lower else (1 + coverage) / 2))
    found = _outer_pair(quantiles)
    return found and found._replace(assumed=assumed)


def _outer_pair(quantiles: list[Quantile]) -> SpreadColumns | None:
    """Choose the quantiles nearest to 10% and to 90%."""
    lower = sorted((q for q in quantiles if q.share < 0.5), key=lambda q: abs(q.share - 0.1))
    upper = sorted((q for q in quantiles if q.share > 0.5), key=lambda q: abs(q.share - 0.9))
    return SpreadColumns(quantiles=[*lower[:1], *upper[:1]]) if quantiles else None


def share_in(words: str) -> float | None:
    """Return the share of the quantile whose heading has these words, if it is one."""
    numbers = (dialect.quantile(words) for dialect in dialects())
    return _as_share(next(filter(None, numbers), ""))


def _as_share(number: str) -> float | None:
    """Read 0.9, 90 and 90% alike."""
    if not re.fullmatch(r"\d+(\.\d+)?%?", number):
        return None
    is_share = number.startswith("0.") and not number.endswith("%")
    share = float(number) if is_share else float(number.rstrip("%")) / 100
    return share if 0 < share < 1 else None
