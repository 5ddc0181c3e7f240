"""`--by`: repeats the rows of an item list for each shop in which the dated tables have them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pyomo_models.formats.cells import Cell
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.dated.matching import DatedJoin
from pyomo_models.inputs.entries import Column, Entry, Row, Source
from pyomo_models.inputs.headings import ADDED, Heading
from pyomo_models.inputs.joining import Key, column_headed, keys_of
from pyomo_models.messages.notes import RoutineNote
from pyomo_models.problems.wording import counted

#: With one of these, a row can be planned in a shop that has no sales or forecast for it.
_OWN_DEMAND = ("demand", "forecast", "demand_probabilities", "like")


def split_by_shop(
    source: Source, labels: Sequence[str], joins: Sequence[DatedJoin], reading: Reading
) -> Source:
    """`labels` are the headings of `--by`. The result lists one shop after another."""
    headings = [Heading(ADDED, label) for label in labels if not column_headed(source, label)]
    if not headings:
        return replace(source, entries=[entry.at_shop(labels) for entry in source.entries])
    cells, rows = _shops(source, headings, joins)
    is_given = any(name in reading.changes or name in reading.defaults for name in _OWN_DEMAND)
    everywhere = {
        k
        for k, entry in enumerate(source.entries)
        if is_given or any(name in entry.values for name in _OWN_DEMAND)
    }
    elsewhere = _sold_elsewhere(source, joins)
    pairs = [(k, shop) for shop, own in rows.items() for k in sorted(own | everywhere)]
    nowhere = sorted(set(range(len(source.entries))) - {k for k, _ in pairs})
    nowhere = [k for k in nowhere if k not in elsewhere]
    absent = len(rows) * (len(source.entries) - len(nowhere)) - len(pairs)
    cells[()] = {heading.label: None for heading in headings}
    pairs += [(k, ()) for k in nowhere]
    entries = [
        _copy(source.entries[k], position, cells[shop], labels)
        for position, (k, shop) in enumerate(pairs)
    ]
    names = " and ".join(repr(heading.label) for heading in headings)
    note = f"{counted(len(rows), 'value', exact=True)} of {names}, each planned apart"
    if absent:
        note += (
            f"; left out, as no file has them: {counted(absent, 'pair', exact=True)} of item "
            "and place"
        )
    return replace(
        source,
        entries=entries,
        numbers=[source.numbers[k] for k, _ in pairs] if source.numbers else [],
        columns=[*source.columns, *(Column("", heading) for heading in headings)],
        notes=[*source.notes, RoutineNote(note)],
    )


def _sold_elsewhere(source: Source, joins: Sequence[DatedJoin]) -> set[int]:
    """Return the rows of the list that some table has in a shop which `--where` leaves out."""
    rows = set()
    for join in (join for join in joins if join.names_elsewhere):
        names = [own for own, other in join.matching_pairs(source) if other == join.name]
        keys = keys_of(source.entries, names)
        rows |= {k for k, key in enumerate(keys) if key and key[0] in join.names_elsewhere}
    return rows


def _shops(
    source: Source, headings: list[Heading], joins: Sequence[DatedJoin]
) -> tuple[dict[Key, dict[str, Cell]], dict[Key, set[int]]]:
    """Return the cells of each shop, and the rows of the list that some table has there."""
    cells: dict[Key, dict[str, Cell]] = {}
    rows: dict[Key, set[int]] = {}
    for join in joins:
        if not {heading.label for heading in headings} <= {own.label for own in join.shops}:
            continue
        pairs = join.matching_pairs(source)
        own, others = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        listed: dict[Key, list[int]] = {}
        for k, key in enumerate(keys_of(source.entries, own)):
            listed.setdefault(key, []).append(k)
        entries = join.other.entries
        shops, keys = keys_of(entries, headings), keys_of(entries, others)
        for entry, shop, key in zip(entries, shops, keys, strict=True):
            if shop not in cells:
                cells[shop] = {h.label: entry.rows[0].extra[h.label] for h in headings}
                rows[shop] = set()
            rows[shop].update(listed.get(key, ()))
    return cells, rows


def _copy(entry: Entry, position: int, cells: Mapping[str, Cell], labels: Sequence[str]) -> Entry:
    (row,) = entry.rows
    extra = {**cells, **row.extra}
    return entry._replace(
        given=dict(entry.given) if isinstance(entry.given, dict) else entry.given,
        rows=(Row(position, extra, row.member),),
        shop={label: extra.get(label) for label in labels},
    )
