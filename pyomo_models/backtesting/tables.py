"""A backtest as tables: the ledger, and the rules' totals in all and for each item."""

from collections.abc import Sequence

import numpy as np

from pyomo_models.backtesting.comparison import RuleComparison, Totals, totals_of
from pyomo_models.backtesting.findings import all_findings
from pyomo_models.backtesting.run import Backtest
from pyomo_models.engine.trial import RuleAccount
from pyomo_models.formats.cells import Cell
from pyomo_models.inputs.entries import Entry, shop_labels
from pyomo_models.messages import in_words
from pyomo_models.outputs.results import item_table
from pyomo_models.outputs.table import OutputTable

_LEDGER = [name for name in RuleAccount._fields if name not in ("unmet", "backlog")]
#: Sums of decimal fractions leave noise beyond this many places.
_DECIMALS = 10


def ledger(backtest: Backtest) -> OutputTable:
    """Return a row for each item, rule and period. A history with no dates has their numbers."""
    sales, items = backtest.sales, backtest.items
    dates = [str(sales.days[t]) if sales.days else t + 1 for t in backtest.periods]
    has_backlog = any(own.backlog.any() for item in items for own in item.accounts.values())
    fields = [*_LEDGER, "backlog"] if has_backlog else _LEDGER
    shops = shop_labels(item.entry for item in items)
    rows: list[Sequence[Cell]] = []
    for item in items:
        whose = _identity(item.entry, shops)
        for rule, account in item.accounts.items():
            table = np.array([getattr(account, name) for name in fields])
            # Adding 0 turns a rounded −0.0 into 0.0.
            table = table.round(_DECIMALS) + 0.0
            days = zip(dates, table.T.tolist(), strict=True)
            rows += [(*whose, rule, date, *figures) for date, figures in days]
    return item_table(shops, ["rule", "date", *fields], rows)


def summary(backtest: Backtest, comparisons: Sequence[RuleComparison]) -> OutputTable:
    """Return a row for each rule, with what ours saves against it on the items that have it."""
    by_rival = {comparison.rival: comparison for comparison in comparisons}
    rows = []
    for rule in backtest.rules:
        accounts = [item.accounts[rule] for item in backtest.items if rule in item.accounts]
        savings: list[float | None] = [None] * 3
        if comparison := by_rival.get(rule):
            savings = [comparison.saving, *(comparison.interval or (None, None))]
        rows.append([rule, len(accounts), *totals_of(accounts), *savings])
    return OutputTable(
        ["rule", "items", *Totals._fields, "saving", "saving_low", "saving_high"], rows
    )


def by_item(backtest: Backtest) -> OutputTable:
    """Return a row for each item and rule. `saving` is what ours saves against that rule."""
    shops, rows = shop_labels(item.entry for item in backtest.items), []
    for entry, accounts, sold_out, _ in backtest.items:
        totals = {rule: totals_of([account]) for rule, account in accounts.items()}
        ours = totals.get("stochastic")
        for rule, own in totals.items():
            saving = own.cost - ours.cost if ours and own is not ours else None
            warnings = in_words(entry.warnings)
            rows.append([*_identity(entry, shops), rule, *own, saving, sold_out, warnings])
    columns = ["rule", *Totals._fields, "saving", "sold_out_periods", "warnings"]
    return item_table(shops, columns, rows)


def problems(backtest: Backtest) -> OutputTable:
    shops = shop_labels(entry for entry, _ in backtest.failures)
    rows = [[*_identity(entry, shops), str(fault)] for entry, fault in backtest.failures]
    return item_table(shops, ["message"], rows)


def sheets(backtest: Backtest, comparisons: Sequence[RuleComparison]) -> dict[str, OutputTable]:
    findings = [[sentence] for sentence in all_findings(backtest, comparisons)]
    return {
        "Summary": summary(backtest, comparisons),
        "Findings": OutputTable(["message"], findings),
        "Items": by_item(backtest),
        "Problems": problems(backtest),
        "Ledger": ledger(backtest),
    }


def _identity(entry: Entry, shops: Sequence[str]) -> list[Cell]:
    return [entry.label, *map(entry.shop.get, shops)]
