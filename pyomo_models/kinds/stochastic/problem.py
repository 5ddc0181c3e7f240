"""One item whose demand in each period is random."""

import math
import operator
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Literal, Self

from pydantic import ValidationInfo, field_validator, model_validator

from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.calendars import ShelfWithCalendar
from pyomo_models.messages import Message, parameter_warnings
from pyomo_models.problems import parameters as p
from pyomo_models.problems.lists import date_in, numbers_in
from pyomo_models.problems.lot import MARGIN_NOT_COUNTED
from pyomo_models.problems.shelf import GivenLot
from pyomo_models.result import Policy, Sense

Family = Literal["poisson", "negative-binomial", "gamma", "normal"]

#: The limits on a problem's size, in units and in periods. The model's page lists them.
MOST_DEMAND = 1e9
LONGEST_LEAD_TIME = 365
#: A long-run problem dates its given lots on a calendar of this many periods, in whole weeks.
_CALENDAR = 53 * 7
_LONGEST_CLEARING = 1000
#: Above this mean a period, a Poisson demand varies by less than a seventh of it.
_BRISK = 50
#: Listed chances may miss a sum of 1 by this much, as they do when they are typed to three digits.
_SUM_TOLERANCE = 2e-3
#: A variance within this share of the mean equals it.
_ROUNDING = 1e-9


