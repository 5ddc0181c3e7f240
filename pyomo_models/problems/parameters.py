"""Every parameter's meaning, unit and range, declared once for all models."""

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_args, get_origin

from pydantic import Field
from pydantic.fields import FieldInfo

#: Nonzero inputs outside these magnitudes overflow or vanish in the cost formulas.
LARGEST, SMALLEST = 1e30, 1e-30
MAX_DELIVERIES = 1_000_000
MAX_PERIODS = 5000

REQUIRED: Any = ...
BREAK_NAME = re.compile(r"break_([1-9][0-9]?)_(quantity|unit_cost)")


@dataclass(frozen=True)
class Parameter:
    meaning: str
    unit: str
    #: The power of time in the unit: 1 for a duration, -1 for a rate.
    time: int = 0
    #: The parameter that multiplies that power, for a Weibull scale.
    shape: str = ""
    ge: float | None = 0
    gt: float | None = None
    le: float | None = None
    lt: float | None = None
    #: Whether it is a rate on capital, which is rarely far above 100% a year.
    is_interest: bool = False
    #: Whether giving it fixes a decision that would otherwise be optimised.
    fixes: bool = False
    #: Whether a 0 in a file means "not given". Exports write that, and 0 is no valid value.
    zero_is_none: bool = False
    #: Whether only its exact name is read, and only for a model that has it. Every new parameter
    #: needs this, because older files may have a column of that name that means something else.
    exact_only: bool = False
    #: The parameter that it is given in place of.
    instead_of: str = ""
    #: What it holds, such as "a date", if that is neither a number nor one of a few words.
    holds: str = ""
    #: Whether it is a standard deviation. A plain value then holds for one period, and one that
    #: states a length of time is scaled by the square root.
    is_deviation: bool = False
    #: Whether a study moves it without being asked to.
    is_studied: bool = True

    def field(self, symbol: str = "", *, default: Any = REQUIRED) -> Any:
        """A pydantic field for this parameter, under a paper's `symbol`."""
        return Field(
            default,
            description=self.meaning,
            ge=self.ge if self.gt is None else None,
            gt=self.gt,
            le=self.le,
            lt=self.lt,
            json_schema_extra={"symbol": symbol, **vars(self)},
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Description(Parameter):
    """A parameter as one model has it, for `--describe`, templates, messages and the manual."""

    name: str
    symbol: str
    range: str
    default: str
    is_number: bool

    @property
    def is_optional(self) -> bool:
        return self.default == "none"

    @property
    def is_proportion(self) -> bool:
        return self.unit in ("share", "-") or self.unit.startswith("1/")

    @classmethod
    def of(cls, name: str, info: FieldInfo) -> "Description":
        declared: Any = info.json_schema_extra
        kinds = (info.annotation, *get_args(info.annotation))
        words = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
        words = ["true", "false"] if info.annotation is bool else words
        words = [declared["holds"]] if declared["holds"] else words
        limits = (("gt", ">"), ("ge", ">="), ("le", "<="), ("lt", "<"))
        allowed = words or [
            f"{sign} {getattr(rule, kind):.10g}"
            for kind, sign in limits
            for rule in info.metadata
            if hasattr(rule, kind)
        ]
        if info.is_required() or info.default in (None, ()):
            default = "required" if info.is_required() else "none"
        else:
            default = str(info.default).lower() if words else f"{info.default:g}"
        return cls(
            name=name,
            is_number=not words,
            range=", ".join(allowed) or "any",
            default=default,
            **declared,
        )


def declared_name(name: str) -> str:
    """The name under which `name` is described: all price breaks go by the first one's."""
    match = BREAK_NAME.fullmatch(name)
    return f"break_1_{match[2]}" if match else name


def choice(meaning: str, default: str | bool | None, *, exact_only: bool = False) -> Any:
    """A pydantic field for a parameter that is one of a few words."""
    return Parameter(meaning, "", ge=None, exact_only=exact_only).field(default=default)


DEMAND = Parameter("demand rate at the delivery, before any price effect", "units/time", -1)
DEMAND_LINEAR = Parameter("coefficient of t in the demand rate", "units/time²", -2, ge=None)
DEMAND_QUADRATIC = Parameter("coefficient of t² in the demand rate", "units/time³", -3, ge=None)
DEMAND_CUBIC = Parameter("coefficient of t³ in the demand rate", "units/time⁴", -4, ge=None)
DEMAND_GROWTH = Parameter("exponential growth of demand within the cycle", "1/time", -1, ge=None)
PRICE = Parameter("selling price", "money/unit", gt=0, zero_is_none=True)
PRICE_SLOPE = Parameter("demand lost for each unit of price", "units/time per money/unit", -1)
PRICE_ELASTICITY = Parameter("demand is multiplied by price^(-elasticity)", "-", le=50)

ORDER_COST = Parameter("fixed cost of one order", "money")
UNIT_COST = Parameter("purchase cost of one unit", "money/unit")
HOLDING_COST = Parameter("holding cost in the own warehouse", "money/unit/time", -1)
HOLDING_COST_LINEAR = Parameter("coefficient of t in that holding cost", "money/unit/time²", -2)
HOLDING_COST_QUADRATIC = Parameter("coefficient of t² in that holding cost", "money/unit/time³", -3)
HOLDING_RATE = Parameter(
    "holding cost as a share of the unit cost paid", "1/time", -1, is_interest=True
)

DECAY_RATE = Parameter(
    "decay rate in the own warehouse (Weibull scale)", "1/time^shape", -1, "decay_shape"
)
DECAY_SHAPE = Parameter("Weibull shape of that decay; 1 is a constant rate", "-", gt=0, le=50)
DECAY_LINEAR = Parameter("growth of the own decay rate with time", "1/time²", -2)

CAPACITY = Parameter("size of the own warehouse; unlimited if not given", "units")
RENTED_HOLDING_COST = replace(
    HOLDING_COST,
    meaning="holding cost in the rented warehouse; if not given, capacity is a hard cap",
)
RENTED_HOLDING_COST_LINEAR = replace(
    HOLDING_COST_LINEAR, meaning="coefficient of t in the rented holding cost"
)
RENTED_HOLDING_COST_QUADRATIC = replace(
    HOLDING_COST_QUADRATIC, meaning="coefficient of t² in the rented holding cost"
)
RENTED_DECAY_RATE = replace(
    DECAY_RATE, meaning="decay rate in the rented warehouse", shape="rented_decay_shape"
)
RENTED_DECAY_SHAPE = replace(DECAY_SHAPE, meaning="Weibull shape of the rented decay")
RENTED_DECAY_LINEAR = replace(DECAY_LINEAR, meaning="growth of the rented decay rate with time")

BACKLOG_COST = Parameter(
    "cost of keeping a customer waiting; shortages are allowed only if given", "money/unit/time", -1
)
LOST_SALE_COST = Parameter("cost of a lost sale, beyond the margin lost", "money/unit")
BACKLOG_SHARE = Parameter("share of customers who accept the shortest wait", "share", le=1)
IMPATIENCE = Parameter("how fast that share falls as the wait grows", "1/time", -1, ge=None)

CREDIT_PERIOD = Parameter("time from the delivery until the supplier is paid", "time", 1)
INTEREST_CHARGED = replace(HOLDING_RATE, meaning="interest on stock still held after the payment")
INTEREST_EARNED = replace(HOLDING_RATE, meaning="interest on revenue banked before the payment")

MAX_CYCLE_LENGTH = Parameter("longest time between deliveries", "time", 1, gt=0, zero_is_none=True)
CYCLE_LENGTH = replace(MAX_CYCLE_LENGTH, meaning="fixes the time between deliveries", fixes=True)
SHELF_LIFE = replace(MAX_CYCLE_LENGTH, meaning="stock must be gone this long after its delivery")
STOCK_SHARE = Parameter("fixes the share of the cycle with stock on hand", "share", le=1)
MIN_ORDER = Parameter("smallest order that the supplier accepts", "units")
PACK_SIZE = Parameter("orders are whole multiples of this", "units", gt=0, zero_is_none=True)
ORDER_QUANTITY = replace(PACK_SIZE, meaning="fixes the quantity ordered", fixes=True)
CURRENT_ORDER_QUANTITY = replace(PACK_SIZE, meaning="today's order quantity, to compare with")
BREAK_QUANTITY = Parameter("order size from which price break N (1, 2, …) applies", "units", gt=0)
BREAK_UNIT_COST = Parameter("unit cost from break N on; see break_kind", "money/unit")
LEAD_TIME = Parameter("time from placing an order to its delivery", "time", 1)
RENTED_EMPTY_TIME = Parameter("when the rented warehouse runs out (published form only)", "time", 1)

_exact_only = partial(Parameter, exact_only=True)
FRESH_PERIOD = _exact_only("nothing decays until this long after the delivery", "time", 1)
DISPLAY_EFFECT = _exact_only("further demand for each unit of own stock on display", "1/time", -1)
SUPPLY_RATE = _exact_only(
    "the order arrives at this rate; at once if not given",
    "units/time",
    -1,
    gt=0,
    zero_is_none=True,
)
DISPOSAL_COST = _exact_only(
    "cost of each unit spoiled or written off; negative for salvage", "money/unit", ge=None
)
CYCLE_STEP = _exact_only(
    "the time between deliveries is a whole multiple of this",
    "time",
    1,
    gt=0,
    zero_is_none=True,
    is_studied=False,
)
CURRENT_CYCLE_LENGTH = _exact_only(
    "today's time between orders, to compare with",
    "time",
    1,
    gt=0,
    zero_is_none=True,
    instead_of="current_order_quantity",
)
CURRENT_WASTE_SHARE = _exact_only(
    "share of today's orders that is wasted, in place of decay_rate",
    "share",
    lt=1,
    instead_of="decay_rate",
)

HORIZON = _exact_only("length of the season", "time", 1, gt=0)

_listed = partial(_exact_only, ge=None)
FORECAST = _listed(
    "the demand of each period", "units", holds="a list of numbers", instead_of="demand"
)
PERIODS = _exact_only("number of periods of a flat demand", "count", ge=1, le=MAX_PERIODS)
PERIOD_LENGTH = _exact_only("length of one period", "time", 1, gt=0, is_studied=False)
START_DATE = _listed("the first day of period 1, which is today", "", holds="a date")
DELIVERY_PERIODS = _listed("periods in which a delivery can arrive", "", holds="a list of numbers")
DELIVERY_DAYS = _listed("days on which a delivery can arrive", "", holds="such as Mon Thu")
ORDER_DAYS = _listed("days on which an order can be placed", "", holds="such as Mon-Fri")
LEAD_WORKING_DAYS = _exact_only(
    'what lead_time = "2 working days" sets: order days, or else Monday to Friday',
    "count",
    le=250,
    is_studied=False,
    instead_of="lead_time",
)
CLOSED_DATES = _listed("days on which the shop sells and receives nothing", "", holds="dates")
SUPPLIER_CLOSED_DATES = _listed("days on which nothing is delivered", "", holds="dates")
LISTED_FROM = _listed("the first day on which it is sold", "", holds="a date")
LISTED_UNTIL = _listed(
    "the last day on which it is sold; what is left is waste", "", holds="a date"
)
LIKE = _listed("with a history, the item whose forecast a new one starts from", "", holds="a name")
MIN_DISPLAY = _exact_only("least expected closing stock on open days", "units")
FIXED_ORDER = _exact_only("today's order, in place of the best one", "units", is_studied=False)
SAFETY_STOCK = _exact_only("least closing stock, once a delivery could have arrived", "units")
OPENING_STOCK = _exact_only("one lot on hand at the start", "units")
OPENING_AGE = _exact_only("its age at the start", "time", 1, is_studied=False)
LOTS = _listed(
    "lots on hand or on order, each with quantity and any of age, expires and arrives",
    "",
    holds="a list of lots",
)

DEMAND_SD = _exact_only(
    "standard deviation of one period's demand, at its mean level", "units", -1, is_deviation=True
)
FORECAST_SD = _listed(
    "standard deviation of each period's demand", "units", holds="a list of numbers"
)
DEMAND_PROBABILITIES = _listed(
    "the chances that a period's demand is 0, 1, 2, … units",
    "",
    holds="a list of numbers",
    is_studied=False,
)
WEEKDAY_PATTERN = _listed(
    "relative demand from Monday to Sunday; 0 is a closed day",
    "",
    holds="seven numbers",
    is_studied=False,
)
FRESHEST_SHARE = _exact_only("share of demand that takes the freshest stock", "share", le=1)
MAX_ORDER = _exact_only("largest order that the supplier accepts", "units", gt=0, zero_is_none=True)
FILL_RATE = _exact_only(
    "least share of demand to serve from stock",
    "share",
    gt=0,
    le=1,
    zero_is_none=True,
    is_studied=False,
)
_practice = partial(_exact_only, is_studied=False)
CURRENT_REORDER_POINT = _practice("today's reorder point, for a backtest", "units")
CURRENT_ORDER_UP_TO = _practice(
    "the level that is ordered up to today, for a backtest", "units", gt=0, zero_is_none=True
)
CURRENT_COVER = _practice(
    "that level as a time of mean sales, for a backtest",
    "time",
    1,
    gt=0,
    zero_is_none=True,
    instead_of="current_order_up_to",
)

SPACE_LIMIT = _exact_only("most space that the items' peak stocks may take together", "space")
UNIT_SPACE = _exact_only("space that one unit of an item takes", "space/unit")
BUDGET = _exact_only("most that one order of each item may cost together", "money")
JOINT_ORDER_COST = _exact_only("fixed cost of a delivery, whichever items it brings", "money")

PRODUCTION_RATE = Parameter("the vendor's production rate", "units/time", -1, gt=0)
SETUP_COST = Parameter("fixed cost of one production run", "money")
VENDOR_UNIT_COST = Parameter("the vendor's cost of making one unit", "money/unit")
VENDOR_HOLDING_RATE = replace(
    HOLDING_RATE, meaning="the vendor's holding cost as a share of that cost"
)
DELIVERIES = Parameter("fixes a buyer's deliveries per cycle", "count", ge=1, le=MAX_DELIVERIES)
DELIVERY_LIMIT = replace(DELIVERIES, meaning="most deliveries per cycle for any buyer")
