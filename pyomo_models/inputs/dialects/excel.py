"""Excel's forecast sheet, which repeats the user's own heading in brackets.

Beside "Sales" it has "Forecast(Sales)", and perhaps "Lower Confidence Bound(Sales)" and an upper
one, in that order and in Excel's own language.

Source: the help of FORECAST.ETS.CONFINT, whose confidence level is 0.95 unless one is given.
"""

from collections.abc import Mapping, Sequence

from pyomo_models.inputs.dialects import Dialect


class ExcelForecastSheet(Dialect):
    def forecast_columns(self, labels: Sequence[str]) -> Mapping[str, int]:
        for actual, label in enumerate(labels):
            own = [k for k, other in enumerate(labels) if label and other.endswith(f"({label})")]
            if own in ([actual + 1], [actual + 1, actual + 2, actual + 3]):
                return {"actual": actual} | dict(
                    zip(("forecast", "lower", "upper"), own, strict=False)
                )
        return {}

    def coverage(self, labels: Sequence[str], words: str) -> float | None:
        return (
            0.95
            if "confidence bound" in words or "lower" in self.forecast_columns(labels)
            else None
        )
