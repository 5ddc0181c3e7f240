"""A column for each quantile, such as 0.9, p90 or 90%.

Source: `TimeSeriesPredictor.predict` in autogluon.timeseries 1.6.3 writes the first form.
"""

import re

from pyomo_models.inputs.dialects import Dialect

_NAMED = re.compile(r"(?:.* )?(?:p|q|pct|quantile|percentile) ([\d.]+) ?%?")
_BARE = re.compile(r"(0\.\d+)|(\d\d?) ?%")


class QuantileColumns(Dialect):
    def quantile(self, words: str) -> str | None:
        found = _NAMED.fullmatch(words) or _BARE.fullmatch(words)
        return next(filter(None, found.groups())) if found else None
