"""Tells a forecast from the actual sales, intervals and other output that stand beside it."""

import re
from collections.abc import Callable, Collection, Sequence

from pyomo_models.formats.cells import is_amount, label_of
from pyomo_models.formats.dates import is_date
from pyomo_models.formats.table import ColumnView
from pyomo_models.inputs.dated.columns import best_matching
from pyomo_models.inputs.headings import column_flag
from pyomo_models.inputs.names import label_key
from pyomo_models.inputs.vocabulary import fits, fitting, is_spread, words_of
from pyomo_models.messages import Message, forecast_warnings

#: These are the forecast whatever stands beside them, the surest first.
_SURE = (
    "forecast",
    r"(\w+ )?(forecast\w*|predict\w+|prognose)( \w+)?|yhat|fcst",
    r"(\w+ )?(preds?|y hat|yhat 1|fcst|fcast|fc|prevision|pronostico|vorhersage)( \w+)?",
    r"(auto ?)?(ets|s?arimax?|theta|ces|tbats|mfles|mstl)|(seasonal )?naive|croston\w*( \w+)?"
    r"|holt( winters)?|adida|imapa|tsb|(lgbm|xgb|light gbm|cat boost|random forest)( regressor)?"
    r"|prophet|n ?hits|n ?beats|deep ar|time gpt|(seasonal )?window average|historic average",
)
#: These are the forecast beside actual sales, or if nothing else is.
_LIKELY = (
    "mean|point( estimate)?",
    "(p|q|quantile) ?(50|0.5)|0.5|median",
    r"(expected|estimated?|plan(ned)?|projected|projection|model|baseline)( (sales|demand"
    r"|units|quantity))?",
)
ACTUAL = (
    r"y|y true|(\w+ )?(actuals?|observed|ist)( \w+)?"
    r"|(units? |quantity )?(sales|sold)( units| quantity)?|history"
)
_BOUND = re.compile(
    r"\b(lower|upper|lo|hi|low|high|min|max|bound|ci|date|accuracy|bias|id|version)\b"
)
#: A cutoff ends the past that a forecast was fitted to. A stamp only says when a row was written.
_CUTOFF = r"cut ?off( date)?|(forecast )?origin"
_STAMP = (
    r"(forecast |run )(created|creation|made|run|issue)( on| at| date)?"
    r"|run date|created( on| at)?"
)
_PAST = re.compile(r"actuals?|histor\w+|train\w*|fitted|observed|past|ist|in.?sample")
_FUTURE = re.compile(r"forecast\w*|predict\w+|pred|future|fcst|prognose|plan|test|out.of.sample")
_FLAGS_THE_FUTURE = r"is (forecast|future|prediction)"
_EXPLANATORY = (
    r"(\w+ )?(price|cost|promo\w*|onpromotion|discount|holiday|temperature|revenue|value|id"
    r"|no)( \w+)?"
)
_MISSING = ("na", "n/a", "#n/a", "nan", "null")
_NO = ("0", "false", "no", "n")
#: A column that says what kind of row it is holds no more than this many values.
_MOST_KINDS = 6


def forecast_column(
    table: ColumnView, free: Collection[int], find_usual: Callable[[], list[int]], *, is_named: bool
) -> list[int]:
    """Return the column of the forecast, or an empty list if it is not clear.

    `free` are the columns with no other role, and `find_usual` gives that with a usual heading for
    an amount. A table that `is_named` has a column of names, so its other columns are no items.
    """
    labels = table.labels
    others = {*fitting(labels, _FLAGS_THE_FUTURE), *filter(lambda k: is_bound(labels[k]), free)}
    rivals = [k for k in free if holds_amounts(table, k) and k not in others]
    taken = [k for k in range(len(labels)) if k not in rivals]
    if sure := best_matching(table, _SURE, "forecast", taken):
        return sure
    actual, usual = [k for k in fitting(labels, ACTUAL) if k in rivals], find_usual()
    if usual and usual[0] not in actual:
        return usual
    patterns = _LIKELY if is_named or actual else _LIKELY[:2]
    if likely := best_matching(table, patterns, "forecast", taken):
        return likely
    is_surely_actual = any("actual" in labels[k].lower() for k in actual)
    if actual and (is_surely_actual or fitting(labels, _CUTOFF)):
        taken += [
            *actual,
            *fitting(labels, _EXPLANATORY),
            *(k for k in rivals if not table.samples(k)),
        ]
        return best_matching(table, [".*"], "forecast", taken) or usual
    return usual


def forecast_warning(
    file: str, labels: Sequence[str], chosen: int, others: Sequence[int]
) -> Message | None:
    """Say what may be wrong with taking a column for the forecast, given the other numeric ones."""
    unknown = [k for k in others if k not in fitting(labels, _EXPLANATORY)]
    if unknown and chosen in fitting(labels, ACTUAL):
        other = labels[unknown[0]]
        flag = column_flag("forecast", other)
        return forecast_warnings.FORECAST_MAY_BE_SALES(
            file=file, label=labels[chosen], other=other, flag=flag
        )
    return None


def holds_amounts(table: ColumnView, column: int) -> bool:
    """A forecast is often empty in its first rows, which are those of the past."""
    samples = [cell for cell in table.samples(column) if label_key(label_of(cell)) not in _MISSING]
    return not samples or any(map(is_amount, samples))


def is_bound(label: str) -> bool:
    """Whether a heading is that of an interval, an error or anything else about a forecast."""
    return is_spread(label) or bool(_BOUND.search(" ".join(words_of(label))))


def cutoff_column(table: ColumnView) -> int | None:
    """Find the column that says when each forecast was made."""
    found = fitting(table.labels, _CUTOFF) + fitting(table.labels, _STAMP)
    return next((k for k in found if any(map(is_date, table.samples(k)))), None)


def is_cutoff(label: str) -> bool:
    return fits(label, _CUTOFF)


def kind_column(table: ColumnView, free: Collection[int]) -> int | None:
    """Find the column that marks some rows as the past, and others as the forecast."""
    for k in free:
        texts = {label_key(label_of(cell)) for cell in table.samples(k)}
        is_flag = k in fitting(table.labels, _FLAGS_THE_FUTURE)
        if is_flag or any(_PAST.fullmatch(text) or _FUTURE.fullmatch(text) for text in texts):
            past = past_cells(table, k)
            if len(past) <= _MOST_KINDS and any(past) and not all(past):
                return k
    return None


def past_cells(table: ColumnView, column: int) -> list[bool]:
    """Flag the distinct cells of that column which mark the past."""
    texts = [label_key(label_of(cell)) for cell in table.column(column, False).cells]
    if column in fitting(table.labels, _FLAGS_THE_FUTURE):
        return [text in _NO for text in texts]
    return [bool(_PAST.fullmatch(text)) for text in texts]
