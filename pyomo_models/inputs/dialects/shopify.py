"""Shopify's export of orders, which has a row for each line item.

`Name` is the order's number. What concerns a whole order, such as its status, stands only in the
first of its rows.

Source: "Exporting orders" in the Shopify Help Center describes the file. These headings were
checked against exports in public repositories, and not against that page.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from pyomo_models.formats.cells import is_blank
from pyomo_models.formats.table import ColumnView, EncodedColumn
from pyomo_models.inputs.dialects import Dialect

_ROLES = {"date": "Created at", "name": "Lineitem name", "sold": "Lineitem quantity"}
_OF_THE_ORDER = ("Created at", "Financial Status", "Cancelled at", "Location")


class ShopifyOrders(Dialect):
    def history_columns(self, labels: Sequence[str]) -> Mapping[str, int]:
        is_own = set(_ROLES.values()) <= set(labels)
        return {role: labels.index(label) for role, label in _ROLES.items() if is_own}

    def prepared(self, table: ColumnView) -> ColumnView:
        if not (self.history_columns(table.labels) and "Name" in table.labels):
            return table
        orders, numbers = table.column(table.labels.index("Name"), False)
        is_further = np.diff(orders, prepend=-1) == 0
        is_further |= np.array(list(map(is_blank, numbers)))[orders]
        firsts = np.maximum.accumulate(np.where(is_further, 0, np.arange(table.size)))
        for column in (k for k, label in enumerate(table.labels) if label in _OF_THE_ORDER):
            if is_further.any() and any(map(is_blank, table.excerpt(column))):
                codes, cells = table.column(column, False)
                table = table.with_column(column, EncodedColumn(codes[firsts], cells))
        return table
