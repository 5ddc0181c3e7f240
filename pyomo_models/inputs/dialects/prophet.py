"""Prophet: the frame of `ds` and `y` that it is fitted to, and the one that `predict` returns.

Source: `Prophet` in prophet 1.5.0, whose `interval_width` is 0.8 unless one is given.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from pyomo_models.formats.table import SEARCHED_ROWS, ColumnView
from pyomo_models.inputs.dialects import Dialect


class Prophet(Dialect):
    words: ClassVar = {
        "forecast_method": "prophet",
        "of_something_else": r".*\b(trend|yearly|holidays?|terms|regressors?)\b.*",
    }

    def history_columns(self, labels: Sequence[str]) -> Mapping[str, int]:
        return {"amount": labels.index("y")} if {"ds", "y"} <= set(labels) else {}

    def forecast_columns(self, labels: Sequence[str]) -> Mapping[str, int]:
        return self.history_columns(labels)

    def coverage(self, labels: Sequence[str], words: str) -> float | None:
        return 0.8 if words.startswith("yhat ") else None

    def sign_of_a_past(self, table: ColumnView) -> str:
        if not {"trend_lower", "trend_upper"} <= set(table.labels):
            return ""
        lower = table.samples(table.labels.index("trend_lower"))
        upper = table.samples(table.labels.index("trend_upper"))
        # The trend is certain on the days that it was fitted to, and for a few more.
        is_certain = len(lower) >= SEARCHED_ROWS and lower == upper
        sign = "its trend has no interval at first, as in Prophet's fitted past"
        return sign if is_certain else ""
