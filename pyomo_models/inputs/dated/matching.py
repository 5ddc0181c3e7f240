"""Matches the items of a dated table to the item list, by their names and their shops."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.table import EncodedColumn
from pyomo_models.formats.words import heading_key, label_key
from pyomo_models.inputs.dated.opening import OpenTables
from pyomo_models.inputs.entries import Column, Entry, Source
from pyomo_models.inputs.headings import Heading
from pyomo_models.inputs.joining import Join, Pair, column_headed, keys_of, shown
from pyomo_models.inputs.schema.matcher import fitting
from pyomo_models.messages import Message, reading_warnings
from pyomo_models.problems.wording import some_of


class DatedJoin(Join):
    """Its table has an entry for each item and shop, with the shops as cells passed through."""

    def __init__(
        self, other: Source, tables: OpenTables, overriding: str, *, is_unnamed: bool = False
    ) -> None:
        """The first of the table's columns names the items, and the others the shops."""
        super().__init__(other, overriding=overriding)
        self.tables, self.is_unnamed = tables, is_unnamed
        self.name, *self.shops = (column.heading for column in other.columns)
        self._unchosen: set[int] = set()
        #: The keys of the names in the shops that `--where` leaves out.
        self.names_elsewhere: set[str] = set()

    def leave_out(self, unchosen: set[int], names_elsewhere: Iterable[EncodedColumn]) -> None:
        """Record the rows whose items `--where` leaves out, and the items of other shops."""
        self._unchosen = unchosen
        self.taken |= unchosen
        for codes, cells in names_elsewhere:
            self.names_elsewhere |= {label_key(label_of(cells[k])) for k in np.unique(codes)}

    def left_out(self) -> set[int]:
        """Return the problems that were last joined to items which `--where` leaves out."""
        return {k for k, own in enumerate(self.matches) if own and own[0] in self._unchosen}

    def matching_pairs(self, source: Source) -> list[Pair]:
        """Return the columns to match on, of which the name comes first if it counts."""
        listed = ((column_headed(source, shop.label), shop) for shop in self.shops)
        shops = [(own, shop) for own, shop in listed if own]
        # A table of one item needs no name, if there is no doubt about whose it is.
        if self.is_unnamed and len(source.entries) == 1:
            return shops
        name = self._name_in(source, [own for own, _ in shops])
        if self.is_unnamed and shops and not (name and self._matches(source, name)):
            return shops
        if name is None:
            raise InputError(
                f"{source.file or 'the problems'}: no column names the items, so "
                f"{self.other.file} cannot be matched; give --column name=HEADING"
            )
        return [(name, self.name), *shops]

    def add_to(
        self, source: Source, *, may_lack_shops: bool = False, may_lack_items: bool = False
    ) -> Source:
        """The flags allow a table that matches no row: for its shops alone, or for any reason."""
        pairs = self.matching_pairs(source)
        shops = [own for own, other in pairs if other != self.name]
        if not shops:
            return self.onto(source, pairs, may_match_none=may_lack_items)
        is_named = len(pairs) > len(shops)
        is_elsewhere = may_lack_shops and is_named and self._matches(source, pairs[0][0])
        joined = self.onto(source, pairs, may_match_none=may_lack_items or is_elsewhere)
        labels = [heading.label for heading in shops]
        entries = [entry.at_shop(labels) for entry in joined.entries]
        if is_named:
            entries = self._with_other_shops(entries, pairs[0][0], shops)
        return replace(joined, entries=entries)

    def _with_other_shops(
        self, entries: list[Entry], name: Heading, shops: list[Heading]
    ) -> list[Entry]:
        """Say where else an item is, if that column may only mean a shelf of the same shop."""
        doubtful = {shop.label for shop in self.tables.shops if not shop.is_sure}
        if not (labels := [shop.label for shop in shops if shop.label in doubtful]):
            return entries
        elsewhere: dict[tuple[str, ...], list[str]] = {}
        left = [other for k, other in enumerate(self.other.entries) if k not in self.taken]
        for other, key in zip(left, keys_of(left, [self.name]), strict=True):
            elsewhere.setdefault(key, []).append(shown(other, self.shops))
        return [
            entry.warned(
                reading_warnings.OTHER_LOCATIONS_LEFT_OUT(
                    locations=some_of(map(repr, locations), 3),
                    file=self.other.file,
                    label=labels[0],
                    quoted=shlex.quote(labels[0]),
                )
            )
            if (locations := elsewhere.get(key))
            else entry
            for entry, key in zip(entries, keys_of(entries, [name]), strict=True)
        ]

    def _name_in(self, source: Source, taken: Sequence[Heading]) -> Heading | None:
        """Find the list's column that holds this table's names: the likeliest with a match."""
        key = heading_key(self.name.label)
        for word in self.tables.reading.on:
            own, _, other = word.partition("=")
            for listed, dated in ((word, word), (own, other), (other, own)):
                is_meant = heading_key(dated) in (key, "name")
                if is_meant and (chosen := column_headed(source, listed)):
                    return chosen
        headings = [column.heading for column in source.columns]
        likely = [column_headed(source, self.name.label), column_headed(source, "name")]
        likely += [headings[k] for k in fitting([heading.label for heading in headings], "name")]
        candidates = list(dict.fromkeys(own for own in likely if own and own not in taken))
        if len(candidates) == 1:
            return candidates[0]
        matching = (own for own in candidates if self._matches(source, own))
        return next(matching, next(iter(candidates), None))

    def _matches(self, source: Source, name: Heading) -> bool:
        listed = set(keys_of(source.entries, [name]))
        return not listed.isdisjoint(keys_of(self.other.entries, [self.name]))


def key_columns(file: str, name: str, shops: Sequence[str]) -> list[Column]:
    """Describe the columns of a table of entries for DatedJoin."""
    headings = [Heading(0, name, "name"), *(Heading(k, shop) for k, shop in enumerate(shops, 1))]
    return [Column(file, heading) for heading in headings]


def title_of(name: str, shop: Mapping[str, Cell]) -> str:
    return " / ".join([name, *map(label_of, shop.values())])


def added_up(file: str, label: str, locations: Sequence[str]) -> Message:
    """Word the warning for a row that stands for several shops."""
    return reading_warnings.SHOPS_ADDED_UP(
        file=file,
        count=len(locations),
        label=label,
        shops=some_of(map(repr, locations), 3),
        quoted=shlex.quote(label),
    )
