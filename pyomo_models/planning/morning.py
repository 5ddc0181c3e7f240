"""A shop's morning: its items, each with its parameters, its stock and its forecast."""

from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property

from pyomo_models.batch.run import Batch
from pyomo_models.common.memory import collector_paused
from pyomo_models.drivers import CLOSED, UPLIFT
from pyomo_models.errors import InputError
from pyomo_models.forecasting.interface import Forecaster, SeriesForecast, TodaysForecast
from pyomo_models.inputs.entries import Entry, shop_labels
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.messages import driver_warnings, fault_of, sales_warnings
from pyomo_models.planning.chain_forecast import ChainForecast
from pyomo_models.planning.demand import demand_of_terms, needs_periods
from pyomo_models.planning.explanations import ForecastExplanation
from pyomo_models.problems.lists import numbers_in
from pyomo_models.problems.shelf import Shelf
from pyomo_models.problems.units import Stated
from pyomo_models.problems.validation import model_of
from pyomo_models.registry import MODELS
from pyomo_models.sales import Sales

_SPREADS = ("forecast_sd", "demand_sd", "distribution")
#: An event that is not applied gets a warning if it lies within this many periods.
_NEAR_PERIODS = 14
#: These warnings say nothing new of an item that is being launched or dropped.
_OF_FEW_SALES = {
    own.code
    for own in (sales_warnings.NEVER_SOLD, sales_warnings.STOPPED_SELLING, sales_warnings.FEW_SALES)
}


@dataclass(frozen=True)
class Morning:
    """Problems to be planned together. Those that do not go by period are a plain catalogue."""

    entries: Sequence[Entry]

    @cached_property
    def _go_by_period(self) -> list[bool]:
        """A flag for each model that the entries have."""
        models = {model_of(entry.given, MODELS) for entry in self.entries if not entry.fault}
        return [model is not None and issubclass(model, Shelf) for model in models]

    @property
    def has_shelves(self) -> bool:
        """Whether any item is planned by period."""
        return any(self._go_by_period)

    @cached_property
    def is_by_period(self) -> bool:
        """Whether all items are planned by period from today's stock, and some over a forecast."""
        if not all(self._go_by_period):
            return False
        return any(
            entry.past or entry.values.get("forecast") or entry.values.get("periods")
            for entry in self.entries
        )

    @cached_property
    def shop_labels(self) -> list[str]:
        """The headings of the columns that say for which shop an item is planned."""
        return shop_labels(self.entries)

    @cached_property
    def passed_labels(self) -> list[str]:
        """The headings of all the columns that are passed through."""
        return list(dict.fromkeys(label for entry in self.entries for label in entry.rows[0].extra))

    @cached_property
    def supplier_labels(self) -> list[str]:
        """The headings of the columns that say who supplies an item."""
        return [label for label in self.passed_labels if fits(label, "supplier")]


def morning_of(
    entries: Sequence[Entry], forecaster: Forecaster | None = None, batch: Batch | None = None
) -> Morning:
    """Give each row its forecast from any past sales, and its lots from any orders placed."""
    entries = _with_forecasts(entries, forecaster, batch)
    if any(entry.orders_placed is not None for entry in entries):
        from pyomo_models.planning.stock_ledger import with_orders_placed

        with collector_paused():
            entries = list(map(with_orders_placed, entries))
    return Morning(entries)


def _with_forecasts(
    entries: Sequence[Entry], forecaster: Forecaster | None, batch: Batch | None
) -> Sequence[Entry]:
    sales = next((entry.past.sales for entry in entries if entry.past and _is_due(entry)), None)
    if sales is None:
        return entries
    learnt = None
    if sales.drivers:
        from pyomo_models.forecasting.effects.explaining import LearntEffects

        learnt = LearntEffects(sales)
        sales = learnt.sales
    forecast = ChainForecast(sales, forecaster or default_forecaster(), batch or Batch())
    explanation = ForecastExplanation(sales, forecast, learnt) if learnt or sales.country else None
    with closing(forecast), collector_paused():
        return [
            _with_forecast(one, forecast, explanation) if _is_due(one) else one for one in entries
        ]


