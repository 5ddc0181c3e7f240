"""Reads the columns by which a file from `--write-forecast` says how its rows were planned."""

import numpy as np

from pyomo_models.formats.cells import Cell, is_blank
from pyomo_models.inputs.dated.files import DatedFiles, first_records
from pyomo_models.inputs.dated.records import Records
from pyomo_models.inputs.names import heading_key

_METHODS = ("auto", "exact", "simulation", "quick")


def written_columns(records: Records) -> dict[str, int]:
    """Return the columns by their parameters. Without `whole_units`, the file is another tool's."""
    keys = {heading_key(records.table.labels[k]): k for k in records.other_columns()}
    if "whole_units" not in keys:
        return {}
    columns = {"whole_units": keys["whole_units"]}
    # A user's own column of that name may tell how the forecast was made.
    if "method" in keys and all(cell in _METHODS for cell in records.table.samples(keys["method"])):
        columns["method"] = keys["method"]
    return columns


def written_choices(forecast: DatedFiles) -> dict[int, dict[str, Cell]]:
    """Return each series' first cells that are not blank. Its problem validates the values."""
    found: dict[int, dict[str, Cell]] = {}
    for _, records, series, _ in forecast.files:
        for name, column in written_columns(records).items():
            codes, cells = records.by_record(column)
            is_given = np.array([not is_blank(cell) for cell in cells])[codes]
            for own, record in first_records(series, is_given & (series >= 0)).items():
                found.setdefault(own, {}).setdefault(name, cells[codes[record]])
    return found
