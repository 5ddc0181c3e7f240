"""The workbook's orders for plans by period, with what a buyer needs in its first columns."""

import datetime
from collections.abc import Sequence

from pyomo_models.outputs.table import OutputTable

_DATES = ("order_date", "delivery_date")


def for_a_buyer(
    orders: OutputTable, unit_costs: Sequence[float | None], identifiers: Sequence[str]
) -> OutputTable:
    """Add each order's value at its row's unit cost, make the dates real, and keep every column."""
    value = "order_value" if "value" in orders.columns else "value"
    while value in orders.columns:
        value += "_"
    records = orders.records()
    for record, unit_cost in zip(records, unit_costs, strict=True):
        quantity = record["order_quantity"]
        record[value] = None if quantity is None or unit_cost is None else quantity * unit_cost
        for name in _DATES:
            if record.get(name) and name not in orders.as_given:
                record[name] = datetime.date.fromisoformat(record[name])
    wanted = ["name", *identifiers, "order_quantity", "packs", value, "order_date", "delivery_date"]
    first = [name for name in wanted if name == value or name in orders.columns]
    columns = list(dict.fromkeys([*first, *orders.columns]))
    rows = [[record[name] for name in columns] for record in records]
    return OutputTable(columns, rows, orders.as_given)
