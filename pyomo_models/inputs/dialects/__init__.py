"""The formats of outside tools. Each module here has one subclass of `Dialect`, and is found."""

import importlib
import pkgutil
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from typing import ClassVar

from pyomo_models.formats.table import ColumnView


class Dialect:
    """What one tool writes in its own way. Each answer is empty for another tool's table."""

    #: Further patterns for some roles of `schema/roles.toml`.
    words: ClassVar[Mapping[str, str]] = {}

    def prepared(self, table: ColumnView) -> ColumnView:
        """Return the table with what the tool leaves implicit written out in every row."""
        return table

    def history_columns(self, labels: Sequence[str]) -> Mapping[str, int]:
        """Return the columns that the tool's layout settles, by the names that `--column` takes.

        The role `amount` is the units sold, or the forecast if no heading says that it is one.
        """
        return {}

    def forecast_columns(self, labels: Sequence[str]) -> Mapping[str, int]:
        """As `history_columns`, for a table that is given as a forecast."""
        return {}

    def coverage(self, labels: Sequence[str], words: str) -> float | None:
        """Return the tool's default share for an interval whose heading has these words."""
        return None

    def quantile(self, words: str) -> str | None:
        """Return the number of the quantile whose heading has these words, as in 0.9 or 90."""
        return None

    def sign_of_a_past(self, table: ColumnView) -> str:
        """Say what shows that a forecast starts with the days that it was fitted to."""
        return ""

    def parameters(self, table: ColumnView, free: Collection[int]) -> Mapping[str, int]:
        """Return the columns of a forecast that say how its items are to be planned."""
        return {}


@cache
def dialects() -> list[Dialect]:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return [dialect() for dialect in Dialect.__subclasses__()]
