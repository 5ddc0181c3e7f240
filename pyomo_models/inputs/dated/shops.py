"""Which columns of a dated table say where an item is sold or kept, such as the store.

Rows are told apart by such a column if `--by` or `--on` names it, or if the item list has it too.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import is_amount, is_blank, label_of
from pyomo_models.formats.table import ColumnView
from pyomo_models.formats.words import heading_key, label_key
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Source
from pyomo_models.inputs.headings import Heading
from pyomo_models.inputs.joining import column_headed, keys_of
from pyomo_models.inputs.schema.matcher import fits, fitting
from pyomo_models.problems.wording import some_of


class ShopColumn(NamedTuple):
    #: The heading under which the plan shows it.
    label: str
    #: The keys of the headings that stand for it.
    headings: frozenset[str]
    #: The keys of the values that the item list, or another file, has under it.
    values: frozenset[str]
    #: Whether to match on it even in a file that has none of those values.
    is_sure: bool


def shop_columns(
    reading: Reading, lists: Sequence[Source], tables: Sequence[ColumnView]
) -> list[ShopColumn]:
    """List the columns, other than the item's name, that may tell the rows apart."""
    shops = {}
    for label in reading.by:
        shops[heading_key(label)] = _asked_for(label, reading, lists, tables)
    for heading, is_sure in _listed(reading, lists):
        values = frozenset(key for source in lists for key in _values_in(source, heading.label))
        if values:
            shop = ShopColumn(heading.label, _aliases(heading.label, reading), values, is_sure)
            if not any(shop.headings & other.headings for other in shops.values()):
                shops[heading_key(heading.label)] = shop
    return list(shops.values())


def columns_in(table: ColumnView, shops: Sequence[ShopColumn]) -> tuple[dict[str, int], list[int]]:
    """Return the table's own column for each of these, by its label in the plan.

    Also return the columns that are headed like a shop, but are not taken for it.
    """
    found: dict[str, int] = {}
    doubtful = []
    # Under another heading, only the values can show that the same shops are meant.
    others = [
        k
        for k, label in enumerate(table.labels)
        if fits(label, "shop")
        or (fits(label, "location") and not any(map(is_amount, table.samples(k))))
    ]
    for shop in shops:
        alike = [k for k, label in enumerate(table.labels) if heading_key(label) in shop.headings]
        for k in alike or (others if fits(shop.label, "location") else []):
            values = values_in(table, k)
            is_sure = bool(alike and shop.is_sure)
            holds_shelves = not is_sure and any(fits(value, "shelf") for value in values)
            if not values or holds_shelves or k in found.values():
                continue
            if is_sure or values & shop.values:
                found.setdefault(shop.label, k)
            elif alike or (fits(shop.label, "shop") and fits(table.labels[k], "shop")):
                doubtful.append(k)
    return found, doubtful


def values_in(table: ColumnView, column: int) -> frozenset[str]:
    cells = table.column(column, False).cells
    return frozenset(label_key(label_of(cell)) for cell in cells if not is_blank(cell))


def _asked_for(
    heading: str, reading: Reading, lists: Sequence[Source], tables: Sequence[ColumnView]
) -> ShopColumn:
    headings = _aliases(heading, reading)
    labels, values = list[str](), set[str]()
    for source in lists:
        for own in (column.heading for column in source.columns):
            if heading_key(own.label) in headings:
                labels.append(own.label)
                values |= _values_in(source, own.label)
    for table in tables:
        for k, label in enumerate(table.labels):
            if heading_key(label) in headings:
                labels.append(label)
                values |= values_in(table, k)
    if not labels:
        known = [c.heading.label for source in lists for c in source.columns]
        known += [label for table in tables for label in table.labels[:40]]
        raise InputError(
            f"--by {heading}: no column of the item list, a history, a forecast or the stock is "
            f"headed so; there are {some_of(map(repr, dict.fromkeys(known)), 40)}"
        )
    return ShopColumn(labels[0], headings, frozenset(values), is_sure=True)


def _listed(reading: Reading, lists: Sequence[Source]) -> Iterator[tuple[Heading, bool]]:
    """Yield the columns of every item list that may hold a shop, and whether each surely does."""
    if not lists or not (name := name_heading(lists[0], reading.on)):
        return
    chosen = {heading_key(side) for word in reading.on for side in (word, *word.split("="))}
    names = keys_of(lists[0].entries, [name])
    for heading in (column.heading for column in lists[0].columns):
        is_free = not heading.name and heading != name and heading.label not in reading.keep
        if not (is_free and all(column_headed(source, heading.label) for source in lists)):
            continue
        # An `--on` that is meant for a joined table does not split the dated ones.
        is_chosen = heading_key(heading.label) in chosen and (
            fits(heading.label, "location") or not reading.join
        )
        if is_chosen or fits(heading.label, "shop"):
            yield heading, True
        elif _tells_apart(lists[0], names, heading):
            yield heading, fits(heading.label, "location")
        elif fits(heading.label, "location"):
            yield heading, False


def name_heading(source: Source, on: Sequence[str]) -> Heading | None:
    """Return the column of an item list that names the items, if any is known to."""
    headings = [column.heading for column in source.columns]
    usual = [headings[k] for k in fitting([heading.label for heading in headings], "name")]
    usual = list(filter(None, [column_headed(source, "name"), *usual]))
    sides = (side for word in on for side in (word, *word.split("=")))
    chosen = [
        own
        for side in sides
        if (own := column_headed(source, side)) and not fits(own.label, "location")
    ]
    return next(iter([*(own for own in usual if own in chosen), *chosen, *usual]), None)


def _tells_apart(source: Source, names: Sequence[tuple[str, ...]], heading: Heading) -> bool:
    """Whether the list has an item more than once, and this column is what differs."""
    if len(set(names)) == len(names):
        return False
    pairs = set(zip(names, keys_of(source.entries, [heading]), strict=True))
    return len(pairs) == len(names) and 2 * len({value for _, value in pairs}) <= len(names) + 2


def _aliases(heading: str, reading: Reading) -> frozenset[str]:
    """Return the key of a heading, with those that `--on A=B` equates with it."""
    key = heading_key(heading)
    equated = ({heading_key(side) for side in word.split("=")} for word in reading.on)
    return frozenset({key}.union(*(sides for sides in equated if key in sides)))


def _values_in(source: Source, label: str) -> set[str]:
    heading = column_headed(source, label)
    return {key for (key,) in keys_of(source.entries, [heading])} - {""} if heading else set()
