"""Runs each rule from the same stock. Ours solves each morning's problem as `solve` would."""

from collections.abc import Sequence

from pyomo_models.engine.trial import Accounts, RuleAccount, RuleName, Trial, Trials
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.backtest.rules import current_rule, our_rule, textbook_rule
from pyomo_models.kinds.stochastic.backtest.shelf import ReplayedItem, accounts_of, actual_accounts
from pyomo_models.kinds.stochastic.backtest.simple_terms import each_alone, within_terms
from pyomo_models.kinds.stochastic.problem import Stochastic


def replay(bases: Sequence[Stochastic], trials: Trials, seed: int) -> list[Accounts]:
    """`bases` are the items with no demand and no stock. Raises InputError if a rule cannot run."""
    items = [
        ReplayedItem(_calendar(base, trial, trials), trial)
        for base, trial in zip(bases, trials.items, strict=True)
    ]
    accounts: list[Accounts] = [{} for _ in items]
    for name in trials.rules:
        for number, own in _accounts_of_rule(name, items, trials, seed).items():
            accounts[number][name] = own
    return accounts


def _accounts_of_rule(
    name: RuleName, items: Sequence[ReplayedItem], trials: Trials, seed: int
) -> dict[int, list[RuleAccount]]:
    """Return the accounts of the items to which a rule applies, by their numbers."""
    chosen = dict(enumerate(items))
    if name == "actual":
        return actual_accounts(chosen, trials.terms, seed)
    if name == "alone" and not trials.terms:
        return {}
    if name in ("stochastic", "alone"):
        rule = our_rule(items, trials, keeps_terms=name == "stochastic")
    else:
        rule_for = textbook_rule if name == "textbook" else current_rule
        rules = {k: own for k, item in chosen.items() if (own := rule_for(item, trials))}
        if not rules:
            return {}
        chosen, rule = {k: items[k] for k in rules}, each_alone(rules)
    if trials.terms and name != "stochastic":
        rule = within_terms(rule, items, trials)
    variants = len(trials.safety_factors) if name == "textbook" else 1
    return accounts_of(chosen, rule, trials.terms, seed, variants)


def _calendar(base: Stochastic, trial: Trial, trials: Trials) -> Stochastic:
    """Return the problem over all the replayed periods, which says when a delivery can arrive."""
    if base.delivery_periods is not None or isinstance(base.order_cost, tuple):
        raise InputError(
            "delivery_periods and a list of order costs count from today, so they cannot be "
            "replayed; give delivery_days, and one order_cost",
            about=["delivery_periods", "delivery_days", "order_cost"],
        )
    closed = sorted({*trial.closed_dates, *base.supplier_closed_dates})
    # The calendar goes on for long enough that the last day's order has a next delivery.
    periods = len(trial.demand) + 2 * base.lead_periods + 15 + len(closed)
    given = base.to_mapping() | {"periods": periods, "whole_units": trial.is_counted[0]}
    given |= {"lots": trial.lots, **({"supplier_closed_dates": closed} if closed else {})}
    if trials.days:
        given["start_date"] = trials.days[0].isoformat()
    return Stochastic.model_validate(given)
