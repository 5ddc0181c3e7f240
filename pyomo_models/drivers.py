"""What moves demand apart from its level and its season: promotions, prices, weather and events.

Each table has a column for each series. Its rows are the periods of the sales, and then as many
coming periods as anything is known of.
"""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple, Protocol

from pyomo_models.common.arrays import Flags, Floats, Indices

#: The names of the events that the planner sets.
CLOSED, UPLIFT = "closed", "uplift"


class DriverKind(StrEnum):
    #: It is on or off. A category is one flag for each value but the usual one.
    FLAG = "flag"
    #: It is 0 unless something is done, and then says how much, as a discount does.
    AMOUNT = "amount"
    PRICE = "price"
    #: It has a value in every period, as the temperature has.
    MEASUREMENT = "measurement"


class Driver(NamedTuple):
    #: The heading of its column, and the value for which it stands if that holds a category.
    column: str
    kind: DriverKind
    #: They are NaN where no file gives one.
    values: Floats
    category: str = ""

    @property
    def name(self) -> str:
        return f"{self.column} {self.category}" if self.category else self.column


class Drivers(NamedTuple):
    #: The drivers whose effects are learnt from the sales.
    learnt: Sequence[Driver]
    #: The item of each series. An item has the same number in all shops.
    item_of: Indices
    #: The number of rows in each table.
    rows: int
    #: The factors on demand that the planner has set. They are 0 where it is closed, and else 1.
    uplift: Floats | None = None
    #: Where that factor came with values of drivers, and so stands for their effects.
    replaces_drivers: Flags | None = None
    #: Where the item's supplier is closed.
    is_unsupplied: Flags | None = None


class Lifts(NamedTuple):
    """What the drivers do to demand. The last row of each table holds for all later periods."""

    #: It is 0 where nothing can be sold.
    factor: Floats
    #: The variance of the factor's logarithm.
    doubt: Floats


class Effect(NamedTuple):
    """What one driver does to one series' demand. The fields are the keys in JSON."""

    driver: str
    #: The factor on demand, and the range that holds it with a chance of 8 in 10.
    factor: float
    low: float
    high: float
    #: The change of the driver that the factor is for, such as "at 10% off". A flag has none.
    change: str
    #: The series' own past periods that show it.
    past_periods: int
    #: With none of those, "other shops" or "other items", or else "nothing".
    learnt_from: str
    text: str


class DemandEvent(NamedTuple):
    """A run of periods in which something moves one series' demand. Period 0 is today."""

    name: str
    first: int
    last: int
    #: The mean factor on demand. It is None for a holiday in the past.
    factor: float | None


class Explanation(Protocol):
    def effects(self, series: int) -> list[Effect]: ...

    def events(self, series: int, periods: range) -> list[DemandEvent]:
        """Return what moves a series' demand within some periods, counted from today."""
