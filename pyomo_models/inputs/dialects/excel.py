"""Excel's forecast sheet, which has a "Lower Confidence Bound" and an upper one."""

from pyomo_models.inputs.dialects import Dialect


class ExcelForecastSheet(Dialect):
    def coverage(self, words: str) -> float | None:
        # This is the default of its dialogue.
        return 0.95 if "confidence bound" in words else None
