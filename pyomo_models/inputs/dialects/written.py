"""The file that `--write-forecast` writes, which also says how its rows were planned.

Source: `outputs/forecast_table.py`.
"""

from collections.abc import Collection, Mapping

from pyomo_models.formats.table import ColumnView
from pyomo_models.formats.words import heading_key
from pyomo_models.inputs.dialects import Dialect

_METHODS = ("auto", "exact", "simulation", "quick")


class WrittenForecast(Dialect):
    def parameters(self, table: ColumnView, free: Collection[int]) -> Mapping[str, int]:
        keys = {heading_key(table.labels[k]): k for k in free}
        if "whole_units" not in keys:
            return {}
        columns = {"whole_units": keys["whole_units"]}
        # A user's own column of that name may tell how the forecast was made.
        if "method" in keys and all(cell in _METHODS for cell in table.samples(keys["method"])):
            columns["method"] = keys["method"]
        return columns
