"""One item in whole periods: its lots on hand and on order, and its calendar."""

import calendar
import datetime
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import ConfigDict, Field, ValidationInfo, field_validator, model_validator
from pydantic.fields import FieldInfo

from pyomo_models.errors import InputError
from pyomo_models.messages import Message, stock_warnings
from pyomo_models.problems import parameters as p
from pyomo_models.problems.base import IDENTITY, Declared, Problem
from pyomo_models.problems.calendar import EVERY_DAY, OrderCalendar
from pyomo_models.problems.lists import as_list, date_in, numbers_in, weekdays_in
from pyomo_models.problems.lot import Lot
from pyomo_models.problems.periods import DAY, Period
from pyomo_models.problems.wording import duration
from pyomo_models.result import Sense

#: After the plan, the demand of this many last periods is taken to repeat.
RUN_OUT_PERIODS = 7
#: A time this close to a whole number of periods is one.
_WHOLE = 1e-9
#: An expiry this far beyond the shelf life is a stock system's way to write "never".
_NEVER_DAYS = 3650


class Holding(Declared):
    """A lot on hand or on order. `expires` and `arrives` are periods, or dates."""

    quantity: float = Field(ge=0)
    age: float | None = Field(default=None, ge=0)
    expires: int | str | None = None
    arrives: int | str | None = None
    #: With no `arrives`, it comes before an order of today would. With one in the past, it is
    #: overdue.
    on_order: bool = False

    @field_validator("expires", "arrives", mode="before")
    @classmethod
    def _period_or_date(cls, given: object, info: ValidationInfo) -> object:
        if isinstance(given, str) and given.strip().lstrip("-").isdecimal() and len(given) < 8:
            return int(given)
        if given is None or (isinstance(given, int | float) and given % 1 == 0):
            return None if given is None else int(given)
        return date_in(f"{info.field_name} of a lot", given).isoformat()


class GivenLot(NamedTuple):
    """A given lot in whole periods, counted from 1."""

    quantity: float
    arrives: int
    #: In periods, as it arrives.
    age: float
    #: The last period in which it can be sold.
    last: float


