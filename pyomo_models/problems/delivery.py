"""A supplier's terms for a whole delivery. Its size is the sum of its lines, in some measure."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from pyomo_models.problems.wording import quantity

#: Sizes that differ by less than this share are the same, written in decimal.
SIZE_ROUNDING = 1e-9
#: The measures that need no column of the item list.
MEASURES = ("value", "units", "packs")


class DeliveryTerms(NamedTuple):
    delivery_cost: float = 0.0
    free_above: float = math.inf
    minimum: float = 0.0
    maximum: float = math.inf

    def __str__(self) -> str:
        pairs = zip(self._fields, self, DeliveryTerms(), strict=True)
        return ", ".join(f"{name} {quantity(own)}" for name, own, usual in pairs if own != usual)

    @property
    def is_empty(self) -> bool:
        return not (self.delivery_cost or self.minimum or self.maximum < math.inf)

    def fee(self, size: float) -> float:
        """Return the fee of an order that is not empty."""
        return 0.0 if size >= self.free_above * (1 - SIZE_ROUNDING) else self.delivery_cost

    def allows(self, size: float) -> bool:
        """Whether an order that is not empty may have this size."""
        return self.minimum * (1 - SIZE_ROUNDING) <= size <= self.maximum * (1 + SIZE_ROUNDING)

    def ranges(self) -> list[tuple[float, float, float]]:
        """Return the least size, the greatest size and the fee of each way to order."""
        free_from = max(self.free_above, self.minimum)
        ways = [(self.minimum, self.maximum, self.fee(self.minimum))]
        if ways[0][2] and free_from <= self.maximum and free_from < math.inf:
            ways.append((free_from, self.maximum, 0.0))
        return ways


class Delivery(NamedTuple):
    """What is ordered today from one supplier, for one shop and one day."""

    supplier: str
    #: The shop's cells by their headings.
    shop: Mapping[str, object]
    delivery_date: str | None
    #: The number of items that are ordered.
    lines: int
    size: float
    measure: str
    fee: float
    terms: DeliveryTerms
    #: What the terms are expected to cost in each period, with their fees.
    terms_cost: float

    def record(self) -> dict[str, object]:
        """Return its cells in a table, or its keys in JSON. A term that there is not is None."""
        pairs = zip(self.terms._fields, self.terms, DeliveryTerms(), strict=True)
        terms = {name: None if own == usual else own for name, own, usual in pairs}
        own = {name: cell for name, cell in self._asdict().items() if name not in ("shop", "terms")}
        return {"supplier": self.supplier, **self.shop, **own, **terms}
