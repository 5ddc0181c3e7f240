"""The user's choices for a backtest, and how they change the reading of the input."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from pyomo_models.engine.trial import RULES
from pyomo_models.errors import InputError
from pyomo_models.formats.dates import read_dates
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.schema.matcher import column_roles
from pyomo_models.registry import UNCERTAIN_MODEL

SAFETY_FACTORS = (0.0, 0.5, 1.0, 1.645, 2.33)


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


def for_backtest(reading: Reading, start: str | None = None) -> tuple[Reading, list[str]]:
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
    if reading.stock and not reading.orders_placed:
        notes.append("--stock is not used, as every rule starts with an empty shelf")
    if reading.overrides:
        notes.append("--overrides is not used, as it is for today's orders")
    if reading.orders_to:
        notes.append("--orders-to is not used, as a backtest places no orders")
    if reading.forecast:
        notes.append("--forecast is not used, as each morning's is made from the sales before it")
    if reading.has_drivers:
        notes.append(
            "each morning takes the coming values of drivers and events as known. That is fair for "
            "promotions and prices, and flatters the weather, of which there is only a forecast"
        )
    changes = {**reading.changes, "model": UNCERTAIN_MODEL}
    # A mapping that also serves the morning's run names columns of the files that are dropped.
    read = {
        "history",
        "events",
        "suppliers",
        "orders_placed",
        *(["stock"] if reading.orders_placed else []),
    }
    dropped = {role for role, files in column_roles().items() if read.isdisjoint(files)}
    columns = {name: labels for name, labels in reading.columns.items() if name not in dropped}
    unused: dict[str, Any] = {"stock": (), "forecast": (), "interval": None, "overrides": ()}
    if reading.orders_placed:
        # A stock list that does not say its day is that of the first morning.
        with suppress(InputError):
            (day,) = read_dates([start], reading.date_order, None)
            unused["stock_day"] = day.first_day if day and day.is_dated else None
        unused["stock"] = reading.stock
    return replace(reading, changes=changes, columns=columns, is_backtest=True, **unused), notes
