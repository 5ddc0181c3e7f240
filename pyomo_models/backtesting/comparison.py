"""Compares our rule with another, on the items that have both.

The savings of different weeks are nearly independent, while those of one shop's items are not. So
the chance in a total saving is judged from its n weekly parts: with s their standard deviation, its
95% interval is the total ± t·s·√n, where t is Student's quantile for n − 1 degrees of freedom.
This is the method of batch means (Law, Simulation Modeling and Analysis, 2015, section 9.5).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.backtesting.run import Backtest, ItemAccounts
from pyomo_models.common.arrays import Floats
from pyomo_models.common.lazy_scipy import scipy
from pyomo_models.engine.trial import RuleAccount, RuleName

#: Costs that differ by less than this share are the same.
_TIE = 1e-9


class Totals(NamedTuple):
    """What a rule did over all the periods, for one item or several."""

    cost: float
    #: The share of demand that was served from stock, and that of the deliveries that was wasted.
    fill_rate: float
    waste_share: float
    demand: float
    lost_sales: float
    waste: float
    orders: int
    mean_stock: float


def totals_of(accounts: Sequence[RuleAccount]) -> Totals:
    by_period = RuleAccount(*np.sum(accounts, axis=0))
    total = RuleAccount(*np.sum(by_period, axis=1))
    return Totals(
        cost=float(total.cost),
        fill_rate=float(1 - total.unmet / total.demand) if total.demand else 1.0,
        waste_share=float(total.waste / total.delivery) if total.delivery else 0.0,
        demand=float(total.demand),
        lost_sales=float(total.lost_sales),
        waste=float(total.waste),
        orders=sum(int(np.count_nonzero(own.order_quantity)) for own in accounts),
        mean_stock=float(by_period.closing_stock.mean()),
    )


class RuleComparison:
    def __init__(self, backtest: Backtest, rival: RuleName) -> None:
        self.rival = rival
        self.items = [item for item in backtest.items if rival in item.accounts]
        self.ours = totals_of([item.accounts["stochastic"] for item in self.items])
        self.theirs = totals_of([item.accounts[rival] for item in self.items])
        self.saving = self.theirs.cost - self.ours.cost
        by_item = np.array([self._savings(item) for item in self.items])
        #: The saving of each item, and of each week or longer period.
        self.item_savings: Floats = by_item.sum(axis=1)
        batches = max(by_item.shape[1] // (7 if backtest.sales.is_daily else 1), 1)
        parts = np.array_split(by_item.sum(axis=0), batches)
        self.batch_savings: Floats = np.array([part.sum() for part in parts])

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% interval of the saving, or None if there is only one batch."""
        count = len(self.batch_savings)
        if count < 2:
            return None
        error = float(self.batch_savings.std(ddof=1)) * math.sqrt(count)
        reach = float(scipy.special.stdtrit(count - 1, 0.975)) * error
        return self.saving - reach, self.saving + reach

    def ranked(self, *, losing: bool) -> list[tuple[ItemAccounts, float]]:
        """Return the items on which ours costs more, or less, with the largest difference first."""
        gains = -self.item_savings if losing else self.item_savings
        order = np.argsort(-gains, kind="stable").tolist()
        return [(self.items[k], float(gains[k])) for k in order if gains[k] > self._tie]

    def tied(self) -> list[tuple[ItemAccounts, float]]:
        """Return the items on which both rules cost the same."""
        pairs = zip(self.items, self.item_savings.tolist(), strict=True)
        return [(item, 0.0) for item, saving in pairs if abs(saving) <= self._tie]

    @property
    def _tie(self) -> float:
        return _TIE * abs(self.theirs.cost) / len(self.items)

    def _savings(self, item: ItemAccounts) -> Floats:
        return item.accounts[self.rival].cost - item.accounts["stochastic"].cost


def comparisons(backtest: Backtest) -> list[RuleComparison]:
    """Today's practice comes first, as it is the rule that a planner would give up."""
    if "stochastic" not in backtest.rules:
        return []
    return [
        RuleComparison(backtest, rule) for rule in reversed(backtest.rules) if rule != "stochastic"
    ]
