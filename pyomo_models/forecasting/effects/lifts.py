"""Turns the drivers' effects, and the planner's own factors, into a lift for each period.

    lift = exp(βᵀx) / its mean over the series' past · the planner's uplift
    doubt = (x − x̄)ᵀ·Cov(β)·(x − x̄) + (c · log uplift)²

Dividing by the mean keeps a series' level at what it sells, even if it sells only on offer. The
level is best known at x̄, the mean of x over the units sold, so the doubt grows from there.
"""

import math

import numpy as np

from pyomo_models.drivers import Lifts
from pyomo_models.forecasting.effects.learning import Effects, blocks_of
from pyomo_models.forecasting.effects.opening import OpenPeriods, planners_factors, without_supply
from pyomo_models.forecasting.effects.regression import LARGEST_LOG_LIFT
from pyomo_models.forecasting.effects.terms import rows_of
from pyomo_models.sales import Sales

#: Drivers that come together for the first time give at most this many times any past factor.
_BEYOND_THE_PAST = 2.0
#: This is c.
_PLANNERS_ERROR = 0.2


def lifts_of(effects: Effects, sales: Sales, opening: OpenPeriods) -> Lifts:
    assert sales.drivers
    factor, doubt = lifts = _learnt(effects, sales)
    for driver in sales.drivers.learnt:
        if (is_closed := opening.closed_by(driver, sales)) is not None:
            factor[sales.count : len(is_closed)] *= ~is_closed[sales.count :]
    if sales.drivers.uplift is not None:
        uplift, is_replaced = planners_factors(sales)
        for table in lifts:
            # The last row is an ordinary period.
            np.copyto(table, table[-1].copy(), where=is_replaced)
        factor *= uplift
        doubt += (_PLANNERS_ERROR * np.log(np.where(uplift > 0, uplift, 1))) ** 2
    factor[: sales.count] *= ~without_supply(sales)
    return lifts


def _learnt(effects: Effects, sales: Sales) -> Lifts:
    log_factor, doubt = np.zeros((2, rows_of(sales), len(sales.shop_of)), np.float32)
    past, is_observed = slice(sales.count), effects.is_observed
    for block in blocks_of(sales) if effects.terms else ():
        x = np.array([term.table(sales, block) for term in effects.terms])
        own = np.einsum("kts,sk->ts", x, effects.coefficients[block].astype(np.float32))
        log_factor[:, block] = np.clip(own, -LARGEST_LOG_LIFT, LARGEST_LOG_LIFT)
        weights = np.exp(log_factor[past, block]) * is_observed[:, block]
        typical = np.einsum("kts,ts->ks", x[:, past], weights) / (weights.sum(axis=0) + 1e-9)
        by_series = (x - typical[:, None]).transpose(2, 1, 0).copy()
        spread = by_series @ effects.covariances[block].astype(np.float32)
        doubt[:, block] = np.einsum("stk,stk->ts", spread, by_series)
    highest = log_factor[past].max(initial=0.0, where=is_observed) + math.log(_BEYOND_THE_PAST)
    factor = np.exp(np.minimum(log_factor, highest, out=log_factor), out=log_factor)
    count = is_observed.sum(axis=0)
    mean = factor[past].sum(axis=0, where=is_observed) / np.maximum(count, 1)
    factor /= np.where(count > 0, mean, 1.0)
    return Lifts(factor, np.maximum(doubt, 0, out=doubt))
