"""Adding another table's columns to the problems. No row is dropped, and none is multiplied."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import as_text
from pyomo_models.formats.words import heading_key, label_key
from pyomo_models.inputs.entries import Entry, ModelCell, Place, Row, Source
from pyomo_models.inputs.headings import Heading
from pyomo_models.inputs.values import is_numeric
from pyomo_models.messages import fault, reading_warnings
from pyomo_models.messages.notes import RoutineNote
from pyomo_models.problems.time_conversion import are_equal
from pyomo_models.problems.units import number_of
from pyomo_models.problems.wording import some_of

#: A column of the problems, and the other table's column that it is matched with.
Pair = tuple[Heading, Heading]
Key = tuple[str, ...]


class Join:
    def __init__(self, other: Source, *, overriding: str = "") -> None:
        """A problem's own values win over the other table's, except for the parameter
        `overriding`.
        """
        self.other, self.overriding = other, overriding
        self.taken: set[int] = set()
        #: For each problem that was last joined, the rows of the other table that it matched.
        self.matches: list[list[int]] = []
        #: The notes that name the problems for which the other table has no row.
        self.missing_notes: list[str] = []
        #: The other table's columns that were last matched on.
        self._keys: list[Heading] = []
        self._key_names: set[str] = set()
        self._key_labels: set[str] = set()
        self._columns: dict[tuple[int, int], dict[str, str]] = {}

    def pairs(self, source: Source, on: Sequence[str]) -> list[Pair]:
        """Return the columns to match on: those in `on`, or else all shared ones that are not
        amounts.
        """
        if chosen := chosen_pairs(source, self.other, on):
            return chosen
        shared = [
            (own, others)
            for own in _headings(source)
            for others in _headings(self.other)
            if (own.name and own.name == others.name) or _is_headed(own, others.label)
            if not (is_numeric(own.name) or is_numeric(others.name))
        ]
        if not shared:
            raise InputError(
                f"{self.other.file} has no heading in common with {source.file or 'the problems'} "
                f"to match rows by; give --on HEADING, or --on 'ITS HEADING=THE OTHER'. Its "
                f"headings are {listed_headings(self.other)}"
            )
        return shared

    def onto(self, source: Source, pairs: list[Pair], *, may_match_none: bool = False) -> Source:
        """Add the other table's columns to each problem. With no pairs, every row matches."""
        own, others = ([pair[side] for pair in pairs] for side in (0, 1))
        rows, self._keys = defaultdict(list), others
        self._key_names, self._key_labels = {h.name for h in others}, {h.label for h in others}
        for index, key in enumerate(keys_of(self.other.entries, others)):
            rows[key].append(index)
        rows.pop(("",) * max(len(pairs), 1), None)
        labels = " and ".join(repr(heading.label) for heading in own)
        keys = keys_of(source.entries, own)
        if keys and not may_match_none and rows.keys().isdisjoint(keys):
            first = shown(self.other.entries[0], others) if self.other.entries else ""
            raise InputError(
                f"no row of {self.other.file} matches one of {source.file or 'the problems'} on "
                f"{labels}: one has {shown(source.entries[0], own)!r}, the other "
                f"{first!r}; choose the columns with --on"
            )
        uses = Counter(keys)
        matches = self.matches = [rows.get(key, []) for key in keys]
        entries = [
            self._joined(entry, found, own, uses[key])
            for entry, found, key in zip(source.entries, matches, keys, strict=True)
        ]
        notes: list[str] = (
            [RoutineNote(f"{self.other.file} is matched on {labels}")] if pairs else []
        )
        counts = [min(len(found), 2) for found in matches]
        for count, words in ((0, "no row"), (2, "several rows")):
            counted = zip(source.entries, counts, strict=True)
            if named := [
                shown(entry, own) or str(entry.place) for entry, n in counted if n == count
            ]:
                notes.append(f"{self.other.file} has {words} for {some_of(map(repr, named))}")
                self.missing_notes += notes[-1:] if count == 0 else []
        added = [column for column in self.other.columns if column.heading not in others]
        return replace(
            source, entries=entries, notes=source.notes + notes, columns=source.columns + added
        )

    def left_over(self) -> Iterator[tuple[str, Place, str]]:
        """Yield the name, place and fate of each row of the other table that matched no problem."""
        for index, entry in enumerate(self.other.entries):
            if index not in self.taken:
                yield (
                    shown(entry, self._keys),
                    entry.place,
                    "it matches no problem, and is not used",
                )

    def _joined(self, entry: Entry, matches: list[int], own: list[Heading], uses: int) -> Entry:
        self.taken.update(matches)
        if not isinstance(entry.given, dict):
            return entry
        file = self.other.file
        if not matches:
            return entry.warned(reading_warnings.NO_JOINED_ROW(file=file))
        first = self.other.entries[matches[0]]
        if len(matches) > 1:
            more = [self.other.entries[index] for index in matches[1:]]
            where = f"rows {some_of(self.other.numbers[index] for index in matches)} of {file}"
            if any((m.given, m.rows[0].extra) != (first.given, first.rows[0].extra) for m in more):
                return entry.refused(
                    "joined-rows-differ",
                    f"{shown(entry, own)!r} matches {where}, which differ; keep "
                    "one of them, or match on more columns with --on",
                )
            entry = entry.warned(reading_warnings.REPEATED_JOINED_ROWS(where=where))
        if uses > 1 and self.overriding:
            entry = entry.warned(
                reading_warnings.ROWS_SHARE_AN_ITEM(
                    uses=uses, file=file, overriding=self.overriding
                )
            )
        if not isinstance(first.given, dict):
            return entry.faulted(
                fault("no-mapping", "it is no set of named parameters").at(first.place)
            )
        return self._merged(entry, first)

    def _merged(self, entry: Entry, other: Entry) -> Entry:
        given, warnings, file = dict(entry.values), list(other.warnings), self.other.file
        for name, value in other.values.items():
            if name in self._key_names and (name in given or name != "name"):
                continue
            if name not in given or name == self.overriding:
                given[name] = value
            elif not are_equal(given[name], value) and is_numeric(name):
                warnings.append(
                    reading_warnings.JOINED_VALUE_DIFFERS(
                        name=name, own=given[name], other=value, file=file
                    )
                )
        rows, model_cells = entry.rows, entry.model_cells
        if model_cells or other.model_cells or other.rows[0].extra.keys() - self._key_labels:
            rows, model_cells = self._passed_through(entry, other)
        layout = id(entry.columns), id(other.columns)
        if layout not in self._columns:
            places = {name: f"joined from {file}, {at}" for name, at in other.columns.items()}
            self._columns[layout] = places | dict(entry.columns)
        entry = entry._replace(
            given=given, rows=rows, columns=self._columns[layout], model_cells=model_cells
        )
        return entry.warned(*warnings).faulted(other.fault)

    def _passed_through(
        self, entry: Entry, other: Entry
    ) -> tuple[tuple[Row], dict[str, ModelCell]]:
        """Return the entry's row and model cells, with those of the other table added."""
        (row,), cells = entry.rows, other.rows[0].extra
        labels = {k: f"{k} ({self.other.file})" if k in row.extra else k for k in cells}
        added = {labels[k]: cell for k, cell in cells.items() if k not in self._key_labels}
        model_cells = {n: cell for n, cell in entry.model_cells.items() if n != self.overriding}
        for name, cell in other.model_cells.items():
            if name not in entry.values and not model_cells.get(name, ModelCell("")).fault:
                model_cells[name] = cell._replace(label=labels.get(cell.label, ""))
        return (row._replace(extra={**row.extra, **added}),), model_cells


