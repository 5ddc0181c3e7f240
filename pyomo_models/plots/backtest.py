"""The pictures of a backtest. Rules are drawn only on the items that all of them have."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from pyomo_models.backtesting.comparison import totals_of
from pyomo_models.backtesting.findings import TITLES
from pyomo_models.backtesting.run import Backtest, ItemAccounts
from pyomo_models.drawing.canvas import BLUE, GREY, ORANGE, canvas

_COLOURS = {
    "stochastic": BLUE,
    "textbook": ORANGE,
    "current": GREY,
    "alone": "#56b4e9",
    "actual": "#009e73",
}
_MARKERS = {"stochastic": "o", "textbook": "s", "current": "D", "alone": "v", "actual": "^"}
_STYLES = {"stochastic": "-", "textbook": "--", "current": ":", "alone": "--", "actual": "-."}
#: In inches. Two such figures fit side by side, and one stays legible on a phone.
_WIDTH, _HEIGHT = 4.6, 3.4


def plot_cost_over_time(backtest: Backtest) -> Figure:
    items, sales = _common_items(backtest), backtest.sales
    figure, (panel,) = canvas(_HEIGHT, width=_WIDTH)
    for rule in backtest.rules:
        cost = np.cumsum(np.sum([item.accounts[rule].cost for item in items], axis=0))
        panel.plot(
            backtest.periods, cost, _STYLES[rule], color=_COLOURS[rule], lw=2, label=TITLES[rule]
        )
    ticks = backtest.periods[:: max(len(backtest.periods) // 4, 1)]
    days = [f"{sales.days[t].day} {sales.days[t]:%b}" if sales.days else str(t + 1) for t in ticks]
    panel.set_xticks(ticks, days)
    panel.set_ylim(bottom=min(panel.dataLim.ymin, 0.0))
    panel.set_ylabel(f"cost so far{_on_which(backtest, items)}")
    if panel.get_ylim()[1] >= 1000:
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    panel.legend(frameon=False)
    return figure


def plot_waste_against_service(backtest: Backtest) -> Figure:
    """The textbook rule is a curve over its safety factors, so that no one of them is favoured."""
    items = _common_items(backtest)
    figure, (panel,) = canvas(_HEIGHT, width=_WIDTH)
    variants = zip(*(item.textbook_variants for item in items), strict=True)
    curve = [(own.fill_rate, own.waste_share) for own in map(totals_of, variants)]
    for rule in backtest.rules:
        own = totals_of([item.accounts[rule] for item in items])
        style: dict[str, Any] = {"color": _COLOURS[rule], "ms": 9, "zorder": 3, "clip_on": False}
        panel.plot(own.fill_rate, own.waste_share, _MARKERS[rule], label=TITLES[rule], **style)
        if rule == "textbook" and len(curve) > 1:
            label = "at other safety factors"
            panel.plot(*np.transpose(curve), ".-", color=ORANGE, lw=1, label=label)
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_formatter(PercentFormatter(1.0))
    panel.locator_params(nbins=5)
    panel.set_ylim(bottom=0)
    panel.set_xlabel("fill rate")
    panel.set_ylabel(f"waste{_on_which(backtest, items)}")
    panel.legend(frameon=False)
    return figure


def _common_items(backtest: Backtest) -> list[ItemAccounts]:
    return [item for item in backtest.items if len(item.accounts) == len(backtest.rules)]


def _on_which(backtest: Backtest, items: list[ItemAccounts]) -> str:
    return "" if len(items) == len(backtest.items) else f", on {len(items):,} of the items"
