"""Reads the column `whole_units`, by which a file from `--write-forecast` marks weighed goods."""

import numpy as np

from pyomo_models.formats.cells import Cell, is_blank
from pyomo_models.inputs.dated.files import DatedFiles, first_records
from pyomo_models.inputs.dated.records import Records
from pyomo_models.inputs.names import heading_key


def whole_units_column(records: Records) -> int | None:
    keys = {heading_key(records.table.labels[k]): k for k in records.other_columns()}
    return keys.get("whole_units")


def whole_units_by_series(forecast: DatedFiles) -> dict[int, Cell]:
    """Return each series' first cell that is not blank. Its problem validates the value."""
    found: dict[int, Cell] = {}
    for _, records, series, _ in forecast.files:
        if (column := whole_units_column(records)) is not None:
            codes, cells = records.by_record(column)
            is_given = np.array([not is_blank(cell) for cell in cells])[codes]
            firsts = first_records(series, is_given & (series >= 0))
            found = {own: cells[codes[record]] for own, record in firsts.items()} | found
    return found
