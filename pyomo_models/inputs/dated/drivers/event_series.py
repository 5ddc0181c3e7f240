"""Finds the series that each row of events is for. An empty cell stands for all."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Indices
from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.words import heading_key, label_key
from pyomo_models.inputs.dated.drivers.event_files import EventFile
from pyomo_models.inputs.dated.files import DatedFiles
from pyomo_models.inputs.dated.shops import values_in
from pyomo_models.inputs.joining import column_headed, keys_of
from pyomo_models.inputs.schema.matcher import fits, fitting

#: The series that have each key.
SeriesByKey = Mapping[str, Indices]
_NONE = np.zeros(0, np.intp)
#: All the headings of a supplier have this key.
_SUPPLIER = "supplier"


class Selection(NamedTuple):
    """Some rows that have the same item, shop and supplier."""

    rows: Indices
    series: Indices
    #: Its cells that are not empty, and whether a supplier is among them.
    cells: list[str]
    is_of_supplier: bool


class _ListedItem(NamedTuple):
    #: The keys of all its names and codes, and of its other cells by the keys of their headings.
    names: set[str]
    cells: dict[str, str]


class EventSeries:
    def __init__(self, history: DatedFiles) -> None:
        self._history, self._index = history, history.index
        self._by_name = _grouped(map(label_key, history.index.names))

    @cached_property
    def listed_headings(self) -> set[str]:
        """The keys of the headings that the item lists pass through, such as a category."""
        return {heading for item in self._listed for heading in item.cells}

    def selections(self, file: EventFile) -> list[Selection]:
        """The rows that say less come first, so that the others can overrule them."""
        choosers = self._choosers(file)
        encoded = [file.table.column(k, False) for k in choosers]
        codes = np.array([np.zeros(file.table.size, np.intp), *(own.codes for own in encoded)])
        order = np.lexsort(codes)
        starts = np.flatnonzero(np.diff(codes[:, order]).any(axis=0)) + 1
        found = []
        for rows in np.split(order, starts):
            cells = (label_of(own.cells[own.codes[rows[0]]]) for own in encoded)
            given = {k: text for k, text in zip(choosers, cells, strict=True) if not _is_all(text)}
            chosen = sorted(
                (choosers[k].get(_key(text), _NONE) for k, text in given.items()), key=len
            )
            series = chosen[0] if chosen else np.arange(len(self._index.names))
            for other in chosen[1:]:
                series = series[np.isin(series, other, assume_unique=True)]
            found.append(Selection(rows, series, list(given.values()), file.supplier in given))
        return sorted(found, key=lambda own: (len(own.cells), -len(own.series), own.rows[0]))

    def _choosers(self, file: EventFile) -> dict[int, SeriesByKey]:
        choosers = {k: self._by_shop(label) for label, k in file.shops.items()}
        for k in file.other_shops:
            choosers[k] = self._by_other_shop(file, k)
        if file.item is not None:
            choosers[file.item] = self.by_any_name
        if file.supplier is not None and not file.table.is_empty(file.supplier):
            choosers[file.supplier] = self._by_listed(_SUPPLIER)
            if not choosers[file.supplier]:
                raise InputError(
                    f"{file.name}: it names suppliers, and no item has one; give the item list "
                    "a column supplier"
                )
        for k in file.groups:
            choosers[k] = self._by_listed(heading_key(file.table.labels[k]))
        return choosers

    def _by_shop(self, label: str) -> SeriesByKey:
        keys = [_key(shop.get(label)) for shop in self._index.shops]
        return _grouped(keys[shop] for shop in self._index.shop_of.tolist())

    def _by_other_shop(self, file: EventFile, column: int) -> SeriesByKey:
        """Match a column of shops that is not known to be one of the plan's."""
        labels, named = self._history.shop_labels, values_in(file.table, column)
        if len(labels) == 1 and not file.shops and fits(file.table.labels[column], "shop"):
            return self._by_shop(labels[0])
        sold_in: set[str] = set()
        for records in (own.records for own in self._history.files):
            for k in fitting(records.table.labels, "location", records.other_columns())[:1]:
                sold_in |= values_in(records.table, k)
        # Sales that are all of one shop take that shop's events.
        if named and len(sold_in or named) > 1:
            label = file.table.labels[column]
            raise InputError(
                f"{file.name}: its events are for a {label!r}, and the sales are not planned by "
                f"that; give --by {shlex.quote(label)}, or take the column out"
            )
        return dict.fromkeys(sold_in or named, np.arange(len(self._index.names)))

    @cached_property
    def by_any_name(self) -> SeriesByKey:
        """An event may call an item by any name or code that the item list has for it."""
        found = {name: self._series_of(item) for item in self._listed for name in item.names}
        return {**{name: own for name, own in found.items() if len(own)}, **self._by_name}

    def _by_listed(self, heading: str) -> SeriesByKey:
        shops = {heading_key(label): self._by_shop(label) for label in self._history.shop_labels}
        found = defaultdict(list)
        for item in (item for item in self._listed if item.cells.get(heading)):
            series = self._series_of(item)
            for label in shops.keys() & item.cells.keys():
                series = series[np.isin(series, shops[label].get(item.cells[label], _NONE))]
            found[item.cells[heading]].append(series)
        return {key: np.unique(np.concatenate(parts)) for key, parts in found.items()}

    def _series_of(self, item: _ListedItem) -> Indices:
        return next(
            (self._by_name[name] for name in sorted(item.names) if name in self._by_name), _NONE
        )

    @cached_property
    def _listed(self) -> list[_ListedItem]:
        """The rows of the lists before `--where`, as that must not change what is learnt."""
        return [*self._rows_of_lists(), *self._suppliers_in_history()]

    def _rows_of_lists(self) -> Iterator[_ListedItem]:
        for source in self._history.tables.unfiltered_lists:
            headings = [column.heading for column in source.columns]
            naming = [headings[k] for k in fitting([own.label for own in headings], "name")]
            naming += filter(None, [column_headed(source, "name")])
            for entry, names in zip(source.entries, keys_of(source.entries, naming), strict=True):
                cells = {_heading(k): _key(cell) for k, cell in entry.rows[0].extra.items()}
                yield _ListedItem(set(filter(None, names)), cells)

    def _suppliers_in_history(self) -> Iterator[_ListedItem]:
        for file in () if self._history.tables.has_list else self._history.files:
            for k in fitting(file.records.table.labels, "supplier")[:1]:
                codes, cells = file.records.by_record(k)
                for series, code in dict(zip(file.all_series.tolist(), codes, strict=True)).items():
                    if series >= 0:
                        name = label_key(self._index.names[series])
                        yield _ListedItem({name}, {_SUPPLIER: _key(cells[code])})


def _heading(label: str) -> str:
    return _SUPPLIER if fits(label, "supplier") else heading_key(label)


def _key(cell: Cell) -> str:
    return label_key(label_of(cell))


def _is_all(text: str) -> bool:
    return label_key(text) in ("", "all", "*")


def _grouped(keys: Iterator[str]) -> SeriesByKey:
    found = defaultdict(list)
    for series, key in enumerate(keys):
        found[key].append(series)
    return {key: np.array(series) for key, series in found.items()}
