"""Runs each rule from an empty shelf. Ours solves each morning's problem as `solve` would."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from pydantic import ValidationError

from pyomo_models.checker.ordering import Inventory
from pyomo_models.common.arrays import Floats
from pyomo_models.engine.settings import Settings
from pyomo_models.engine.trial import Accounts, Trial
from pyomo_models.errors import InputError
from pyomo_models.forecasting.parameters import forecast_parameters, is_counted
from pyomo_models.kinds.stochastic.backtest.rules import current_rule, textbook_rule
from pyomo_models.kinds.stochastic.backtest.shelf import PastShelf
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.kinds.stochastic.search import StochasticSearch
from pyomo_models.kinds.stochastic.terms import SupplierTerms

#: Less than this much stock is what rounding leaves of a lot that is sold.
_TRACE = 1e-9


def replay(terms: Stochastic, trial: Trial, settings: Settings) -> Accounts:
    """`terms` is the item with any demand and no stock. Raises InputError if a rule cannot run."""
    if terms.delivery_periods is not None or isinstance(terms.order_cost, tuple):
        raise InputError(
            "delivery_periods and a list of order costs count from today, so they cannot be "
            "replayed; give delivery_days, and one order_cost"
        )
    mornings, seed = _Mornings(terms, trial, settings), int(settings.seed)
    # The calendar goes on for long enough that the last day's order has a next delivery.
    periods = len(trial.demand) + terms.notice + 8
    no_demand = {"demand": 0.0, "periods": periods, "forecast": None, "forecast_sd": [0.0]}
    calendar = mornings.problem(0, no_demand)

    @cache
    def supplier(is_whole: bool) -> SupplierTerms:
        return SupplierTerms(calendar.model_copy(update={"whole_units": is_whole}))

    def terms_in(period: int) -> SupplierTerms:
        return supplier(is_counted(terms, trial.predictions[period]))

    rules = {
        "stochastic": mornings.order,
        "textbook": textbook_rule(calendar, trial, terms_in),
        "current": current_rule(calendar, trial, terms_in),
    }
    accounts: Accounts = {}
    for name in trial.rules:
        if rule := rules[name]:
            variants = len(trial.safety_factors) if name == "textbook" else 1
            accounts[name] = PastShelf(calendar, trial.demand, seed, variants).accounts(rule)
    return accounts


class _Mornings:
    def __init__(self, terms: Stochastic, trial: Trial, settings: Settings) -> None:
        self.terms, self.trial, self.settings = terms, trial, settings
        self._given = terms.to_mapping()

    def forecast(self, period: int) -> dict[str, object]:
        """Return the parameters that the history gives the problem on a period's morning."""
        trial = self.trial
        prediction = trial.predictions[period]
        if not prediction.has_sold and trial.own_demand is not None:
            own = {"demand": trial.own_demand, "periods": trial.periods}
            return own | {"forecast_sd": None, "whole_units": is_counted(self.terms, prediction)}
        return forecast_parameters(self.terms, prediction, trial.periods)

    def problem(self, period: int, changes: Mapping[str, object]) -> Stochastic:
        given = {**self._given, **self.forecast(period), **changes}
        if self.trial.days:
            given["start_date"] = self.trial.days[period].isoformat()
        return Stochastic.model_validate({k: v for k, v in given.items() if v is not None})

    def order(self, inventory: Inventory) -> Floats:
        today, waiting = inventory.period, float(inventory.backlog[0])
        lots = []
        for parcel in inventory.parcels:
            # A problem cannot state a backlog, so that is taken off the stock that will serve it.
            served = min(float(parcel.quantity[0]), waiting)
            quantity, waiting = float(parcel.quantity[0]) - served, waiting - served
            if quantity > _TRACE and parcel.arrives >= today:
                lots.append({"quantity": quantity, "arrives": parcel.arrives - today + 1})
            elif quantity > _TRACE:
                age = (today - parcel.born) * self.terms.period_length
                lots.append({"quantity": quantity, "age": age})
        try:
            search = StochasticSearch(self.problem(today, {"lots": lots}), self.settings)
            order = np.array([search.order_now()])
        except ValueError as error:
            day = self.trial.days[today] if self.trial.days else f"period {today + 1}"
            raise InputError(f"there is no order for {day}: {_reason(error)}") from None
        return search.system.terms.rounded_up(order + waiting) if waiting > _TRACE else order


def _reason(error: ValueError) -> str:
    if isinstance(error, ValidationError):
        return error.errors()[0]["msg"].removeprefix("Value error, ")
    return str(error)
