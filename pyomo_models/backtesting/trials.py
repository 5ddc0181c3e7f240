"""Prepares each item's trial, and runs it where a worker can."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.engine.kind import Replays
from pyomo_models.engine.run import exclusive
from pyomo_models.engine.settings import Settings
from pyomo_models.engine.trial import TEXTBOOK_DAYS, Accounts, RuleName, Trial
from pyomo_models.errors import InputError
from pyomo_models.forecasting.forecaster import mornings
from pyomo_models.forecasting.sales import Sales
from pyomo_models.inputs.dated.history_forecast import as_chosen, terms_of
from pyomo_models.inputs.entries import Entry
from pyomo_models.problems.periods import Period
from pyomo_models.registry import kind_of, parse

#: A chunk holds about this many replayed periods, which take a second or two.
_PERIODS_IN_A_CHUNK = 250


class ItemTrial(NamedTuple):
    #: The row's parameters, and the demand that it gave itself.
    given: Mapping[str, object]
    own_demand: object
    period: Period
    trial: Trial


class Replayed(NamedTuple):
    """An item's accounts, or else the message that says why it has none."""

    accounts: Accounts
    warnings: Sequence[str] = ()
    message: str = ""


class TrialChunks(Mapping[int, Sequence[ItemTrial]]):
    """The trials of some rows, by chunk. They are made on demand, as each holds many forecasts."""

    def __init__(
        self,
        entries: Sequence[Entry],
        sales: Sales,
        first: int,
        rules: Sequence[RuleName],
        safety_factors: Sequence[float],
    ) -> None:
        self.entries, self.sales, self.first = entries, sales, first
        self.rules, self.safety_factors = rules, safety_factors
        self.size = max(_PERIODS_IN_A_CHUNK // (sales.count - first), 1)
        # The last forecast is that of the morning after the history.
        self._mornings = list(mornings(sales, first))[:-1]

    def __len__(self) -> int:
        return math.ceil(len(self.entries) / self.size)

    def __iter__(self) -> Iterator[int]:
        return iter(range(len(self)))

    def __getitem__(self, number: int) -> Sequence[ItemTrial]:
        return list(map(self._trial, self.entries[number * self.size : (number + 1) * self.size]))

    def _trial(self, entry: Entry) -> ItemTrial:
        assert entry.past
        sales, series, first = self.sales, entry.past.series, self.first
        has_been_listed = np.logical_or.accumulate(sales.is_listed[:first, series])
        earlier = np.where(has_been_listed, sales.sold[:first, series], np.nan)
        trial = Trial(
            rules=self.rules,
            safety_factors=self.safety_factors,
            earlier_sales=earlier[-2 * TEXTBOOK_DAYS :],
            demand=sales.sold[first:, series],
            predictions=[morning.of(series) for morning in self._mornings],
            days=sales.days[first:],
            is_daily=sales.is_daily,
        )
        return ItemTrial(entry.values, entry.past.own_demand, sales.period, trial)


def run_trials(items: Sequence[ItemTrial], settings: Settings) -> list[Replayed]:
    return [_replayed(item, settings) for item in items]


def failed_trial(_: ItemTrial, message: str) -> Replayed:
    return Replayed({}, message=message)


def _replayed(item: ItemTrial, settings: Settings) -> Replayed:
    given, trial = item.given, item.trial
    try:
        terms = terms_of(given, trial.predictions[-1], item.period)
        trial = trial._replace(
            predictions=[as_chosen(own, given, terms) for own in trial.predictions],
            periods=terms.periods if given.get("periods") else None,
        )
        if item.own_demand is not None and not trial.predictions[0].has_sold:
            own = parse({**given, "demand": item.own_demand, "lots": None})
            trial = trial._replace(own_demand=dict(own)["demand"])
        kind = kind_of(terms)
        assert isinstance(kind, Replays)
        with exclusive():
            return Replayed(
                kind.replay(terms, trial, settings), [*terms.unit_notes(), *terms.notes()]
            )
    except InputError as error:
        return Replayed({}, message=str(error))
    except Exception as error:  # one item's fault must not cost the user all the others
        return Replayed({}, message=f"replaying it raised {type(error).__name__}: {error}")
