"""Learns the drivers' effects from all the shops of a history together.

1. `terms.py` makes a main term x of each driver. Its factor on demand is exp(β·x).
2. `regression.py` gives what each series' own sales say of β, and `pooling.py` combines that over
   the items and the shops. The two take turns.
3. A side term joins them if the errors go with it. That is Rao's score test, with its variance
   taken over the periods, because the errors of one day go together across the items.
4. `lifts.py` turns the coefficients into a factor for each series and period.

Only the periods before the morning are used, so a backtest sees no later sale.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.forecasting.censoring import OPEN_HOURS
from pyomo_models.forecasting.effects.opening import OpenPeriods, planners_factors
from pyomo_models.forecasting.effects.pooling import Likelihood, Pool
from pyomo_models.forecasting.effects.regression import Regression
from pyomo_models.forecasting.effects.terms import Term, main_terms, side_terms
from pyomo_models.problems.periods import DAY
from pyomo_models.sales import Sales

#: Effects are learnt from at most so many weeks, or longer periods. Older ones hardly count.
_WEEKS = 110
#: A block of series has about this many cells.
_BLOCK = 2**16
#: The steps of Fisher scoring before the side terms are tested, and after that.
_FIRST_STEPS, _LATER_STEPS = 2, 2
#: What lies behind sold-out periods takes this many steps more.
_SOLD_OUT_STEPS = 4
#: The updates of the pool in each step, and the most by which a step may change a coefficient.
_SWEEPS, _LONGEST_STEP = 3, 2.0
#: A side term is used if its test statistic is beyond this many deviations.
_SURE = 3.0


class Effects(NamedTuple):
    terms: Sequence[Term]
    #: These have a row for each series.
    coefficients: Floats
    covariances: Floats
    #: The past periods that they were learnt from.
    is_observed: Flags


def learn_effects(sales: Sales, opening: OpenPeriods) -> Effects:
    assert sales.drivers
    window = _Window(sales)
    is_observed = opening.is_observed(sales)
    is_observed[: window.first] = False
    terms = [Term(main) for main in main_terms(sales, is_observed)]
    pool = Pool(sales.drivers.item_of, sales.shop_of)
    pool.add_terms([term.spread for term in terms])
    if terms and sales.count > 1:
        regressions = [window.regression(block, is_observed) for block in window.blocks]
        steps = _FIRST_STEPS + _LATER_STEPS + _SOLD_OUT_STEPS * bool(sales.ran_out.any())
        for step in range(steps):
            for block, regression in zip(window.blocks, regressions, strict=True):
                regression.refit(window.tables(terms, block), pool.coefficients[block])
            if step == steps - _LATER_STEPS:
                found = _evident_side_terms(terms, regressions, window)
                terms += found
                pool.add_terms([term.spread for term in found])
            _step(pool, terms, regressions, window)
    return Effects(terms, pool.coefficients, pool.covariances(), is_observed)


def blocks_of(sales: Sales) -> list[slice]:
    """Cut the series into blocks whose tables stay in the processor's cache."""
    size, width = len(sales.shop_of), max(_BLOCK // sales.count, 1)
    return [slice(first, min(first + width, size)) for first in range(0, size, width)]


class _Window:
    """The past periods that effects are learnt from, as tables of weeks, weekdays and series."""

    def __init__(self, sales: Sales) -> None:
        self.sales, self._week = sales, 7 if sales.is_daily else 1
        self.first = max(sales.count - _WEEKS * self._week, 0)
        #: The periods, with those that fill up the first week.
        self.rows = math.ceil((sales.count - self.first) / self._week) * self._week
        self.blocks = blocks_of(sales)

    def tables(self, terms: Sequence[Term], block: slice) -> Floats:
        return self._by_week([term.table(self.sales, block) for term in terms])

    def regression(self, block: slice, is_observed: Flags) -> Regression:
        sales = self.sales
        share_out = sales.hours_out[:, block] / (OPEN_HOURS * sales.period.over(DAY))
        exposure = is_observed[:, block] * planners_factors(sales, block)[0][: sales.count]
        return Regression(*self._by_week([sales.sold[:, block], share_out, exposure]))

    def _by_week(self, tables: Sequence[Floats]) -> Floats:
        """A first week that is not whole is filled up with 0."""
        count, width = self.sales.count - self.first, tables[0].shape[1]
        stacked = np.zeros((len(tables), self.rows, width), np.float32)
        for rows, table in zip(stacked, tables, strict=True):
            rows[-count:] = table[self.first : self.sales.count]
        return stacked.reshape(len(tables), -1, self._week, width)


def _step(pool: Pool, terms: list[Term], regressions: list[Regression], window: _Window) -> None:
    before = pool.coefficients
    parts = [
        regression.likelihood(window.tables(terms, block), before[block])
        for block, regression in zip(window.blocks, regressions, strict=True)
    ]
    design_effect = _design_effect(regressions, pool.item_of) if before.any() else 1.0
    likelihood = Likelihood(
        *(np.concatenate(own) / design_effect for own in zip(*parts, strict=True))
    )
    for _ in range(_SWEEPS):
        pool.update(likelihood)
    pool.coefficients = np.clip(pool.coefficients, before - _LONGEST_STEP, before + _LONGEST_STEP)


def _design_effect(regressions: list[Regression], item_of: Indices) -> float:
    """Return how many periods are worth one independent one (Kish, Survey Sampling, 1965).

    An item's errors go together within a week and across its shops. Without this, ten shops that
    share one chance peak would count as ten proofs of an effect.
    """
    weekly, squares = zip(*(own.weekly_errors() for own in regressions), strict=True)
    totals = np.array([np.bincount(item_of, week) for week in np.hstack(weekly)])
    return max(float((totals**2).sum()) / (sum(squares) + 1e-9), 1.0)


def _evident_side_terms(
    terms: list[Term], regressions: list[Regression], window: _Window
) -> list[Term]:
    sides = [side for term in terms for side in side_terms(term.main, window.sales)]
    if not sides:
        return []
    scores = np.zeros((len(sides), window.rows))
    for block, regression in zip(window.blocks, regressions, strict=True):
        scores += regression.scores_by_period(window.tables(sides, block))
    is_evident = scores.sum(axis=1) ** 2 > _SURE**2 * (scores**2).sum(axis=1) + 1e-3
    return [side for side, is_used in zip(sides, is_evident, strict=True) if is_used]
