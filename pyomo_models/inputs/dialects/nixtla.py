"""Nixtla's statsforecast, mlforecast and neuralforecast, which head a forecast with its model.

Source: the `alias` of each class in `statsforecast.models`, version 2.1.1.
"""

from typing import ClassVar

from pyomo_models.inputs.dialects import Dialect

_MODELS = (
    r"(auto ?)?(ces|mfles|mstl)|croston\w*( \w+)?|adida|imapa|tsb",
    "(seasonal )?window average|historic average",
    "ses( ?opt)?|seasonal es|seas es opt|seas wa|rwd|auto regressive|g?arch",
    "(dynamic )?(optimized )?theta|(constant|zero) model",
    "(lgbm|xgb|light gbm|cat boost|random forest)( regressor)?",
    "n ?hits|n ?beats|deep ar|time gpt",
)


class Nixtla(Dialect):
    words: ClassVar = {"name": "unique id", "forecast_method": "|".join(_MODELS)}
