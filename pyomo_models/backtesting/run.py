"""Runs a backtest: from the rows of an item list to every rule's account of every item."""

import math
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from pyomo_models.backtesting.trials import Replayed, TrialChunks, failed_trial, run_trials
from pyomo_models.backtesting.window import first_period
from pyomo_models.batch.run import Batch, Progress
from pyomo_models.batch.tasks import Task
from pyomo_models.batch.workers import run_chunks
from pyomo_models.engine.trial import RULES, RuleAccount, RuleName
from pyomo_models.errors import InputError
from pyomo_models.forecasting.sales import Sales
from pyomo_models.inputs.choices import ROLES, Reading
from pyomo_models.inputs.entries import Entry, Source
from pyomo_models.problems.units import number_of
from pyomo_models.registry import UNCERTAIN_MODEL

SAFETY_FACTORS = (0.0, 0.5, 1.0, 1.645, 2.33)
_STOCK = ("lots", "opening_stock", "opening_age")
_PRACTICE = ("current_order_up_to", "current_cover")
_NO_PRACTICE = "current_reorder_point and current_order_up_to, or current_cover"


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
    failures: Sequence[tuple[Entry, str]]
    #: The textbook rule's z, and whether it was chosen in hindsight.
    safety_factor: float
    is_in_hindsight: bool
    notes: Sequence[str]

    @property
    def periods(self) -> range:
        return range(self.first, self.sales.count)

    @property
    def period_noun(self) -> str:
        return self.sales.period.time_unit or "period"


@dataclass(frozen=True)
class BacktestOptions:
    #: The first day to replay, as the user wrote it.
    start: str | None = None
    rules: Sequence[str] = ()
    safety_factor: float | None = None

    def __post_init__(self) -> None:
        if unknown := [rule for rule in self.rules if rule not in RULES]:
            raise InputError(f"there is no rule {unknown[0]!r}; choose from {', '.join(RULES)}")
        factor = self.safety_factor
        if factor is not None and not (isinstance(factor, int | float) and abs(factor) < 100):
            raise InputError(f"the safety factor is {factor!r}; give a number, such as 1.645")

    @property
    def safety_factors(self) -> Sequence[float]:
        return SAFETY_FACTORS if self.safety_factor is None else [self.safety_factor]


def for_backtest(reading: Reading) -> tuple[Reading, list[str]]:
    """Return the choices by which a backtest reads its input, and notes on those that it drops."""
    if not reading.history:
        raise InputError("a backtest replays past sales; give them as --history FILE")
    if reading.together or reading.group_by:
        raise InputError("a backtest replays each item apart; leave out --together and --group-by")
    if str(reading.changes.get("model", UNCERTAIN_MODEL)).lower() != UNCERTAIN_MODEL:
        raise InputError(f"a backtest tries the model {UNCERTAIN_MODEL}; leave --model out")
    if fixed := [name for name in ("demand", "forecast") if reading.changes.get(name) is not None]:
        raise InputError(f"a backtest takes the demand from the history; do not set {fixed[0]}")
    notes = []
    if reading.stock:
        notes.append("--stock is not used, as every rule starts with an empty shelf")
    if reading.forecast:
        notes.append("--forecast is not used, as each morning's is made from the sales before it")
    changes = {**reading.changes, "model": UNCERTAIN_MODEL}
    # A mapping that also serves the morning's run names columns of the files that are dropped.
    dropped = {role for role, files in ROLES.items() if "history" not in files}
    columns = {name: labels for name, labels in reading.columns.items() if name not in dropped}
    unused: dict[str, Any] = {"stock": (), "forecast": (), "interval": None}
    return replace(reading, changes=changes, columns=columns, is_backtest=True, **unused), notes


def run_backtest(
    source: Source,
    options: BacktestOptions,
    batch: Batch,
    date_order: str | None = None,
    progress: Progress = int,
) -> Backtest:
    """Raises InputError if the history is too short, or if no row has any of it."""
    entries = [_without_stock(entry) for entry in source.entries]
    ready = [entry for entry in entries if entry.past and not entry.fault]
    if not (sales := next((entry.past.sales for entry in entries if entry.past), None)):
        raise InputError("the history has no sales of these items; check the names with --inspect")
    first, notes = first_period(sales, options.start, date_order)
    rules = _rules(options, ready)
    chunks = TrialChunks(ready, sales, first, rules, options.safety_factors)
    task = Task(partial(run_trials, settings=batch.settings), failed_trial)
    progress(len(entries) - len(ready))
    done: dict[int, list[Replayed]] = {}
    with closing(run_chunks(chunks, task, batch.jobs, batch.scheduler)) as finished:
        for number, outcomes in finished:
            done[number] = outcomes
            progress(len(outcomes))
    replayed = [outcome for number in sorted(done) for outcome in done[number]]
    best = _best_factor(replayed, len(options.safety_factors))

    items, failures, outcome_of = [], [], dict(zip(map(id, ready), replayed, strict=True))
    for entry in entries:
        outcome = outcome_of.get(id(entry))
        if outcome is None:
            failures.append((entry, entry.fault or f"{entry.place}: the history has no row for it"))
        elif outcome.message:
            failures.append((entry, entry.located(outcome.message)))
        else:
            assert entry.past
            accounts = {
                r: own[best if r == "textbook" else 0] for r, own in outcome.accounts.items()
            }
            sold_out = int(sales.ran_out[first:, entry.past.series].sum())
            variants = outcome.accounts.get("textbook", ())
            items.append(
                ItemAccounts(entry.warned(*outcome.warnings), accounts, sold_out, variants)
            )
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


def _without_stock(entry: Entry) -> Entry:
    if entry.values.get("forecast") is not None:
        entry = entry.warned("Its own forecast is not used.")
    if any(number_of(entry.values.get(name)) for name in _STOCK):
        entry = entry.warned("Its stock is not used, as every rule starts with an empty shelf.")
    dropped = (*_STOCK, "forecast")
    return entry._replace(given={k: v for k, v in entry.values.items() if k not in dropped})


def _rules(options: BacktestOptions, entries: Sequence[Entry]) -> list[RuleName]:
    has_practice = any(
        entry.values.get(name) is not None for entry in entries for name in _PRACTICE
    )
    if "current" in options.rules and entries and not has_practice:
        raise InputError(f"the rule current needs today's practice; give {_NO_PRACTICE}")
    return [rule for rule in RULES if rule in (options.rules or RULES)]


def _best_factor(replayed: Iterable[Replayed], count: int) -> int:
    """Return the index of the safety factor with the least cost over all items."""
    variants = [one.accounts["textbook"] for one in replayed if "textbook" in one.accounts]
    return min(range(count), key=lambda k: math.fsum(own[k].cost.sum() for own in variants))
