"""Tells a forecast from the actual sales, intervals and other output that stand beside it."""

from collections.abc import Callable, Collection, Sequence

from pyomo_models.formats.cells import is_amount, label_of
from pyomo_models.formats.dates import is_date
from pyomo_models.formats.table import ColumnView
from pyomo_models.formats.words import spread_words
from pyomo_models.inputs.dated.date_columns import unit_in
from pyomo_models.inputs.dated.spread_columns import share_in
from pyomo_models.inputs.schema.matcher import column_flag, fits, fitting, rivalry, surest
from pyomo_models.inputs.schema.names import exact_name
from pyomo_models.messages import Message, forecast_warnings

#: A column that says what kind of row it is holds no more than this many values.
_MOST_KINDS = 6
_NO_MODELS = ("actual", "sold", "explanatory", "ticket", "identifier", "name", "of_something_else")


def forecast_column(
    table: ColumnView, free: Collection[int], find_usual: Callable[[], list[int]], *, is_named: bool
) -> list[int]:
    """Return the column of the forecast, or an empty list if it is not clear.

    `free` are the columns with no other role, and `find_usual` gives that with a usual heading for
    an amount. A table that `is_named` has a column of names, so its other columns are no items.
    """
    labels = table.labels
    rivals = [
        k
        for k in free
        if holds_amounts(table, k)
        if not (fits(labels[k], "future_flag") or fits(labels[k], "about_a_forecast"))
    ]

    def headed_as(role: str) -> list[int]:
        return surest(labels, role, rivals, flag="forecast")

    if sure := headed_as("forecast"):
        return sure
    if method := headed_as("forecast_method"):
        # Any name may be that of another model.
        if unknown := [k for k in rivals if k != method[0] and _may_be_a_model(table, k)]:
            raise rivalry(labels, sorted([*method, unknown[0]]), "forecast")
        return method
    actual, usual = fitting(labels, "actual", rivals), find_usual()
    if usual and usual[0] not in actual:
        return usual
    if likely := headed_as("point_forecast"):
        return likely
    if (is_named or actual) and (likely := headed_as("estimate")):
        return likely
    is_surely_actual = any(fits(labels[k], "surely_actual") for k in actual)
    if not (actual and (is_surely_actual or fitting(labels, "cutoff"))):
        return usual
    known = {*actual, *fitting(labels, "explanatory")}
    unknown = [k for k in rivals if k not in known and table.samples(k)]
    if len(unknown) > 1:
        raise rivalry(labels, unknown, "forecast")
    return unknown or usual


def _may_be_a_model(table: ColumnView, column: int) -> bool:
    label, values = table.labels[column], set(map(label_of, table.samples(column)))
    is_known = any(fits(label, role) for role in _NO_MODELS) or share_in(spread_words(label))
    is_other = is_known or unit_in(label) or exact_name(label) or not label
    return bool(not is_other and values - {"0", "1"})


def forecast_warning(
    file: str, labels: Sequence[str], chosen: int, others: Sequence[int]
) -> Message | None:
    """Say what may be wrong with taking a column for the forecast, given the other numeric ones."""
    unknown = [k for k in others if not fits(labels[k], "explanatory")]
    if unknown and fits(labels[chosen], "actual"):
        other = labels[unknown[0]]
        flag = column_flag("forecast", other)
        return forecast_warnings.FORECAST_MAY_BE_SALES(
            file=file, label=labels[chosen], other=other, flag=flag
        )
    return None


def holds_amounts(table: ColumnView, column: int) -> bool:
    """A forecast is often empty in its first rows, which are those of the past."""
    samples = [cell for cell in table.samples(column) if not fits(label_of(cell), "missing")]
    return not samples or any(map(is_amount, samples))


def cutoff_column(table: ColumnView) -> int | None:
    """Find the column that says when each forecast was made."""
    found = fitting(table.labels, "cutoff") + fitting(table.labels, "stamp")
    return next((k for k in found if any(map(is_date, table.samples(k)))), None)


def kind_column(table: ColumnView, free: Collection[int]) -> int | None:
    """Find the column that marks some rows as the past, and others as the forecast."""
    for k in free:
        texts = map(label_of, table.samples(k))
        is_flag = fits(table.labels[k], "future_flag")
        if is_flag or any(fits(text, "past") or fits(text, "future") for text in texts):
            past = past_cells(table, k)
            if len(past) <= _MOST_KINDS and any(past) and not all(past):
                return k
    return None


def past_cells(table: ColumnView, column: int) -> list[bool]:
    """Flag the distinct cells of that column which mark the past."""
    texts = [label_of(cell) for cell in table.column(column, False).cells]
    if fits(table.labels[column], "future_flag"):
        return [text == "0" or fits(text, "no") for text in texts]
    return [fits(text, "past") for text in texts]