class Shelf(Problem):
    """What the models with a known and with a random demand by period have in common."""

    unpublished_because: ClassVar[str] = "it does not come from a paper"
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[float, Field(ge=0)]] = Field(init=False)

    objective: Sense = p.choice("least cost or most profit, over all periods", "cost")
    forecast: tuple[float, ...] | None = p.FORECAST.field(default=None)
    demand: float | None = replace(p.DEMAND, meaning="a flat demand, for a forecast").field(
        default=None
    )
    periods: int | None = p.PERIODS.field("N", default=None)
    period_length: float = p.PERIOD_LENGTH.field(default=1.0)
    start_date: str | None = p.START_DATE.field(default=None)
    order_cost: float | tuple[float, ...] = replace(
        p.ORDER_COST, meaning="fixed cost of a delivery; or a list, one for each period", ge=None
    ).field()
    unit_cost: float = p.UNIT_COST.field(default=0.0)
    price: float | None = p.PRICE.field(default=None)
    holding_cost: float = replace(p.HOLDING_COST, meaning="cost of closing stock").field(
        default=0.0
    )
    holding_rate: float = p.HOLDING_RATE.field(default=0.0)
    decay_rate: float = replace(p.DECAY_RATE, meaning="decay rate (Weibull scale)").field(
        default=0.0
    )
    decay_shape: float = p.DECAY_SHAPE.field(default=1.0)
    decay_linear: float = p.DECAY_LINEAR.field(default=0.0)
    fresh_period: float = p.FRESH_PERIOD.field(default=0.0)
    shelf_life: float | None = p.SHELF_LIFE.field(default=None)
    disposal_cost: float = p.DISPOSAL_COST.field(default=0.0)
    lost_sale_cost: float | None = replace(
        p.LOST_SALE_COST, meaning="cost of a lost sale; demand may go unmet only if given"
    ).field(default=None)
    capacity: float | None = replace(p.CAPACITY, meaning="most stock after a delivery").field(
        default=None
    )
    safety_stock: float = p.SAFETY_STOCK.field(default=0.0)
    min_order: float = p.MIN_ORDER.field(default=0.0)
    pack_size: float | None = p.PACK_SIZE.field(default=None)
    lead_time: float = p.LEAD_TIME.field(default=0.0)
    delivery_periods: tuple[int, ...] | None = p.DELIVERY_PERIODS.field(default=None)
    delivery_days: str | None = p.DELIVERY_DAYS.field(default=None)
    opening_stock: float = p.OPENING_STOCK.field(default=0.0)
    opening_age: float = p.OPENING_AGE.field(default=0.0)
    lots: tuple[Holding, ...] = p.LOTS.field(default=())

    @classmethod
    def parameter_fields(cls) -> dict[str, FieldInfo]:
        breaks = {n: info for n, info in Lot.parameter_fields().items() if n.startswith("break_1")}
        return super().parameter_fields() | breaks

    @classmethod
    def declared(cls, name: str) -> p.Description | None:
        return super().declared("opening_age" if name == "age" else name)

    @classmethod
    def nested(cls, given: Mapping[str, object]) -> tuple[str, Any]:
        return "lots", None if given.get("lots") is None else as_list("lots", given["lots"])

    @field_validator("forecast", "order_cost", "delivery_periods", mode="before")
    @classmethod
    def _listed(cls, given: object, info: ValidationInfo) -> object:
        name = info.field_name or ""
        if given is None:
            return None
        numbers = numbers_in(name, given, least=1 if name == "delivery_periods" else 0)
        is_one = name == "order_cost" and len(numbers) == 1 and not isinstance(given, list | tuple)
        return numbers[0] if is_one else numbers

    @field_validator("start_date", "delivery_days", mode="before")
    @classmethod
    def _as_text(cls, given: object, info: ValidationInfo) -> object:
        if given is not None and info.field_name == "start_date":
            return date_in("start_date", given).isoformat()
        return " ".join(map(str, given)) if isinstance(given, list | tuple) else given

    @property
    def sense(self) -> Sense:
        return self.objective

    @cached_property
    def demands(self) -> tuple[float, ...]:
        if self.forecast:
            return self.forecast
        return ((self.demand or 0.0) * self.period_length,) * (self.periods or 0)

    @cached_property
    def lot(self) -> Lot:
        """The parameters that a delivery shares with a cycle of the general model."""
        own = ("demand", "order_cost", "lost_sale_cost", "capacity", *IDENTITY)
        names = self.model_fields_set.intersection(Lot.model_fields).difference(own)
        given = {name: getattr(self, name) for name in sorted(names)} | self.__pydantic_extra__
        return _lot_of(tuple(given.items()))

    @cached_property
    def order_costs(self) -> tuple[float, ...]:
        cost = self.order_cost
        return cost if isinstance(cost, tuple) else (cost,) * len(self.demands)

    @property
    def life(self) -> float:
        """For how many periods a delivery can be sold."""
        periods = (self.shelf_life or math.inf) / self.period_length
        return math.floor(periods + _WHOLE) if self.shelf_life else math.inf

    @property
    def lead_periods(self) -> int:
        """How many periods before its delivery an order is placed."""
        return math.ceil(self.lead_time / self.period_length - _WHOLE)

    @property
    def orders_today(self) -> bool:
        """Whether an order that is placed today can arrive."""
        return self.lead_periods + 1 in self.open_periods

    @cached_property
    def calendar(self) -> OrderCalendar:
        days = weekdays_in(self.delivery_days) if self.delivery_days else EVERY_DAY
        first_weekday = self.dates[0].weekday() if self.dates else 0
        return OrderCalendar(first_weekday, self.lead_periods, delivery_days=days)

    @cached_property
    def open_periods(self) -> list[int]:
        """The periods in which a delivery can arrive."""
        periods = set(range(1 + self.lead_periods, len(self.demands) + 1))
        if self.delivery_periods is not None:
            periods &= set(self.delivery_periods)
        if self.delivery_days is not None:
            days = weekdays_in(self.delivery_days)
            periods = {period for period in periods if self.dates[period - 1].weekday() in days}
        return sorted(periods)

    @cached_property
    def dates(self) -> list[datetime.date]:
        """The first day of each period and of the one after the last, if there are dates."""
        return self.first_days(len(self.demands))

    def first_days(self, periods: int) -> list[datetime.date]:
        if self.start_date is None:
            return []
        period = Period(self.time_unit or "day", self.period_length)
        try:
            return list(_first_days(self.start_date, period, periods + 1))
        except (ValueError, OverflowError):
            raise InputError(
                "start_date and periods so long pass the year 9999", about=["start_date", "periods"]
            ) from None

    def day_of(self, period: float) -> datetime.date | None:
        """Return the first day of any period, counted from 0, or None if it has no date."""
        if not self.dates or not math.isfinite(period):
            return None
        if 0 <= period < len(self.dates):
            return self.dates[int(period)]
        days = (self.dates[-1] - self.dates[0]).days / len(self.demands)
        ordinal = self.dates[0].toordinal() + round(period * days)
        is_valid = 1 <= ordinal <= datetime.date.max.toordinal()
        return datetime.date.fromordinal(ordinal) if is_valid else None

    def period_name(self, period: int) -> str:
        """Name a period for a message, with its date if there is one."""
        return f"period {period} ({self.dates[period - 1]})" if self.dates else f"period {period}"

    @cached_property
    def holdings(self) -> list[Holding]:
        """The opening stock and the `lots`, with an arrival for each order that is not overdue."""
        holdings = []
        if self.opening_stock:
            holdings.append(Holding(quantity=self.opening_stock, age=self.opening_age))
        for lot in self.lots:
            if lot.on_order and lot.arrives is None:
                holdings += self._spread_over_deliveries(lot)
            elif not self.is_overdue(lot):
                holdings.append(lot)
        return [lot for lot in holdings if lot.quantity]

    @cached_property
    def stocks(self) -> list[GivenLot]:
        """The holdings in whole periods."""
        return list(map(self.in_periods, self.holdings))

    def is_overdue(self, lot: Holding) -> bool:
        if not (lot.on_order and lot.quantity) or lot.arrives is None:
            return False
        return (
            lot.arrives < str(self.start_date) if isinstance(lot.arrives, str) else lot.arrives < 1
        )

    def _spread_over_deliveries(self, lot: Holding) -> list[Holding]:
        """Share an undated order out evenly, in whole packs, over the deliveries before today's."""
        earlier = [t for t in range(1, self.lead_periods + 1) if self._has_delivery(t)]
        later = filter(self._has_delivery, range(self.lead_periods + 1, self.lead_periods + 8))
        periods = earlier or [next(later, self.lead_periods + 1)]
        steps = (step for step in (self.pack_size, 1.0) if step and not lot.quantity % step)
        step = next(steps, lot.quantity / len(periods))
        share = lot.quantity / step / len(periods)
        so_far = [step * math.floor(k * share + 0.5) for k in range(len(periods))] + [lot.quantity]
        return [
            lot.model_copy(update={"quantity": after - before, "arrives": period})
            for period, (before, after) in zip(periods, pairwise(so_far), strict=True)
        ]

    def _has_delivery(self, period: int) -> bool:
        """Whether the supplier comes in a period, which may lie after the plan."""
        if self.delivery_periods is not None and period not in self.delivery_periods:
            return False
        if self.delivery_days is None:
            return True
        return (self.dates[0].weekday() + period - 1) % 7 in weekdays_in(self.delivery_days)

    def in_periods(self, lot: Holding) -> GivenLot:
        """Put a lot into whole periods.

        It arrives in the next full period, and sells until the last.
        """
        arrives, last = lot.arrives, lot.expires
        age = None if lot.age is None else lot.age / self.period_length
        days = (self.dates[-1] - self.dates[0]).days / len(self.demands) if self.dates else 1.0
        if isinstance(arrives, str):
            date = date_in("arrives", arrives)
            early = (self.dates[0] - date).days / days
            arrives = 1 + bisect_left(self.dates, date) if early <= 0 else 1 - math.ceil(early)
        if isinstance(last, str):
            date = date_in("expires", last)
            after = date + datetime.timedelta(date < datetime.date.max)
            beyond = max((after - self.dates[-1]).days, 0) // days
            last = bisect_right(self.dates, after) - 1 + int(beyond)
        first = max(arrives or 1, 1)
        if age is None and last is not None and self.shelf_life:
            return GivenLot(lot.quantity, first, max(self.life - 1 - (last - first), 0), last)
        if age is None:
            age = 0 if arrives is None else first - arrives
        aged_out = first + self.life - 1 - math.ceil(age - _WHOLE)
        return GivenLot(lot.quantity, first, age, aged_out if last is None else min(last, aged_out))

    def _require_demand(self) -> None:
        """Raise ValueError unless the demand is given in exactly one way."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        self._require_demand()
        count = len(self.demands)
        if count > p.MAX_PERIODS:
            raise InputError(
                f"forecast has {count:,} periods; give at most {p.MAX_PERIODS:,}",
                about=["forecast", "periods"],
            )
        for name, size in (
            ("periods", self.periods or count),
            ("order_cost", len(self.order_costs)),
        ):
            if size != count:
                raise InputError(
                    f"{name} counts {size} periods, but the forecast has {count}; make them agree",
                    about=[name, "periods", "forecast"],
                )
        if self.lot.shelf_life and not self.life:
            life, period = (
                duration(time, self.time_unit, 3) if self.time_unit else f"{time:g}"
                for time in (self.lot.shelf_life, self.period_length)
            )
            raise InputError(
                f"shelf_life is {life}, less than one period of {period}; give the forecast or "
                "the history in shorter periods",
                about=["shelf_life", "forecast", "periods"],
            )
        return self

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        dated = [when for lot in self.lots for when in (lot.expires, lot.arrives)]
        users = ["delivery_days"] if self.delivery_days is not None else []
        if any(isinstance(when, str) for when in dated):
            users.append("lots")
        if users and not self.dates:
            raise InputError(
                f"{users[0]} goes by dates; give start_date, --today, or a dated --forecast",
                about=users,
            )
        if self.dates and not self.time_unit:
            raise InputError(
                "start_date needs the length of a period; give time_unit",
                about=["start_date", "time_unit"],
            )
        if self.delivery_days is not None:
            weekdays_in(self.delivery_days)
            if (self.dates[1] - self.dates[0]).days > 1:
                raise InputError(
                    "delivery_days needs periods of a day; give delivery_periods",
                    about=["delivery_days", "periods", "delivery_periods"],
                )
        return self

    def warnings(self) -> list[Message]:
        warnings, count = self.lot.warnings(), len(self.demands)
        for lot in self.stocks:
            if lot.arrives > count:
                warnings.append(stock_warnings.LOT_ARRIVES_TOO_LATE(quantity=lot.quantity))
            elif lot.last < lot.arrives:
                warnings.append(
                    stock_warnings.LOT_EXPIRED(quantity=lot.quantity, period=lot.arrives)
                )
        for holding in filter(self.is_overdue, self.lots):
            when = "on" if isinstance(holding.arrives, str) else "in period"
            warnings.append(
                stock_warnings.DELIVERY_OVERDUE(
                    quantity=holding.quantity, when=when, due=holding.arrives
                )
            )
        warnings += self._outlasting_lots()
        if self.pack_size and self.capacity is not None and self.pack_size > self.capacity:
            warnings.append(
                stock_warnings.PACK_ABOVE_CAPACITY(pack=self.pack_size, capacity=self.capacity)
            )
        if self.opening_age and not self.opening_stock:
            warnings.append(stock_warnings.OPENING_AGE_HAS_NO_EFFECT())
        if max(self.delivery_periods or [0]) > count:
            warnings.append(stock_warnings.DELIVERY_PERIODS_TOO_LATE(count=count))
        return warnings

    def _outlasting_lots(self) -> Iterator[Message]:
        """Warn of stock with more time left than any delivery has, as a date may be wrong."""
        if not (self.shelf_life and self.time_unit and self.dates):
            return
        today, life = self.dates[0], self.shelf_life * Period(self.time_unit).over(DAY)
        for lot in self.lots:
            if lot.quantity and isinstance(lot.expires, str) and not (lot.arrives or lot.on_order):
                expiry = date_in("expires", lot.expires)
                left = (expiry - today).days
                # An expiry that names only a month is taken at its end.
                is_month_end = expiry.day == calendar.monthrange(expiry.year, expiry.month)[1]
                if left > life + (31 if is_month_end and life > 60 else 1):
                    if left > life + _NEVER_DAYS:
                        is_never = expiry == datetime.date.max
                        when = "never, by its date" if is_never else f"on {expiry}"
                        yield stock_warnings.LOT_NEVER_EXPIRES(when=when, life=life)
                    else:
                        yield stock_warnings.LOT_OUTLASTS_SHELF_LIFE(
                            expiry=expiry, left=left, today=today, life=life
                        )
                    return


# The items of a morning share their calendar, and an item has the same terms in every shop.


@lru_cache(maxsize=4096)
def _lot_of(given: tuple[tuple[str, object], ...]) -> Lot:
    return Lot.model_validate(dict(given, demand=1.0, order_cost=0.0))


@lru_cache(maxsize=512)
def _first_days(start_date: str, period: Period, count: int) -> tuple[datetime.date, ...]:
    start = date_in("start_date", start_date)
    months, days = period.over(Period("month")), period.over(DAY)
    if round(months) and abs(months - round(months)) < _WHOLE:
        return tuple(_months_later(start, k * round(months)) for k in range(count))
    return tuple(start + datetime.timedelta(math.floor(k * days + 1e-6)) for k in range(count))


def _months_later(start: datetime.date, months: int) -> datetime.date:
    year, month = divmod(12 * start.year + start.month - 1 + months, 12)
    _, days = calendar.monthrange(year, month + 1)
    return datetime.date(year, month + 1, min(start.day, days))