def default_forecaster() -> Forecaster:
    # It needs SciPy, which takes long to load.
    from pyomo_models.forecasting.smoothing import ExponentialSmoothing

    return ExponentialSmoothing()


def _is_due(entry: Entry) -> bool:
    if entry.past is None or entry.past.gives == "nothing" or entry.fault:
        return False
    model = model_of(entry.given, MODELS)
    return bool(model and model.declared("forecast_sd"))


def _with_forecast(
    entry: Entry, forecast: TodaysForecast, explanation: ForecastExplanation | None
) -> Entry:
    assert entry.past
    past, given = entry.past, entry.values
    own, own_forecast = forecast.of(past.series), past.own_forecast
    if given.get("forecast") is not None:
        entry = entry.changed({"demand": None, **_spread_around(entry, own, past.sales)})
        return _without_events(entry, explanation)
    if past.gives == "spread":
        return entry
    own = own.without_sales() if past.is_borrowed else own
    has_own = own_forecast is not None and len(own_forecast.means) > 0
    like = None if past.like is None else forecast.of(past.like)
    if not (has_own or needs_periods(given, own, like)) and past.own_demand is not None:
        entry = entry.changed({"demand": past.own_demand})
        return (
            entry._replace(past=None)
            if past.is_borrowed
            else entry.warned(sales_warnings.OWN_DEMAND_TAKEN())
        )
    try:
        demand = demand_of_terms(given, past.sales.period, own.is_weighed)
    except InputError as error:
        return entry.faulted(entry.located(fault_of(error)))
    if given.get("forecast_sd") is not None:
        entry = entry.warned(sales_warnings.SPREAD_FROM_HISTORY())
    today = demand.base.day_of(0)
    own, warnings = demand.started(own, like, past.own_demand, today)
    if not (past.is_borrowed or (has_own and not own.has_sold)):
        found = forecast.warnings(past.series, demand.base.lead_periods)
        is_explained = warnings or demand.base.value_of("listed_until")
        warnings += [one for one in found if not (is_explained and one.code in _OF_FEW_SALES)]
    entry = entry.changed(demand.parameters(own, today, own_forecast, past.sales.elapsed))
    entry = entry.warned(*warnings)
    if explanation is None or past.is_borrowed:
        return entry
    entry = entry._replace(past=past._replace(sales=explanation.sales, explanation=explanation))
    return entry.warned(*explanation.warnings(past.series, len(entry.values["forecast"])))


def _without_events(entry: Entry, explanation: ForecastExplanation | None) -> Entry:
    """Warn if the planner has set an uplift or a closure for a row that takes no forecast."""
    assert entry.past
    events = explanation.events(entry.past.series, range(_NEAR_PERIODS)) if explanation else []
    is_set = any(event.name in (CLOSED, UPLIFT) for event in events)
    return entry.warned(driver_warnings.EVENTS_NOT_APPLIED()) if is_set else entry


def _spread_around(entry: Entry, own: SeriesForecast, sales: Sales) -> dict[str, object]:
    """Return what the past sales show of demand, and the user's own forecast does not."""
    given = entry.values
    added: dict[str, object] = {}
    if given.get("whole_units") is None and own.is_weighed:
        added["whole_units"] = False
    length = Stated(sales.period.times, sales.period._replace(times=1))
    has_spread = any(given.get(name) is not None for name in _SPREADS)
    if own.level and given.get("period_length") == length and not has_spread:
        # Validation says what is wrong with a forecast that cannot be read.
        with suppress(ValueError):
            means = list(numbers_in("forecast", given["forecast"]))
            added["forecast_sd"] = own.deviations(means, is_weighed=own.is_weighed)
    return added
