"""The workbook's sheets for plans by period: the stock by day, and the deliveries under way."""

from collections.abc import Sequence

from pyomo_models.formats.cells import Cell
from pyomo_models.outputs.results import item_table
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.plans import ItemPlan

_FLOWS = ("delivery", "sales", "lost_sales", "waste", "closing_stock")
_DAY_COLUMNS = ["date", "period", "demand", "demand_sd", "under_way", *_FLOWS]
_UNDER_WAY_COLUMNS = ["delivery_date", "period", "quantity", "expires"]
#: A longer sheet would take minutes to write and to open.
_MOST_ROWS = 250_000
#: A name stands on every row, so a very long one is cut. The other sheets have it in full.
_LONGEST_NAME = 200


class StockTables:
    def __init__(self, shops: list[str]) -> None:
        self._shops = shops
        self._days: list[Sequence[Cell]] = []
        self._under_way: list[Sequence[Cell]] = []
        self._left_out = 0

    def add(self, plan: ItemPlan) -> None:
        entry, problem = plan.entry, plan.shelf
        assert problem
        whose = entry.label[:_LONGEST_NAME], *map(entry.shop.get, self._shops)
        arriving: dict[int, float] = {}
        for lot in plan.lots:
            if lot.origin == "under way":
                arriving[lot.first] = arriving.get(lot.first, 0.0) + lot.quantity
                days = map(problem.day_of, (lot.first, lot.last))
                arrives, expires = (day and day.isoformat() for day in days)
                self._under_way.append((*whose, arrives, lot.first + 1, lot.quantity, expires))
        periods = plan.answer["policy"].get("periods", ())
        if len(self._days) + len(periods) > _MOST_ROWS:
            self._left_out += 1
            return
        for t, own in enumerate(periods):
            demand = own["demand"], own.get("demand_sd")
            flows = arriving.get(t, 0.0), *(own[name] for name in _FLOWS)
            self._days.append((*whose, own.get("date"), own["period"], *demand, *flows))

    def sheets(self) -> dict[str, OutputTable]:
        """Return the sheets that have any rows."""
        days = item_table(self._shops, _DAY_COLUMNS, self._days)
        if self._left_out:
            remark = f"{self._left_out:,} more items are left out; JSON output has them all"
            days = days._replace(rows=[*days.rows, [remark, *[None] * (len(days.columns) - 1)]])
        under_way = item_table(self._shops, _UNDER_WAY_COLUMNS, self._under_way)
        sheets = {"Stock by day": days, "Under way": under_way}
        return {title: table for title, table in sheets.items() if table.rows}
