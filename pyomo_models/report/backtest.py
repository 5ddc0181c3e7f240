"""The page of a backtest: the rules side by side, over time, and item by item."""

from collections.abc import Iterator, Sequence

from pyomo_models.backtesting.comparison import RuleComparison, totals_of
from pyomo_models.backtesting.findings import TITLES, caveats, scope, verdict
from pyomo_models.backtesting.run import Backtest
from pyomo_models.backtesting.tables import summary
from pyomo_models.plots.backtest import plot_cost_over_time, plot_waste_against_service
from pyomo_models.report.page import Page, render

#: A ranking shows so many items, and folds the others away.
_FIRST_RANKED = 8
_MOST_CAUSES = 50


def backtest_page(backtest: Backtest, comparisons: Sequence[RuleComparison]) -> Page:
    return render(
        "backtest.html",
        {"cost": plot_cost_over_time(backtest), "service": plot_waste_against_service(backtest)},
        titles=TITLES,
        scope=scope(backtest),
        verdicts=[verdict(backtest, comparison) for comparison in comparisons],
        rules=summary(backtest, comparisons).records(),
        rankings=[(comparison.rival, *_rankings(comparison)) for comparison in comparisons],
        first_ranked=_FIRST_RANKED,
        caveats=list(caveats(backtest)),
        notes=backtest.notes,
        warnings=backtest.warnings_by_cause()[:_MOST_CAUSES],
        failures=backtest.failures_by_cause()[:_MOST_CAUSES],
    )


def _rankings(comparison: RuleComparison) -> Iterator[list[dict[str, object]]]:
    """Yield the items on which our rule wins, those on which it loses, and the ties."""
    largest = float(abs(comparison.item_savings).max()) or 1.0
    wins, losses = comparison.ranked(losing=False), comparison.ranked(losing=True)
    for items in (wins, losses, comparison.tied()):
        yield [
            {
                "title": item.entry.title,
                "difference": difference,
                "share_of_largest": difference / largest,
                "ours": totals_of([item.accounts["stochastic"]]),
                "theirs": totals_of([item.accounts[comparison.rival]]),
            }
            for item, difference in items
        ]
