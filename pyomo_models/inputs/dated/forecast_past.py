"""Where a forecast's past ends, in as far as its file shows that.

A file shows it by actual sales that stop, by rows that are marked as history, or by the date on
which each forecast was made. Each shop has its own, as it would in a file of its own.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Indices, numbered_values
from pyomo_models.formats import loading
from pyomo_models.inputs.dated.files import DatedFile, DatedFiles
from pyomo_models.inputs.dated.forecast_columns import past_cells
from pyomo_models.inputs.dialects import dialects
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.messages.notes import RoutineNote


class Past(NamedTuple):
    #: For each file, the records that are the forecast to plan by.
    is_current: list[Flags]
    #: For each shop, the first period after its actual sales. It is 0 if it has none.
    ends: Indices
    #: What suggests a past whose end the files do not show, or "".
    sign: str


def find_past(forecast: DatedFiles) -> Past:
    past = Past([], np.zeros(len(forecast.index.shops), np.intp), _sign_of_a_past(forecast))
    for file in forecast.files:
        records, roles = file.records, file.records.roles
        is_current = file.series >= 0
        if roles.cutoff is not None:
            is_current &= _is_latest(forecast, file, roles.cutoff)
        has_sales = np.zeros(len(is_current), bool)
        if roles.kind is not None:
            is_past = np.array(past_cells(records.table, roles.kind))[
                records.by_record(roles.kind).codes
            ]
            has_sales = is_past & ~np.isnan(records.amounts)
            is_current &= ~is_past
        # Beside a cutoff, the actual sales are those that came later, to judge the forecast by.
        has_cutoff = roles.cutoff is not None and fits(records.table.labels[roles.cutoff], "cutoff")
        if records.actual and not has_cutoff:
            is_sold = np.isfinite(records.actual.amounts)
            has_sales |= is_sold
            # R writes NA as the forecast of a day in the past, and that is no fault.
            is_current &= ~(is_sold & np.isinf(records.amounts))
        has_sales &= (file.series >= 0) & np.isfinite(file.starts)
        shops = forecast.index.shop_of[file.series[has_sales]]
        np.maximum.at(past.ends, shops, forecast.periods(file.starts[has_sales]) + 1)
        past.is_current.append(is_current)
    return past


def _sign_of_a_past(forecast: DatedFiles) -> str:
    last_sale = forecast.tables.last_sale
    if last_sale and forecast.first.is_dated and last_sale > forecast.first_day(0):
        return f"the history has sales until {last_sale}"
    tables = [file.records.table for file in forecast.files]
    signs = (dialect.sign_of_a_past(table) for table in tables for dialect in dialects())
    return next(filter(None, signs), "")


def _is_latest(forecast: DatedFiles, file: DatedFile, column: int) -> Flags:
    """Flag the latest of the forecasts that were made by today.

    After a cutoff that is each series' latest, and otherwise the latest for each of its dates.
    """
    cutoffs, today = file.records.by_record(column, as_days=True), forecast.reading.today_date
    with loading.naming(file.name):
        periods = forecast.tables.read_dates(cutoffs.cells, None, [])
    days = np.array([own.first_day.toordinal() if own and own.is_dated else 0 for own in periods])
    if today and (days <= today.toordinal()).any():
        days[days > today.toordinal()] = -1
    label, dates, rivals = file.records.table.labels[column], file.records.dates, file.series + 1
    if not fits(label, "cutoff"):
        _, rivals = numbered_values(rivals * len(dates.cells) + dates.codes)
    made, latest = days[cutoffs.codes], np.zeros(rivals.max() + 1, np.intp)
    np.maximum.at(latest, rivals, made)
    is_latest = made == latest[rivals]
    if not is_latest.all():
        forecast.notes.append(
            RoutineNote(f"{file.name}: only each item's latest {label!r} is taken")
        )
    return is_latest
