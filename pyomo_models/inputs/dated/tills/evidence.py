"""What the values of a column of numbers show it to be, judged on an excerpt of its rows.

Money is a multiple of the price, and a ticket number only rises. Units sold are neither.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from functools import cache, cached_property
from statistics import median

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.clock import read_time
from pyomo_models.formats.dates import TIME_OF_DAY
from pyomo_models.formats.table import ColumnView
from pyomo_models.formats.words import label_key
from pyomo_models.problems.numerals import parse_numeral

#: Discounts and returns may make up to this share of the rows an exception to a pattern.
_EXCEPTIONS = 0.3
#: A till's price may differ from the list's by this factor, as with tax or a rise.
_PRICE_DRIFT = 1.3
#: A pattern counts as evidence if units would show it with less than this chance.
_BY_CHANCE = 1e-3
_FEWEST_TICKETS, _FEWEST_NUMBERS = 8, 12


class ColumnEvidence:
    def __init__(
        self, table: ColumnView, name: int | None, keys: list[int], prices: Mapping[str, float]
    ) -> None:
        """`keys` are the columns of the date and the shop, and `prices` go by the key of a name."""
        self.table, self._keys = table, keys
        self._cells = cache(table.excerpt)
        self.values = cache(self._values)
        size = len(self._cells(keys[0]))
        self._items = [""] * size if name is None else list(map(_key, self._cells(name)))
        only_price = next(iter(prices.values())) if len(set(prices.values())) == 1 else math.nan
        found = (only_price if name is None else prices.get(own, math.nan) for own in self._items)
        self._prices = np.fromiter(found, float, size)

    @cached_property
    def is_by_line(self) -> bool:
        """Whether a row is a line of a ticket, and not the total of an item's day."""
        days = (
            [re.sub(TIME_OF_DAY, "", _key(cell).upper()) for cell in self._cells(k)]
            for k in self._keys
        )
        rows = list(zip(self._items, *days, strict=True))
        if len(set(rows)) < 0.95 * len(rows):
            return True
        # In a long file with many items, the excerpt may hold few of an item's lines of one day.
        times = [set(map(read_time, self._cells(k))) for k in range(len(self.table.labels))]
        return max(map(len, times)) > 24

    def is_running_number(self, column: int) -> bool:
        """Whether it nearly only rises, or falls, from row to row, whatever their items."""
        values = self._filled(column)
        if not self.is_whole(column) or len(set(values.tolist())) < _FEWEST_TICKETS:
            return False
        steps = np.sign(np.diff(values))
        return bool(abs(steps.sum()) >= 0.8 * np.count_nonzero(steps))

    def is_drawn_evenly(self, column: int) -> bool:
        """Whether its many values are about equally common, as the numbers of tables are.

        The units of a line are mostly few, and rarely many.
        """
        values = self._filled(column)
        if not self.is_whole(column) or len(set(values.tolist())) < _FEWEST_NUMBERS:
            return False
        counts, _ = np.histogram(values, bins=4)
        return bool(counts.min() > 0.55 * counts.max())

    def is_whole(self, column: int) -> bool:
        return not (self._filled(column) % 1).any()

    def has_currency(self, column: int) -> bool:
        numerals = (parse_numeral(cell) for cell in self._cells(column) if isinstance(cell, str))
        return any(numeral and numeral.currency for numeral in numerals)

    def has_cents(self, column: int) -> bool:
        """Whether every amount is written with two decimals."""
        texts = [text for text in map(label_of, self._cells(column)) if text not in ("", "0")]
        return bool(texts) and all(re.search(r"\d[.,]\d\d\D*$", text) for text in texts)

    def is_at_list_prices(self, column: int, by_chance: float = _BY_CHANCE) -> bool:
        """Whether its amounts are whole multiples of their items' prices, and not by chance."""
        values, prices = self.values(column), self._prices
        is_known = np.isfinite(values * prices) & (values != 0)
        counts = values[is_known] / prices[is_known]
        is_multiple = np.abs(counts - counts.round()) < 1e-6
        if not len(counts) or is_multiple.mean() < 1 - _EXCEPTIONS:
            return False
        # An amount in steps of r is a multiple of p with the chance gcd(p, r)/p.
        step = 100 if self.is_whole(column) else 1
        pairs = zip(
            values[is_known][is_multiple].tolist(), prices[is_known][is_multiple], strict=True
        )
        cents = [max(round(100 * price), 1) for _, price in set(pairs)]
        chances = [math.gcd(price, step) / price for price in cents]
        return math.prod(chances) < by_chance and float(np.mean(chances)) < 0.6

    def is_fixed_by_item(self, column: int) -> bool:
        """Whether each item nearly always has the same amount, as it has the same price."""
        return self._is_steady(self.values(column))

    def is_priced(self, money: int, units: int) -> bool:
        """Whether one column is the other times about the price in the list."""
        ratios = self._ratios(money, units) / self._prices
        # Money that is taken for no units speaks against them, as with a flag that is mostly 0.
        ratios[(self.values(units) == 0) & (self.values(money) != 0)] = 0
        ratios = ratios[np.isfinite(ratios)]
        is_near = (ratios > 1 / _PRICE_DRIFT) & (ratios < _PRICE_DRIFT)
        differs = not np.array_equal(self.values(money), self.values(units), equal_nan=True)
        return bool(len(ratios) and is_near.mean() >= 1 - _EXCEPTIONS and differs)

    def is_proportional(self, one: int, other: int) -> bool:
        """Whether two columns that vary keep one ratio for each item, which is not 1."""
        ratios = self._ratios(one, other)
        varies = len(set(self._filled(other).tolist())) > 2
        return varies and self._is_steady(ratios) and not (ratios[np.isfinite(ratios)] == 1).all()

    def _is_steady(self, values: Floats) -> bool:
        by_item = defaultdict(list)
        for item, value in zip(self._items, values.tolist(), strict=True):
            if math.isfinite(value):
                by_item[item].append(value)
        # An item's only row is steady in any case, and so shows nothing.
        medians = [(own, median(own)) for own in by_item.values() if len(own) > 1]
        is_usual = [abs(one - usual) <= 0.02 * abs(usual) for own, usual in medians for one in own]
        return bool(is_usual) and sum(is_usual) >= (1 - _EXCEPTIONS) * len(is_usual)

    def _ratios(self, one: int, other: int) -> Floats:
        return self.values(one) / np.where(self.values(other) != 0, self.values(other), np.nan)

    def _filled(self, column: int) -> Floats:
        return self.values(column)[np.isfinite(self.values(column))]

    def _values(self, column: int) -> Floats:
        """Return the excerpt's numbers, with NaN for any other cell."""
        return np.array([self._number(label_of(cell)) for cell in self._cells(column)])

    def _number(self, text: str) -> float:
        numeral = parse_numeral(text)
        if numeral is None:
            return math.nan
        mark = "." if self.table.presumes_point else ","
        return numeral.readings.get(mark, next(iter(numeral.readings.values()), math.nan))


def _key(cell: Cell) -> str:
    return label_key(label_of(cell))
