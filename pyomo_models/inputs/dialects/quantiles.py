"""A column for each quantile: 0.9 as in AutoGluon and GluonTS, or p90 as in Amazon Forecast."""

import re

from pyomo_models.inputs.dialects import Dialect

_NAMED = re.compile(r"(?:.* )?(?:p|q|pct|quantile|percentile) ([\d.]+) ?%?")
_BARE = re.compile(r"(0\.\d+)|(\d\d?) ?%")


class QuantileColumns(Dialect):
    def quantile(self, words: str) -> str | None:
        found = _NAMED.fullmatch(words) or _BARE.fullmatch(words)
        return next(filter(None, found.groups())) if found else None
