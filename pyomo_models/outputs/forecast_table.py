"""The forecasts that the results were planned with, as a file that `--forecast` reads."""

from collections.abc import Iterable, Iterator, Sequence

from pyomo_models.formats.cells import Cell
from pyomo_models.outputs.results import item_table
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.plans import ItemPlan


class ForecastTable:
    def __init__(self, morning: Morning) -> None:
        self._shops = morning.shop_labels
        self._rows: list[Sequence[Cell]] = []

    def taking(self, plans: Iterable[ItemPlan]) -> Iterator[ItemPlan]:
        """Pass the plans on, and keep their forecasts."""
        for plan in plans:
            entry = plan.entry
            whose = entry.label, *map(entry.shop.get, self._shops)
            # Periods with no dates are counted in their own unit, as in "week 3".
            unit = entry.past.sales.period.unit if entry.past else "day"
            is_counted = entry.values.get("whole_units", True)
            self._rows += [
                (
                    *whose,
                    own.get("date", f"{unit} {own['period']}"),
                    own["demand"],
                    own["demand_sd"],
                    is_counted,
                    entry.values.get("method") or "auto",
                )
                for own in plan.answer["policy"].get("periods", ())
                if "demand_sd" in own
            ]
            yield plan

    def table(self) -> OutputTable:
        columns = ["date", "forecast", "forecast_sd", "whole_units"]
        if all(row[-1] == "quick" for row in self._rows):
            # That is the method of a written forecast, unless it names another.
            return item_table(self._shops, columns, [row[:-1] for row in self._rows])
        return item_table(self._shops, [*columns, "method"], self._rows)
