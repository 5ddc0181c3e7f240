"""ERPNext's Stock Ledger, whose `Out Qty` is negative, and 0 for what comes in.

Source: erpnext/stock/report/stock_ledger/stock_ledger.py in ERPNext's repository.
"""

from collections.abc import Mapping, Sequence

from pyomo_models.inputs.dialects import Dialect


class ErpNextStockLedger(Dialect):
    def history_columns(self, labels: Sequence[str]) -> Mapping[str, int]:
        is_own = {"In Qty", "Out Qty", "Balance Qty"} <= set(labels)
        return {"sold": labels.index("Out Qty")} if is_own else {}
