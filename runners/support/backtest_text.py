"""A backtest as lines for a terminal."""

from collections.abc import Iterator, Sequence

from pyomo_models.backtesting.comparison import RuleComparison, totals_of
from pyomo_models.backtesting.findings import caveats, scope, verdict
from pyomo_models.backtesting.run import Backtest
from pyomo_models.backtesting.tables import summary
from pyomo_models.outputs.table import OutputTable
from pyomo_models.problems.wording import money, percent, rounded
from runners.support.text import Figure, aligned, cause_lines, wrapped

#: With more items than this, the table has only those on which ours gains least and most.
_MOST_ITEMS = 30


def backtest_lines(
    backtest: Backtest, comparisons: Sequence[RuleComparison], *, with_items: bool
) -> Iterator[str]:
    if backtest.items:
        yield from [scope(backtest), "", *aligned(_rules(backtest, comparisons))]
        for comparison in comparisons:
            saving, chance, losses = verdict(backtest, comparison)
            yield from ["", *wrapped(f"{saving} {chance}"), *wrapped(losses)]
        if with_items and len(backtest.items) > 1:
            yield from ["", *_item_lines(backtest, comparisons)]
        yield ""
        for sentence in caveats(backtest):
            yield from wrapped(sentence)
    yield from cause_lines("Warnings:", backtest.warnings_by_cause())
    yield from cause_lines("Not replayed:", backtest.failures_by_cause())


def _rules(backtest: Backtest, comparisons: Sequence[RuleComparison]) -> OutputTable:
    rows = [
        [
            row["rule"],
            row["items"],
            Figure(money(row["cost"])),
            *(Figure(percent(row[name])) for name in ("fill_rate", "waste_share")),
            *(Figure(rounded(row[name])) for name in ("lost_sales", "waste", "orders")),
        ]
        for row in summary(backtest, comparisons).records()
    ]
    heads = ["rule", "items", "cost", "fill rate", "waste", "units lost", "units wasted", "orders"]
    return OutputTable(heads, rows)


def _item_lines(backtest: Backtest, comparisons: Sequence[RuleComparison]) -> list[str]:
    items = list(backtest.items)
    is_cut = len(items) > _MOST_ITEMS
    if is_cut and comparisons:
        ranked = comparisons[-1]
        items = [ranked.items[k] for k in ranked.item_savings.argsort(kind="stable")]
    if len(items) > _MOST_ITEMS:
        items = items[: _MOST_ITEMS // 2] + items[-_MOST_ITEMS // 2 :]
    rows = []
    for item in items:
        row: list[str | None] = [item.entry.title]
        for rule in backtest.rules:
            if rule not in item.accounts:
                row += [None] * 3
                continue
            own = totals_of([item.accounts[rule]])
            row += map(Figure, (money(own.cost), percent(own.fill_rate), percent(own.waste_share)))
        rows.append(row)
    heads = [
        "item",
        *(head for rule in backtest.rules for head in (f"{rule} cost", "fill", "waste")),
    ]
    lines = aligned(OutputTable(heads, rows))
    if is_cut:
        which = "those on which ours gains least and most" if comparisons else "the first and last"
        lines.append(
            f"These items are {which}. --output FILE.xlsx has all {len(backtest.items):,}."
        )
    return lines
