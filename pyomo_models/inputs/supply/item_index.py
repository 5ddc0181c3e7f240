"""Finds the planned item that a row of orders or overrides is for, by its name and its shop."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import label_of
from pyomo_models.formats.words import heading_key, label_key
from pyomo_models.inputs.entries import Entry, shop_labels
from pyomo_models.inputs.filters import RowFilter
from pyomo_models.inputs.headings import MAPPED, NAMED
from pyomo_models.inputs.schema.matcher import fits, mapped_columns, refusal
from pyomo_models.inputs.supply.supply_table import SupplyTable


class Matches(NamedTuple):
    #: The rows that name an item, and for each the number of its entry, or None.
    rows: list[int]
    entries: list[int | None]
    #: For each of those rows, its item and shop as the file has them.
    titles: list[str]


class ItemIndex:
    def __init__(self, entries: Sequence[Entry], rows: RowFilter) -> None:
        self._entries, self._rows = entries, rows
        passed = dict.fromkeys(label for entry in entries for label in entry.rows[0].extra)
        self._codes = [label for label in passed if fits(label, "name")]
        #: The headings that tell the entries' shops apart.
        self.shops = shop_labels(entries) or [label for label in passed if fits(label, "shop")]
        self._numbers: dict[tuple[str, ...], dict[tuple[str, ...], int]] = {}

    def shop_columns(self, table: SupplyTable) -> dict[str, int]:
        """Take the table's column for each heading of the shops that it has."""
        found = {}
        for label in self.shops:
            alike = [k for k in table.free if _is_headed(table.labels[k], label)]
            for k in (alike or (table.fitting("shop") if len(self.shops) == 1 else []))[:1]:
                found[label] = table.take("place", k)
        return found

    def matches(self, table: SupplyTable) -> Matches:
        shops = self.shop_columns(table)
        for label in (label for label in self.shops if label not in shops):
            if len({_key(entry, label) for entry in self._entries}) > 1:
                raise InputError(
                    f"{table.name}: it does not say for which {label!r} a row is; add that column"
                )
        names = [table.texts(k) for k in self._name_columns(table)]
        places = [table.texts(k) for k in shops.values()]
        numbers, found = self._numbers_by(tuple(shops)), Matches([], [], [])
        for row in self._chosen_rows(table):
            own, shop = (
                [texts[row] for texts in names if texts[row]],
                [texts[row] for texts in places],
            )
            keys = ((label_key(name), *map(label_key, shop)) for name in own)
            number = next((numbers[key] for key in keys if key in numbers), None)
            is_total = number is None and own and all(fits(name, "total") for name in own)
            if not is_total:
                found.rows.append(row)
                found.entries.append(number)
                found.titles.append(" / ".join([*(own[:1] or ["no name"]), *shop]))
        return found

    def _name_columns(self, table: SupplyTable) -> list[int]:
        """A code is tried before a name, as two items may share a name."""
        mapped = mapped_columns(table.labels, table.reading.columns.get("name", ()))[:1]
        own = [
            k for k in table.free if any(_is_headed(table.labels[k], code) for code in self._codes)
        ]
        found = list(dict.fromkeys([*mapped, *own, *table.fitting("name")]))
        # A bare id is more often that of the order, and could be an item's code by chance.
        found = [
            k for k in found if k in (*mapped, *own) or not fits(table.labels[k], "not_an_item")
        ] or found
        if not found:
            raise InputError(
                f"{table.name}: {refusal(table.labels, 'no column names the item', 'name')}"
            )
        return [table.take("name", k, MAPPED if k in mapped else NAMED) for k in found]

    def _chosen_rows(self, table: SupplyTable) -> list[int]:
        """Apply `--where` to a column of shops that the plan does not go by."""
        rows = list(range(table.view.size))
        tests = self._rows.tests(table.labels)
        for k in table.fitting("shop"):
            texts = table.texts(k)
            rows = [row for row in rows if k not in tests or tests[k](texts[row])]
            if len({label_key(texts[row]) for row in rows} - {""}) > 1:
                table.notes.append(
                    f"its rows for each {table.labels[k]!r} are taken together; give --by "
                    f"{shlex.quote(table.labels[k])} to plan each apart"
                )
        return rows

    def _numbers_by(self, shops: tuple[str, ...]) -> dict[tuple[str, ...], int]:
        if shops not in self._numbers:
            found = self._numbers[shops] = {}
            for code in (None, *self._codes):
                for number, entry in enumerate(self._entries):
                    name = label_key(entry.label) if code is None else _key(entry, code)
                    found.setdefault((name, *(_key(entry, label) for label in shops)), number)
        return self._numbers[shops]


def _key(entry: Entry, label: str) -> str:
    return label_key(label_of(entry.rows[0].extra.get(label)))


def _is_headed(label: str, passed: str) -> bool:
    """Our own tables put input_ before a heading that a result has too."""
    return heading_key(label).removeprefix("input_") == heading_key(passed)
