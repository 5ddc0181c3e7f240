"""`backtest`: DataFrames of items and sales in, a ledger out."""

import datetime
from collections.abc import Iterable
from os import PathLike
from typing import Any

from pyomo_models.batch.run import Batch
from pyomo_models.common.untyped import DataFrame
from pyomo_models.engine.settings import Settings
from pyomo_models.errors import InputError
from pyomo_models.frames import as_frame, read_frame, reading_with


def backtest(
    frame: DataFrame = None,
    history: DataFrame = None,
    *,
    start: str | datetime.date | None = None,
    rules: str | Iterable[str] = (),
    safety_factor: float | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    mapping: str | PathLike[str] | None = None,
    **choices: Any,
) -> DataFrame:
    """Replay ordering rules on past sales, and return a row for each item, rule and period.

    `start` is the first day to replay, and `rules` are some of "stochastic", "alone", "textbook",
    "current" and "actual". The other keywords are those of `solve_many`. The ledger's `attrs` hold
    the `summary` of each rule, the `findings` in words, the `problems` of rows that were not
    replayed, the textbook's `safety_factor`, and `notes`. Too short a history raises InputError.

    >>> import pandas as pd
    >>> items = pd.DataFrame({"name": ["Rye"], "unit_cost": 1, "price": 3, "shelf_life": "2 days"})
    >>> sales = pd.DataFrame({"date": pd.date_range("2026-01-01", periods=84), "sold": 10})
    >>> ledger = backtest(items, sales, rules="textbook")
    >>> len(ledger), float(ledger.sales.sum()), float(ledger.cost.sum())
    (28, 280.0, 0.0)
    """
    from pyomo_models.backtesting import tables
    from pyomo_models.backtesting.comparison import comparisons
    from pyomo_models.backtesting.findings import all_findings
    from pyomo_models.backtesting.options import BacktestOptions, for_backtest
    from pyomo_models.backtesting.run import run_backtest

    first_day = start.isoformat()[:10] if isinstance(start, datetime.date) else start
    chosen = [rules] if isinstance(rules, str) else list(rules)
    options = BacktestOptions(None if first_day is None else str(first_day), chosen, safety_factor)
    reading, notes = for_backtest(
        reading_with(mapping, choices | {"history": history}), options.start
    )
    source, batch = read_frame(frame, reading), Batch(Settings(seed=seed), jobs, scheduler)
    found = run_backtest(source, options, batch, reading.date_order)
    if not found.items:
        raise InputError(f"no item can be replayed. The first: {found.failures[0][1]}")
    compared = comparisons(found)
    ledger = as_frame(tables.ledger(found))
    warnings = (
        f"{item.entry.title}: {text}" for item in found.items for text in item.entry.warnings
    )
    ledger.attrs = {
        "summary": tables.summary(found, compared).records(),
        "findings": all_findings(found, compared),
        "problems": tables.problems(found).records(),
        "safety_factor": found.safety_factor,
        "notes": [*source.notes, *notes, *found.notes, *warnings],
    }
    return ledger