def chosen_pairs(source: Source, other: Source, on: Sequence[str]) -> list[Pair]:
    """The pairs that `on` names and these two tables have."""
    pairs = []
    for word in on:
        own, _, others = word.partition("=")
        for labels in ((word, word), (own, others), (others, own)):
            found = [column_headed(*side) for side in zip((source, other), labels, strict=True)]
            if found[0] and found[1]:
                pairs.append((found[0], found[1]))
                break
    return pairs


def column_headed(source: Source, label: str) -> Heading | None:
    headings = _headings(source)
    found = [h for h in headings if _is_headed(h, label)] or [
        h for h in headings if h.name == label
    ]
    return found[0] if found and label else None


def listed_headings(source: Source) -> str:
    return some_of((repr(heading.label) for heading in _headings(source)), 40)


def keys_of(entries: Sequence[Entry], headings: Sequence[Heading]) -> list[Key]:
    """Return each entry's cells under the headings, without their case and spacing."""
    columns = [[label_key(cell_of(entry, heading)) for entry in entries] for heading in headings]
    return list(zip(*columns, strict=True)) if columns else [()] * len(entries)


def _headings(source: Source) -> list[Heading]:
    return [column.heading for column in source.columns]


def _is_headed(heading: Heading, label: str) -> bool:
    return heading_key(heading.label) == heading_key(label)


def cell_of(entry: Entry, heading: Heading) -> str:
    """Return an entry's value under a heading as text, whether it is read or passed through."""
    cell = (
        entry.values.get(heading.name) if heading.name else entry.rows[0].extra.get(heading.label)
    )
    return cell if type(cell) is str else as_text(number_of(cell))


def shown(entry: Entry, headings: Sequence[Heading]) -> str:
    return " / ".join(filter(None, (cell_of(entry, heading).strip() for heading in headings)))
