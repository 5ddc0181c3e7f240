"""Offers the columns of a history that look like drivers, and were not named."""

import shlex
from collections.abc import Iterator

import numpy as np

from pyomo_models.formats.cells import label_of
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.dated.files import DatedFile, DatedFiles
from pyomo_models.inputs.schema.matcher import fitting
from pyomo_models.problems.wording import some_of

#: About this many records are looked at, of some of the series.
_SAMPLE = 20_000


def driver_hints(history: DatedFiles, named: list[str]) -> Iterator[str]:
    """`named` are the headings of the drivers that are read."""
    known = set(map(label_key, [*named, *history.reading.keep])) | history.reading.mapped
    labels = dict.fromkeys(
        file.records.table.labels[k]
        for file in history.files
        for k in fitting(file.records.table.labels, "driver", file.records.other_columns())
        if label_key(file.records.table.labels[k]) not in known and _varies(file, k)
    )
    if labels:
        flags = " ".join(f"--driver {shlex.quote(label)}" for label in labels)
        yield (
            f"{some_of(map(repr, labels))} may move demand, which the forecast does not know; "
            f"to learn that, give {flags}"
        )


def _varies(file: DatedFile, column: int) -> bool:
    """Whether a column changes within a series. An item's fixed price does not."""
    table = file.records.table
    series = file.all_series[: table.size]
    rows = np.flatnonzero((series >= 0) & (series % (1 + table.size // _SAMPLE) == 0))[-_SAMPLE:]
    pairs = set(
        zip(series[rows].tolist(), map(label_of, table.cells_at(column, rows)), strict=True)
    )
    return len(pairs) > len(np.unique(series[rows]))
