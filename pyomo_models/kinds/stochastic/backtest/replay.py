"""Runs each rule from an empty shelf. Ours solves each morning's problem as `solve` would."""

from functools import cache

from pyomo_models.engine.trial import Accounts, Trial
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.backtest.rules import current_rule, our_rule, textbook_rule
from pyomo_models.kinds.stochastic.backtest.shelf import accounts_of
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.kinds.stochastic.terms import SupplierTerms


def replay(base: Stochastic, trial: Trial, seed: int) -> Accounts:
    """`base` is the item with no demand and no stock. Raises InputError if a rule cannot run."""
    if base.delivery_periods is not None or isinstance(base.order_cost, tuple):
        raise InputError(
            "delivery_periods and a list of order costs count from today, so they cannot be "
            "replayed; give delivery_days, and one order_cost",
            about=["delivery_periods", "delivery_days", "order_cost"],
        )
    calendar = _calendar(base, trial)

    @cache
    def supplier(is_whole: bool) -> SupplierTerms:
        return SupplierTerms(calendar.model_copy(update={"whole_units": is_whole}))

    def terms_in(period: int) -> SupplierTerms:
        return supplier(trial.is_counted[period])

    rules = {
        "stochastic": our_rule(calendar, trial, terms_in),
        "textbook": textbook_rule(calendar, trial, terms_in),
        "current": current_rule(calendar, trial, terms_in),
    }
    accounts: Accounts = {}
    for name in trial.rules:
        if rule := rules[name]:
            variants = len(trial.safety_factors) if name == "textbook" else 1
            accounts[name] = accounts_of(calendar, rule, trial.demand, seed, variants)
    return accounts


def _calendar(base: Stochastic, trial: Trial) -> Stochastic:
    """Return the problem over all the replayed periods, which says when a delivery can arrive."""
    # The calendar goes on for long enough that the last day's order has a next delivery.
    periods = len(trial.demand) + base.lead_periods + 8
    given = base.to_mapping() | {"periods": periods, "whole_units": trial.is_counted[0]}
    if trial.days:
        given["start_date"] = trial.days[0].isoformat()
    return Stochastic.model_validate(given)
