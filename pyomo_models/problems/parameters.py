"""Every parameter's meaning, unit and range, declared once for all models."""

from dataclasses import dataclass
from typing import Any

from pydantic import Field

#: Nonzero inputs outside these magnitudes overflow or vanish in the cost formulas.
LARGEST, SMALLEST = 1e30, 1e-30
MAX_BUYERS = 500
MAX_DELIVERIES = 1_000_000

REQUIRED: Any = ...


@dataclass(frozen=True)
class Parameter:
    meaning: str
    unit: str
    ge: float | None = 0
    gt: float | None = None
    le: float | None = None

    def field(self, symbol: str = "", *, default: Any = REQUIRED) -> Any:
        """A pydantic field for this parameter, under a paper's `symbol`."""
        return Field(
            default,
            description=self.meaning,
            ge=self.ge if self.gt is None else None,
            gt=self.gt,
            le=self.le,
            json_schema_extra={"symbol": symbol, "unit": self.unit},
        )


def choice(meaning: str, default: str) -> Any:
    """A pydantic field for a parameter that is one of a few words."""
    return Field(default, description=meaning, json_schema_extra={"symbol": "", "unit": ""})


DEMAND = Parameter("demand rate at the delivery, before any price effect", "units/time")
DEMAND_LINEAR = Parameter("coefficient of t in the demand rate", "units/time²", ge=None)
DEMAND_QUADRATIC = Parameter("coefficient of t² in the demand rate", "units/time³", ge=None)
DEMAND_CUBIC = Parameter("coefficient of t³ in the demand rate", "units/time⁴", ge=None)
DEMAND_GROWTH = Parameter("exponential growth of demand within the cycle", "1/time", ge=None)
PRICE = Parameter("selling price", "money/unit", gt=0)
PRICE_SLOPE = Parameter("demand lost for each unit of price", "units/time per money/unit")
PRICE_ELASTICITY = Parameter("demand is multiplied by price^(-elasticity)", "-", le=50)

ORDER_COST = Parameter("fixed cost of one order", "money")
UNIT_COST = Parameter("purchase cost of one unit", "money/unit")
HOLDING_COST = Parameter("holding cost in the own warehouse", "money/unit/time")
HOLDING_COST_LINEAR = Parameter("coefficient of t in that holding cost", "money/unit/time²")
HOLDING_COST_QUADRATIC = Parameter("coefficient of t² in that holding cost", "money/unit/time³")
HOLDING_RATE = Parameter("holding cost as a share of the unit cost paid", "1/time")

DECAY_RATE = Parameter("decay rate in the own warehouse (Weibull scale)", "1/time^shape")
DECAY_SHAPE = Parameter("Weibull shape of that decay; 1 is a constant rate", "-", gt=0, le=50)
DECAY_LINEAR = Parameter("growth of the own decay rate with time", "1/time²")

CAPACITY = Parameter("size of the own warehouse; unlimited if not given", "units")
RENTED_HOLDING_COST = Parameter(
    "holding cost in the rented warehouse; if not given, capacity is a hard cap", "money/unit/time"
)
RENTED_HOLDING_COST_LINEAR = Parameter(
    "coefficient of t in the rented holding cost", "money/unit/time²"
)
RENTED_HOLDING_COST_QUADRATIC = Parameter(
    "coefficient of t² in the rented holding cost", "money/unit/time³"
)
RENTED_DECAY_RATE = Parameter("decay rate in the rented warehouse", "1/time^shape")
RENTED_DECAY_SHAPE = Parameter("Weibull shape of the rented decay", "-", gt=0, le=50)
RENTED_DECAY_LINEAR = Parameter("growth of the rented decay rate with time", "1/time²")

BACKLOG_COST = Parameter(
    "cost of keeping a customer waiting; shortages are allowed only if given", "money/unit/time"
)
LOST_SALE_COST = Parameter("cost of a lost sale, beyond the margin lost", "money/unit")
BACKLOG_SHARE = Parameter("share of customers who accept the shortest wait", "share", le=1)
IMPATIENCE = Parameter("how fast that share falls as the wait grows", "1/time", ge=None)

CREDIT_PERIOD = Parameter("time from the delivery until the supplier is paid", "time")
INTEREST_CHARGED = Parameter("interest on stock still held after the payment", "1/time")
INTEREST_EARNED = Parameter("interest on revenue banked before the payment", "1/time")

CYCLE_LENGTH = Parameter("fixes the time between deliveries", "time", gt=0)
MAX_CYCLE_LENGTH = Parameter("longest time between deliveries", "time", gt=0)
STOCK_SHARE = Parameter("fixes the share of the cycle with stock on hand", "share", le=1)
ORDER_QUANTITY = Parameter("fixes the quantity ordered", "units", gt=0)
CURRENT_ORDER_QUANTITY = Parameter("today's order quantity, to compare with", "units", gt=0)
SHELF_LIFE = Parameter("stock must be gone this long after its delivery", "time", gt=0)
MIN_ORDER = Parameter("smallest order that the supplier accepts", "units")
PACK_SIZE = Parameter("orders are whole multiples of this", "units", gt=0)
BREAK_QUANTITY = Parameter("order size from which price break N (1, 2, …) applies", "units", gt=0)
BREAK_UNIT_COST = Parameter("cost of every unit in an order that reaches break N", "money/unit")
LEAD_TIME = Parameter("time from placing an order to its delivery", "time")
RENTED_EMPTY_TIME = Parameter("when the rented warehouse runs out (published form only)", "time")

PRODUCTION_RATE = Parameter("the vendor's production rate", "units/time", gt=0)
SETUP_COST = Parameter("fixed cost of one production run", "money")
VENDOR_UNIT_COST = Parameter("the vendor's cost of making one unit", "money/unit")
VENDOR_HOLDING_RATE = Parameter("the vendor's holding cost as a share of that cost", "1/time")
DELIVERIES = Parameter("fixes a buyer's deliveries per cycle", "count", ge=1, le=MAX_DELIVERIES)
DELIVERY_LIMIT = Parameter(
    "most deliveries per cycle for any buyer", "count", ge=1, le=MAX_DELIVERIES
)
