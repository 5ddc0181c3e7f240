"""NeuralProphet, whose `yhat3` is the forecast from three steps back, with `yhat3 5.0%` beside it.

A day in the future has a forecast from only one step. So the columns of the later steps are
gathered into those of the first.

Source: `_reshape_raw_predictions_to_forecst_df` in neuralprophet 0.9.0.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from pyomo_models.formats.cells import is_blank
from pyomo_models.formats.table import ColumnView, EncodedColumn
from pyomo_models.inputs.dialects import Dialect

_STEP = re.compile(r"yhat(\d+)( [\d.]+%)?")


class NeuralProphet(Dialect):
    def forecast_columns(self, labels: Sequence[str]) -> Mapping[str, int]:
        return {"forecast": labels.index("yhat1")} if {"ds", "yhat1"} <= set(labels) else {}

    def quantile(self, words: str) -> str | None:
        found = re.fullmatch(r"yhat 1 ([\d.]+) ?%", words)
        return found[1] + "%" if found else None

    def prepared(self, table: ColumnView) -> ColumnView:
        labels = table.labels if self.forecast_columns(table.labels) else []
        steps = [
            (int(own[1]), k, own[2] or "")
            for k, label in enumerate(labels)
            if (own := _STEP.fullmatch(label))
        ]
        for step, column, quantile in sorted(steps):
            if step > 1 and f"yhat1{quantile}" in labels:
                first = labels.index(f"yhat1{quantile}")
                (codes, cells), later = table.column(first, False), table.column(column, False)
                is_empty = np.array(list(map(is_blank, cells)))[codes]
                codes = np.where(is_empty, len(cells) + later.codes, codes)
                table = table.with_column(first, EncodedColumn(codes, [*cells, *later.cells]))
        return table