class Stochastic(ShelfWithCalendar):
    """Random demand, and an order in every period that depends on the stock by age.

    >>> import pyomo_models
    >>> buns = Stochastic(demand=5, shelf_life=2, lead_time=1, price=1, unit_cost=0.5)
    >>> result = pyomo_models.solve(buns)
    >>> result.status, round(result.objective, 2), result.policy.order_now
    ('optimal', 2.22, 7.0)
    """

    summary: ClassVar[str] = "today's order under uncertain demand, from the stock by age"

    model: Literal["stochastic"] = "stochastic"
    objective: Sense = p.choice("least cost or most profit; profit if there is a price", "cost")
    forecast: tuple[float, ...] | None = replace(
        p.FORECAST, meaning="the mean demand of each period"
    ).field(default=None)
    demand: float | None = replace(p.DEMAND, meaning="mean demand, in place of a forecast").field(
        default=None
    )
    periods: int | None = replace(
        p.PERIODS, meaning="plan this many periods of that demand, and not the long run"
    ).field("N", default=None)
    order_cost: float | tuple[float, ...] = replace(
        p.ORDER_COST, meaning="fixed cost of an order; or a list, by period of delivery", ge=None
    ).field(default=0.0)
    lost_sale_cost: float | None = p.LOST_SALE_COST.field(default=None)
    safety_stock: float = replace(
        p.SAFETY_STOCK, meaning="not used, as the model finds its own", is_studied=False
    ).field(default=0.0)
    demand_sd: float | None = p.DEMAND_SD.field(default=None)
    forecast_sd: tuple[float, ...] | None = p.FORECAST_SD.field(default=None)
    distribution: Family | None = p.choice(
        "of one period's demand; by default it follows from the spread", None, exact_only=True
    )
    demand_probabilities: tuple[float, ...] | None = p.DEMAND_PROBABILITIES.field(default=None)
    whole_units: bool = p.choice("false for goods that are weighed", True, exact_only=True)
    weekday_pattern: tuple[float, ...] | None = p.WEEKDAY_PATTERN.field(default=None)
    freshest_share: float = p.FRESHEST_SHARE.field(default=0.0)
    max_order: float | None = p.MAX_ORDER.field(default=None)
    backlog_cost: float | None = replace(
        p.BACKLOG_COST, meaning="cost of keeping a customer waiting; if not given, the sale is lost"
    ).field(default=None)
    fill_rate: float | None = p.FILL_RATE.field(default=None)
    method: Literal["auto", "exact", "simulation", "quick"] = p.choice(
        "auto is exact where the states are few enough; a history sets quick",
        "auto",
        exact_only=True,
    )
    like: str | None = p.LIKE.field(default=None)
    min_display: float = p.MIN_DISPLAY.field(default=0.0)
    current_reorder_point: float | None = p.CURRENT_REORDER_POINT.field(default=None)
    current_order_up_to: float | None = p.CURRENT_ORDER_UP_TO.field(default=None)
    current_cover: float | None = p.CURRENT_COVER.field(default=None)

    @classmethod
    def counted_over_in(cls, policy: Policy) -> str:
        return "over all periods" if "periods" in policy else ""

    @classmethod
    def lacking(cls, given: Mapping[str, object]) -> list[str]:
        def has(*names: str) -> bool:
            return any(given.get(name) is not None for name in names)

        needs = {
            "demand": not has("demand", "forecast", "demand_probabilities"),
            "unit_cost": not has("unit_cost", "holding_cost", "disposal_cost"),
            "price": not has("price", "lost_sale_cost", "backlog_cost", "fill_rate"),
        }
        return [name for name, is_lacking in needs.items() if is_lacking]

    @field_validator("forecast_sd", "demand_probabilities", "weekday_pattern", mode="before")
    @classmethod
    def _as_numbers(cls, given: object, info: ValidationInfo) -> object:
        return None if given is None else numbers_in(info.field_name or "", given)

    @property
    def sense(self) -> Sense:
        if "objective" in self.model_fields_set:
            return self.objective
        return "cost" if self.price is None else "profit"

    @property
    def has_backlog(self) -> bool:
        return self.backlog_cost is not None

    @property
    def weekday_matters(self) -> bool:
        if not self.is_daily:
            return False
        has_days = self.delivery_days is not None or self.deliveries is not None
        return has_days or len(set(self.demands)) > 1

    @cached_property
    def chances(self) -> tuple[float, ...]:
        """The listed probabilities of demand, scaled to a sum of exactly 1."""
        listed = self.demand_probabilities or ()
        total = math.fsum(listed)
        return tuple(chance / total for chance in listed)

    @cached_property
    def demands(self) -> tuple[float, ...]:
        """The mean demand of each period."""
        means = self._demands_if_open
        shares = None if self.is_long_run or self.chances else self.open_shares(len(means))
        return tuple(map(operator.mul, means, shares)) if shares else means

    @property
    def _demands_if_open(self) -> tuple[float, ...]:
        if self.forecast:
            return self.forecast
        count = self.periods or _CALENDAR
        if self.chances:
            return (sum(units * chance for units, chance in enumerate(self.chances)),) * count
        mean = (self.demand or 0.0) * self.period_length
        if not self.weekday_pattern:
            return (mean,) * count
        pattern, today = self.weekday_pattern, date_in("start_date", self.start_date).weekday()
        week = [mean * 7 * factor / sum(pattern) for factor in pattern]
        return tuple(week[(today + period) % 7] for period in range(count))

    @cached_property
    def variances(self) -> tuple[float, ...]:
        """The variance of each period's demand. With no spread given it equals the mean."""
        means = self.demands
        if self.chances:
            squares = sum(units**2 * chance for units, chance in enumerate(self.chances))
            return (max(squares - means[0] ** 2, 0.0),) * len(means)
        if self.distribution == "poisson" or not self.has_spread:
            return means
        if self.forecast_sd:
            deviations = self.forecast_sd * (len(means) // len(self.forecast_sd))
            return tuple(sd**2 if mean else 0.0 for mean, sd in zip(means, deviations, strict=True))
        level = (self.demand or 0.0) * self.period_length or math.fsum(means) / len(means)
        return tuple(
            (self.demand_sd or 0.0) ** 2 * (mean / level) if mean else 0.0 for mean in means
        )

    @property
    def has_spread(self) -> bool:
        return self.demand_sd is not None or self.forecast_sd is not None

    @cached_property
    def families(self) -> tuple[Family, ...]:
        """The distribution of each period's demand."""
        narrow: Family = self.distribution or ("gamma" if self.has_spread else "poisson")
        wide = narrow
        if self.distribution == "negative-binomial":
            narrow = "poisson"
        elif self.distribution is None and self.has_spread and self.whole_units:
            wide = "negative-binomial"
        moments = zip(self.demands, self.variances, strict=True)
        return tuple(
            wide if variance > mean * (1 + _ROUNDING) else narrow for mean, variance in moments
        )

    @cached_property
    def given_lots(self) -> list[GivenLot]:
        """The lots that arrive within the periods. Counted goods are rounded down."""
        lots = [lot for lot in self.stocks if lot.arrives <= len(self.demands)]
        if self.listed_until:
            lots = [lot._replace(last=min(lot.last, self.last_listed + 1)) for lot in lots]
        if self.whole_units:
            lots = [lot._replace(quantity=float(math.floor(lot.quantity + 1e-6))) for lot in lots]
        return [lot for lot in lots if lot.quantity]

    @cached_property
    def periods_to_clear(self) -> int:
        """Estimate the periods until all the given lots have arrived, and are sold or expired."""
        lots = self.given_lots
        if not lots or not any(self.demands):
            return 0
        selling = sum(lot.quantity for lot in lots) * len(self.demands) / sum(self.demands)
        sold = max(lot.arrives for lot in lots) + 1.5 * selling
        return math.ceil(min(sold, max(max(lot.arrives, lot.last) for lot in lots)))

    @property
    def is_measured_from_today(self) -> bool:
        """Whether the reported figures start from the given lots, or else from an empty shelf.

        The start can matter even in the long run, as when it sets the rhythm of the orders. But
        stock that lasts for very long would only take that long to simulate.
        """
        return not self.is_long_run or self.periods_to_clear <= _LONGEST_CLEARING

    def without_largest_break(self) -> Self:
        number = self.lot.price_breaks[-1].number
        return self.changed({f"break_{number}_quantity": None, f"break_{number}_unit_cost": None})

    def _require_demand(self) -> None:
        ways = ("forecast", "demand", "demand_probabilities")
        given = [name for name in ways if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(
                f"{given[0]} and {given[1]} are both given; leave one out", about=given
            )
        if not given or self.forecast == ():
            raise InputError(
                "demand is missing; give its mean, a forecast or demand_probabilities",
                about=["demand", "forecast", "demand_probabilities"],
            )
        self._require_sound_chances()
        self._require_sound_pattern()
        if max(self.demands) > MOST_DEMAND:
            raise InputError(
                f"{given[0]} is above the limit of {MOST_DEMAND:,.0f} units a period; "
                "count the goods in larger units",
                about=given,
            )
        if self.is_long_run:
            self._require_steady_terms()

    def _require_sound_chances(self) -> None:
        if self.demand_probabilities is None:
            return
        total = math.fsum(self.demand_probabilities)
        if abs(total - 1) > _SUM_TOLERANCE:
            raise InputError(
                f"demand_probabilities add up to {total:g}; make them add up to 1",
                about=["demand_probabilities"],
            )
        described = ("demand_sd", "forecast_sd", "distribution", "weekday_pattern")
        for name in (*described, "closed_dates", "listed_from", "listed_until"):
            if getattr(self, name) not in (None, ()):
                raise InputError(
                    f"demand_probabilities describe the demand in full; leave {name} out",
                    about=["demand_probabilities", "demand", name],
                )

    def _require_sound_pattern(self) -> None:
        pattern = self.weekday_pattern
        if pattern is None or self.forecast:
            return
        if len(pattern) != 7 or not any(pattern):
            raise InputError(
                f"weekday_pattern has {len(pattern)} numbers; give seven, from Monday to Sunday, "
                "and not all 0",
                about=["weekday_pattern"],
            )
        if self.start_date is None:
            raise InputError(
                "weekday_pattern goes by dates; give start_date, or --today",
                about=["weekday_pattern", "start_date"],
            )
        if not self.is_daily:
            raise InputError(
                'weekday_pattern needs periods of a day; give time_unit = "day", or '
                'period_length = "1 day"',
                about=["weekday_pattern", "periods", "time_unit"],
            )

    def _require_steady_terms(self) -> None:
        if not any(self.demands):
            raise InputError(
                "demand is 0, so this product needs no order; leave it out, or give its demand",
                about=["demand"],
            )
        listed = {
            "order_cost": isinstance(self.order_cost, tuple),
            "delivery_periods": self.delivery_periods is not None,
            "forecast_sd": self.forecast_sd is not None,
        }
        for name in (name for name, is_listed in listed.items() if is_listed):
            raise InputError(
                f"{name} goes by period; give a forecast or periods, or leave it out",
                about=[name, "forecast", "periods"],
            )
        if self.delivery_days is not None and self.start_date and not self.is_daily:
            raise InputError(
                'delivery_days needs periods of a day; give time_unit = "day"',
                about=["delivery_days", "periods", "time_unit"],
            )

    @model_validator(mode="after")
    def _check_spread(self) -> Self:
        count = len(self.demands)
        if self.forecast_sd is not None and len(self.forecast_sd) not in (1, count):
            raise InputError(
                f"forecast_sd counts {len(self.forecast_sd)} periods, but the forecast has "
                f"{count}; make them agree",
                about=["forecast_sd", "periods", "forecast"],
            )
        if self.distribution not in (None, "poisson") and not self.has_spread:
            raise InputError(
                f"distribution is {self.distribution}, which needs a spread; give demand_sd",
                about=["distribution", "demand_sd"],
            )
        if max(self.variances) > MOST_DEMAND**2:
            raise InputError(
                f"demand_sd is above the limit of {MOST_DEMAND:,.0f} units; count the goods in "
                "larger units",
                about=["demand_sd"],
            )
        moments = zip(self.demands, self.variances, strict=True)
        is_narrow = any(variance < mean * (1 - _ROUNDING) for mean, variance in moments)
        if self.distribution == "negative-binomial" and is_narrow:
            raise InputError(
                "distribution is negative-binomial, whose variance cannot be below its mean; "
                "use gamma for so small a spread",
                about=["distribution"],
            )
        return self

    @model_validator(mode="after")
    def _check_costs(self) -> Self:
        shortage = (self.price, self.lost_sale_cost, self.backlog_cost, self.fill_rate)
        if all(value is None for value in shortage):
            raise InputError(
                "nothing says what a shortage costs; give price, lost_sale_cost, backlog_cost or "
                "fill_rate",
                about=["price", "lost_sale_cost", "backlog_cost"],
            )
        if self.backlog_cost == 0 and self.fill_rate is None:
            raise InputError(
                "backlog_cost is 0, so customers would wait for ever; give what a wait costs, or "
                "leave it out to have those sales lost",
                about=["backlog_cost"],
            )
        holding = self.holding_cost + self.holding_rate * self.unit_cost
        spoils = bool(self.shelf_life or self.lot.decays)
        waste = self.unit_cost + self.disposal_cost if spoils else 0.0
        is_bounded = self.capacity is not None or (self.shelf_life and self.max_order)
        if not (holding or waste or is_bounded):
            raise InputError(
                "stock costs nothing to keep or to waste, so no order is too large; give "
                "holding_cost, or unit_cost with a shelf_life",
                about=["holding_cost", "unit_cost", "shelf_life"],
            )
        return self

    @model_validator(mode="after")
    def _check_orders(self) -> Self:
        if self.lead_periods > LONGEST_LEAD_TIME:
            raise InputError(
                f"lead_time is {self.lead_periods:,} periods, and the limit is "
                f"{LONGEST_LEAD_TIME}; check its unit, or use longer periods",
                about=["lead_time", "periods"],
            )
        if self.whole_units and self.pack_size and self.pack_size % 1:
            raise InputError(
                f"pack_size is {self.pack_size:g}, but the goods are counted; give a whole number, "
                "or whole_units = false",
                about=["pack_size", "whole_units"],
            )
        if self.whole_units and self.fixed_order and self.fixed_order % 1:
            raise InputError(
                f"today's order is fixed at {self.fixed_order:g}, but the goods are counted; give "
                "a whole number, or whole_units = false",
                about=["fixed_order", "whole_units"],
            )
        if self.fixed_order and not self.orders_today:
            raise InputError(
                "today's order is fixed, but cannot arrive within the plan; give more periods",
                about=["fixed_order", "periods", "delivery_periods"],
            )
        if self.method == "exact" and not self.whole_units:
            raise InputError(
                'method is exact, which needs whole units; give method = "auto"', about=["method"]
            )
        return self

    @model_validator(mode="after")
    def _check_practice(self) -> Self:
        point, level = self.current_reorder_point, self.current_order_up_to
        if level is not None and self.current_cover is not None:
            raise InputError(
                "current_order_up_to and current_cover are both given; leave one out",
                about=["current_order_up_to", "current_cover"],
            )
        if point and level is None and self.current_cover is None:
            raise InputError(
                "current_reorder_point does not say how much is ordered; give current_order_up_to",
                about=["current_reorder_point", "current_order_up_to"],
            )
        if point and level and point > level:
            raise InputError(
                f"current_reorder_point is {point:g}, which is above current_order_up_to "
                f"({level:g}); swap them",
                about=["current_reorder_point", "current_order_up_to"],
            )
        return self

    def warnings(self) -> list[Message]:
        return [*super().warnings(), *self._unused_inputs(), *self._doubtful_inputs()]

    def _unused_inputs(self) -> Iterator[Message]:
        if self.safety_stock:
            yield parameter_warnings.SAFETY_STOCK_LEFT_OUT()
        if self.like:
            yield parameter_warnings.LIKE_NEEDS_A_HISTORY()
        if self.forecast and self.weekday_pattern:
            yield parameter_warnings.WEEKDAY_PATTERN_LEFT_OUT()
        if self.has_spread and self.distribution == "poisson":
            yield parameter_warnings.POISSON_SPREAD_LEFT_OUT()
        elif self.forecast_sd is not None and self.demand_sd is not None:
            yield parameter_warnings.DEMAND_SD_LEFT_OUT()
        if self.has_backlog and self.lost_sale_cost and self.is_long_run:
            yield parameter_warnings.LOST_SALE_COST_LEFT_OUT()

    def _doubtful_inputs(self) -> Iterator[Message]:
        if self.price and self.sense == "cost" and not self.has_backlog:
            yield MARGIN_NOT_COUNTED
        if not (self.whole_units or self.has_spread or self.chances):
            yield parameter_warnings.POISSON_IN_WHOLE_UNITS()
        elif (
            not (self.has_spread or self.chances or self.distribution)
            and max(self.demands) > _BRISK
        ):
            yield parameter_warnings.POISSON_TOO_NARROW()
        if self.whole_units and any(lot.quantity % 1 for lot in self.stocks):
            yield parameter_warnings.STOCK_ROUNDED_DOWN()
        if self.fixed_order and (broken := self._broken_terms(self.fixed_order)):
            yield parameter_warnings.FIXED_ORDER_BREAKS_TERMS(order=self.fixed_order, terms=broken)
        may_waste = self.lot.decays or self.shelf_life
        if may_waste and not (self.unit_cost or self.disposal_cost):
            yield parameter_warnings.WASTE_COSTS_NOTHING()

    def _broken_terms(self, order: float) -> str:
        packs, calendar = order / (self.pack_size or order), self.calendar
        is_broken = {
            "pack_size": abs(packs - round(packs)) > _ROUNDING * packs,
            "min_order": order < self.min_order,
            "max_order": order > (self.max_order or math.inf),
            "order_days": self.first_weekday not in calendar.order_days,
            "listed_until": self.lead_periods > self.last_listed,
        }
        return " and ".join(name for name, is_so in is_broken.items() if is_so)
