"""Runs a backtest: from the rows of an item list to every rule's account of every item."""

import datetime
import math
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from pyomo_models.backtesting.options import BacktestOptions
from pyomo_models.backtesting.trials import HistoryChunks, Replayed, not_replayed, replay_all
from pyomo_models.backtesting.window import first_period
from pyomo_models.batch.run import Batch, Progress
from pyomo_models.batch.tasks import Task
from pyomo_models.batch.workers import run_chunks
from pyomo_models.engine.trial import RULES, RuleAccount, RuleName
from pyomo_models.errors import InputError
from pyomo_models.forecasting.interface import Forecaster
from pyomo_models.inputs.entries import Entry, Source
from pyomo_models.messages import Message, fault, sales_warnings
from pyomo_models.outputs.causes import Cause, by_cause
from pyomo_models.planning.morning import default_forecaster
from pyomo_models.sales import Sales

_PRACTICE = ("current_order_up_to", "current_cover")


class ItemAccounts(NamedTuple):
    entry: Entry
    accounts: dict[RuleName, RuleAccount]
    #: Its sold-out periods among those that are replayed.
    sold_out: int
    #: The textbook rule's account at each safety factor that was tried.
    textbook_variants: Sequence[RuleAccount]


@dataclass(frozen=True)
class Backtest:
    sales: Sales
    #: The first replayed period of the history.
    first: int
    rules: Sequence[RuleName]
    items: Sequence[ItemAccounts]
    #: The rows that could not be replayed, each with the reason.
    failures: Sequence[tuple[Entry, Message]]
    #: The textbook rule's z, and whether it was chosen in hindsight.
    safety_factor: float
    is_in_hindsight: bool
    notes: Sequence[str]

    @property
    def starts_empty(self) -> bool:
        return all(item.entry.orders_placed is None for item in self.items)

    @property
    def periods(self) -> range:
        return range(self.first, self.sales.count)

    def warnings_by_cause(self) -> list[Cause]:
        entries = [item.entry for item in self.items]
        warnings = [(k, warning) for k, entry in enumerate(entries) for warning in entry.warnings]
        return by_cause(warnings, [entry.title for entry in entries])

    def failures_by_cause(self) -> list[Cause]:
        messages = enumerate(message for _, message in self.failures)
        return by_cause(messages, [entry.title for entry, _ in self.failures])


def run_backtest(
    source: Source,
    options: BacktestOptions,
    batch: Batch,
    date_order: str | None = None,
    progress: Progress = int,
    forecaster: Forecaster | None = None,
) -> Backtest:
    """Raises InputError if the history is too short, or if no row has any of it."""
    entries = [_with_forecast_noted(entry) for entry in source.entries]
    ready = list(filter(_is_ready, entries))
    if not (sales := next((entry.past.sales for entry in entries if entry.past), None)):
        raise InputError("the history has no sales of these items; check the names with --inspect")
    first, notes = first_period(sales, options.start, date_order, _first_order(ready))
    rules = _rules(options, ready)
    chunks = HistoryChunks(ready, sales, first, forecaster or default_forecaster())
    task = Task(
        partial(
            replay_all, rules=rules, safety_factors=options.safety_factors, settings=batch.settings
        ),
        not_replayed,
    )
    progress(len(entries) - len(ready))
    done: dict[int, Replayed] = {}
    with closing(run_chunks(chunks, task, batch.jobs, batch.scheduler)) as finished:
        for number, groups in finished:
            for members, outcomes in zip(chunks.members[number], groups, strict=True):
                done |= zip(members, outcomes, strict=True)
                progress(len(outcomes))
    replayed = [done[number] for number in range(len(ready))]
    best = _best_factor(replayed, len(options.safety_factors))

    items, failures, outcomes_in_order = [], [], iter(replayed)
    for entry in entries:
        if not _is_ready(entry):
            no_sales = fault("no-sales", "the history has no row for it").at(entry.place)
            failures.append((entry, entry.fault or no_sales))
        elif (outcome := next(outcomes_in_order)).fault:
            failures.append((entry, entry.located(outcome.fault)))
        else:
            items.append(_item_accounts(entry, outcome, first, best))
    return Backtest(
        sales=sales,
        first=first,
        rules=[rule for rule in rules if any(rule in item.accounts for item in items)],
        items=items,
        failures=failures,
        safety_factor=options.safety_factors[best],
        is_in_hindsight=options.safety_factor is None,
        notes=notes,
    )


def _is_ready(entry: Entry) -> bool:
    return bool(entry.past and not (entry.fault or entry.past.is_borrowed))


def _item_accounts(entry: Entry, outcome: Replayed, first: int, best: int) -> ItemAccounts:
    """`best` is the index of the textbook rule's variant that stands for it."""
    assert entry.past
    accounts = {rule: own[0] for rule, own in outcome.accounts.items()}
    if variants := outcome.accounts.get("textbook", []):
        accounts["textbook"] = variants[best]
    sold_out = int(entry.past.sales.ran_out[first:, entry.past.series].sum())
    return ItemAccounts(entry.warned(*outcome.warnings), accounts, sold_out, variants)


def _with_forecast_noted(entry: Entry) -> Entry:
    has_own = entry.values.get("forecast") is not None
    return entry.warned(sales_warnings.OWN_FORECAST_NOT_REPLAYED()) if has_own else entry


def _first_order(entries: Sequence[Entry]) -> datetime.date | None:
    orders = (order for entry in entries for order in entry.orders_placed or ())
    return min(filter(None, (order.ordered_on or order.arrives for order in orders)), default=None)


def _rules(options: BacktestOptions, entries: Sequence[Entry]) -> list[RuleName]:
    has_practice = any(
        entry.values.get(name) is not None for entry in entries for name in _PRACTICE
    )
    if "current" in options.rules and entries and not has_practice:
        raise InputError(
            "the rule current needs today's practice; give current_reorder_point and "
            "current_order_up_to, or current_cover"
        )
    if "actual" in options.rules and entries and _first_order(entries) is None:
        raise InputError("the rule actual replays the shop's own orders; give --orders-placed")
    if "alone" in options.rules and entries and not any(entry.terms for entry in entries):
        raise InputError("the rule alone is ours without a supplier's terms; give --suppliers")
    return [rule for rule in RULES if rule in (options.rules or RULES)]


def _best_factor(replayed: Iterable[Replayed], count: int) -> int:
    """Return the index of the safety factor with the least cost over all items."""
    variants = [one.accounts["textbook"] for one in replayed if "textbook" in one.accounts]
    return min(range(count), key=lambda k: math.fsum(own[k].cost.sum() for own in variants))
