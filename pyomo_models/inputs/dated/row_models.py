"""The model of a row that is planned by period."""

from functools import cache

from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Entry
from pyomo_models.messages import reading_warnings
from pyomo_models.problems.validation import model_of
from pyomo_models.registry import DATED_MODEL, DEFAULT_MODEL, MODELS

#: A plan by period starts from the stock on hand, so it has no use for today's cyclic policy.
_OF_TODAY = ("current_order_quantity", "current_cycle_length")


def as_schedule(entry: Entry, reading: Reading) -> Entry:
    """Make a row of the default model a schedule. This changes the entry's own values."""
    given, subject = entry.values, "A schedule"
    if is_uncertain(entry, reading):
        given["model"], subject = _model_named(entry, reading), "This model"
    elif str(given.get("model") or DEFAULT_MODEL).lower() == DEFAULT_MODEL:
        given["model"] = DATED_MODEL
    for name in _OF_TODAY:
        if given.pop(name, None) is not None:
            entry = entry.warned(
                reading_warnings.CURRENT_POLICY_NOT_USED(subject=subject, name=name)
            )
    return entry


def is_uncertain(entry: Entry, reading: Reading) -> bool:
    """Whether a row's model takes the spread of a forecast."""
    return _takes_spread(_model_named(entry, reading))


def _model_named(entry: Entry, reading: Reading) -> str:
    named = reading.changes.get("model") or entry.values.get("model")
    return str(named or reading.defaults.get("model") or DEFAULT_MODEL)


@cache
def _takes_spread(name: str) -> bool:
    model = model_of({"model": name}, MODELS)
    return bool(model and model.declared("forecast_sd"))
