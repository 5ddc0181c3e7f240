"""AutoGluon's time series, whose `target` stands beside any number of covariates.

Source: `TimeSeriesDataFrame` and `TimeSeriesPredictor` in autogluon.timeseries 1.6.3.
"""

from collections.abc import Mapping, Sequence

from pyomo_models.inputs.dialects import Dialect


class AutoGluon(Dialect):
    def history_columns(self, labels: Sequence[str]) -> Mapping[str, int]:
        is_own = {"item_id", "timestamp", "target"} <= set(labels)
        return {"amount": labels.index("target")} if is_own else {}

    def forecast_columns(self, labels: Sequence[str]) -> Mapping[str, int]:
        """Beside its predictions, which have a `mean`, the target is the actual sales."""
        found = self.history_columns(labels)
        return {"actual": found["amount"]} if found and "mean" in labels else found
