"""Reads the variance of each forecast, for the rows whose model takes a spread."""

import math

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.formats import loading
from pyomo_models.formats.words import spread_words, words_of
from pyomo_models.inputs.dated.files import DatedFile, DatedFiles
from pyomo_models.inputs.dated.quantile_fit import fitted_moments
from pyomo_models.inputs.dated.records import column_amounts
from pyomo_models.inputs.dated.spread_columns import (
    USUAL_COVERAGE,
    SpreadColumns,
    share_in,
    spread_columns,
)
from pyomo_models.inputs.entries import Column
from pyomo_models.inputs.headings import MAPPED, NAMED, Heading
from pyomo_models.inputs.schema.matcher import mapped_columns
from pyomo_models.messages import Message, forecast_warnings
from pyomo_models.messages.notes import RoutineNote


class ForecastSpread:
    """The tables have a row for each series, and a column for each period of the files."""

    def __init__(self, forecast: DatedFiles, *, is_wanted: bool) -> None:
        self.forecast = forecast
        #: The columns that are read, by the name of their file.
        self.found: dict[str, SpreadColumns] = {}
        #: What each row that takes a spread is told.
        self.warnings: list[Message] = []
        for file in forecast.files if is_wanted else ():
            records = file.records
            if len(records.roles.amounts) == 1:
                labels, amounts = records.table.labels, records.roles.amounts[0]
                with loading.naming(file.name):
                    own = spread_columns(labels, records.other_columns(), amounts, forecast.reading)
                if own:
                    self.found[file.name] = own
                    self._describe(file, own)
        size = len(forecast.index.names) * forecast.count if self.found else 0
        self._variances = np.zeros(size)
        #: How far each mean lies above a forecast that is a median.
        self._skews = np.zeros(size)

    def add(self, file: DatedFile, is_sound: Flags, cells: Indices) -> None:
        """`cells` says where each sound record belongs.

        Forecasts that add up add their variances.
        """
        if not self.found:
            return
        variances = np.full(len(cells), np.nan)
        if own := self.found.get(file.name):
            reading = self.forecast.reading
            values = [column_amounts(file.records, k, reading)[is_sound] for k in own.roles]
            forecasts = file.records.amounts[is_sound]
            variances = own.variances(forecasts, values)
            if _is_a_median(file) and own.quantiles and own.quantiles[-1].share > 0.5:
                shares = sorted([0.5, *(quantile.share for quantile in own.quantiles)])
                quantiles = np.column_stack([*values[:-1], forecasts, values[-1]])
                means, fitted = fitted_moments(
                    shares, np.nan_to_num(quantiles, nan=-1, posinf=-1)
                ).T
                variances = np.where(np.isnan(fitted), variances, fitted)
                self._skews += np.bincount(
                    cells, np.nan_to_num(means - forecasts), len(self._skews)
                )
        self._variances += np.bincount(cells, variances, len(self._variances))

    def variances(self, series: int) -> Floats:
        """NaN stands for a period whose spread is missing or cannot be read."""
        count = self.forecast.count
        return self._variances[series * count : (series + 1) * count]

    def skews(self, series: int) -> Floats:
        count = self.forecast.count
        return self._skews[series * count : (series + 1) * count]

    def _describe(self, file: DatedFile, found: SpreadColumns) -> None:
        forecast, table = self.forecast, file.records.table
        forecast.notes.append(RoutineNote(f"{file.name}: {found.described(table.labels)}"))
        if found.assumed:
            label, share = found.assumed
            assumed = forecast_warnings.INTERVAL_ASSUMED(file=file.name, label=label, share=share)
            # A wider interval that is taken for a usual one would inflate the orders.
            if share == USUAL_COVERAGE:
                self.warnings.append(assumed)
            else:
                forecast.notes.append(str(assumed))
        for column, role in found.roles.items():
            is_mapped = column in mapped_columns(
                table.labels, forecast.reading.columns.get(role, ())
            )
            heading = Heading(column, table.labels[column], role, MAPPED if is_mapped else NAMED)
            sample = next(iter(table.samples(column)), None)
            forecast.columns.append(Column(file.name, heading, sample, sample))


def _is_a_median(file: DatedFile) -> bool:
    label = file.records.table.labels[file.records.roles.amounts[0]]
    return share_in(spread_words(label)) == 0.5 or "median" in words_of(label)


def deviations(means: list[float], variances: Floats) -> list[float] | None:
    """Fill a missing variance in proportion to its mean. Return None if all are missing."""
    mean, is_known = np.array(means), ~np.isnan(variances)
    if not (is_known & (mean > 0)).any():
        return None if mean.any() else [0.0] * len(means)
    filled = np.where(is_known, variances, mean * variances[is_known].sum() / mean[is_known].sum())
    return [float(f"{math.sqrt(variance):.12g}") for variance in filled.tolist()]
