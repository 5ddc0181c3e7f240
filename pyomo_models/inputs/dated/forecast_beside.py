"""How the user's own forecast stands to a history that goes by the same periods.

A forecast of most items for a run of periods is a whole one, and says which day is today and how
far to plan. One of fewer items or periods only corrects the forecast from the sales.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags
from pyomo_models.errors import InputError
from pyomo_models.inputs.dated.files import DatedFiles
from pyomo_models.inputs.dated.history import History
from pyomo_models.inputs.dated.row_models import is_uncertain
from pyomo_models.inputs.dated.series import SeriesIndex
from pyomo_models.inputs.entries import Entry, OwnForecast
from pyomo_models.messages import forecast_warnings, reading_warnings
from pyomo_models.messages.notes import RoutineNote

#: A whole forecast has so many periods in a row. By the day, it needs more to move today.
_FEWEST_PERIODS, _FEWEST_DAYS = 3, 7
_OF_GAPS = (forecast_warnings.GAP_IN_FORECAST.code, forecast_warnings.FORECAST_ENDS_EARLY.code)


class Beside(NamedTuple):
    is_partial: bool
    #: The forecast's period that follows the sales. Its first is 0, so this may be negative.
    today: int
    note: str
    history: History
    forecast_title: str

    def can_fill(self, row: Entry, first: int) -> bool:
        """Whether the sales can give a row of the list a forecast from the period `first` on."""
        has_sales = row.past is not None and row.past.gives == "spread" and first >= self.today
        is_its_own = row.values.get("forecast") is not None
        return has_sales and not is_its_own and is_uncertain(row, self.history.reading)

    def filled_in(self, entry: Entry, own: OwnForecast) -> Entry:
        """Have a row take its forecast from the sales, in the periods that `own` lacks."""
        assert entry.past
        no_row = reading_warnings.NO_JOINED_ROW(file=self.forecast_title)
        warnings = (one for one in entry.warnings if one.code not in _OF_GAPS and one != no_row)
        entry = entry._replace(warnings=tuple(warnings), past=entry.past._replace(own_forecast=own))
        del entry.values["forecast"]
        return self.history.forecasting(entry)


def beside_history(forecast: DatedFiles, history: History, is_given: Flags) -> Beside | None:
    """`is_given` flags the forecast's series and periods. Return None if the periods differ."""
    try:
        sales = history.by_period.sales
    except InputError:
        return None
    own, other = ((files.timeline.period, files.first.is_dated) for files in (forecast, history))
    covers_most = 2 * _series_in(forecast) > _series_to_plan(history)
    if own != other:
        if not covers_most:
            forecast.notes.append(
                f"{forecast.title} goes by the {own[0]} and {history.title} by the {other[0]}, so "
                f"the sales do not fill in what it lacks. If its amounts are each for one "
                f"{other[0]}, give --unit date={other[0].unit}"
            )
        return None
    today = sales.count - history.count + _periods_between(forecast, history)
    fewest = _FEWEST_DAYS if sales.is_daily and today else _FEWEST_PERIODS
    has_period = is_given.any(axis=0)
    is_long = forecast.count >= fewest and np.convolve(has_period, np.ones(fewest)).max() >= fewest
    is_partial = not (covers_most and is_long)
    note: str = RoutineNote(f"{history.title} gives the forecast where {forecast.title} has none")
    if is_partial and today >= forecast.count:
        note = (
            f"{forecast.title} ends before {sales.period_name(sales.count)}, and is not used; "
            "--today sets another day"
        )
    return Beside(is_partial, today, note, history, forecast.title)


def _periods_between(forecast: DatedFiles, history: History) -> int:
    """Count the periods from the start of the forecast to the end of the history's files."""
    if forecast.first.unit == history.first.unit:
        end, start = history.timeline.end, forecast.origin
        return round((end - start) / forecast.timeline.length)
    days = history.ordinal_of(history.count) - forecast.ordinal_of(0)
    return round(days / (forecast.ordinal_of(1) - forecast.ordinal_of(0)))


def _series_in(files: DatedFiles) -> int:
    """The shops that `--where` leaves out count too, as it must not change a plan."""
    if not files.elsewhere:
        return len(files.index.names)
    records = [*(file.records for file in files.files), *files.elsewhere]
    return len(SeriesIndex(records, files.shop_labels).names)


def _series_to_plan(history: History) -> float:
    """A history may have many items that the list no longer has."""
    lists = history.tables.unfiltered_lists
    listed = len(lists[0].entries) if history.tables.has_list else np.inf
    return _series_in(history) * min(listed / len(set(history.index.names)), 1.0)
