"""A chain's forecast is the same in parts, and on workers, as it is whole."""

import datetime

import numpy as np
import pytest

from pyomo_models.batch.run import Batch
from pyomo_models.forecasting.smoothing import ExponentialSmoothing
from pyomo_models.planning import chain_forecast
from pyomo_models.problems.periods import DAY
from pyomo_models.sales import Sales

SHOP_SIZES = (3, 1, 4, 2, 5, 1)


def untidy_chain():
    """Today is 24 December. Shop 0 closed last Christmas, and shop 2's sales end early."""
    random, shop_of = np.random.default_rng(0), np.repeat(range(len(SHOP_SIZES)), SHOP_SIZES)
    first, count = datetime.date(2024, 11, 1), 418
    sold = random.poisson(random.uniform(2, 40, len(shop_of)), (count, len(shop_of))).astype(float)
    sold[(datetime.date(2024, 12, 25) - first).days, shop_of == 0] = 0
    sold[-6:, shop_of == 2] = sold[200:, 1] = sold[:, 9] = sold[:-3, 12] = 0
    hours_out = np.where(random.random(sold.shape) < 0.1, np.inf, 0.0)
    days = tuple(first + datetime.timedelta(k) for k in range(count + 1))
    return Sales(sold, sold > 0, hours_out, shop_of, DAY, days)


@pytest.mark.parametrize(
    ("least", "firsts"), [(1, [0, 3, 4, 8, 10, 15]), (4, [0, 4, 8]), (9, [0]), (99, [0])]
)
def test_parts_have_whole_shops_and_enough_series(least, firsts):
    assert list(untidy_chain().in_parts(least)) == firsts


@pytest.mark.parametrize("jobs", [1, 2])
def test_parts_give_the_forecasts_and_warnings_of_the_whole(monkeypatch, jobs):
    monkeypatch.setattr(chain_forecast, "_LEAST_SERIES", 4)
    monkeypatch.setattr(chain_forecast, "_LEAST_SHARED_CELLS", 0)
    sales, forecaster = untidy_chain(), ExponentialSmoothing()
    whole = forecaster.today(sales)
    parts = chain_forecast.ChainForecast(sales, forecaster, Batch(jobs=jobs))
    codes = set()
    for series in range(sum(SHOP_SIZES)):
        assert parts.of(series).means(14) == whole.of(series).means(14)
        assert parts.of(series).dispersion == pytest.approx(whole.of(series).dispersion, rel=1e-12)
        assert parts.warnings(series, 1) == whole.warnings(series, 1)
        codes |= {warning.code for warning in parts.warnings(series, 1)}
    parts.close()
    assert codes >= {"closed-on-holiday", "sales-end-early", "stopped-selling", "never-sold"}
