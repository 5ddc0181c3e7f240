"""From the user's files and choices to entries."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

from pyomo_models.common.memory import collector_paused
from pyomo_models.errors import InputError
from pyomo_models.formats import loading
from pyomo_models.formats.dates import is_date
from pyomo_models.formats.loading import Document, Readable
from pyomo_models.formats.words import heading_key
from pyomo_models.inputs.choices import DEFAULT_UNITS, Reading
from pyomo_models.inputs.completing import complete
from pyomo_models.inputs.documents import document_entries
from pyomo_models.inputs.entries import Column, Entry, Source
from pyomo_models.inputs.filters import RowFilter
from pyomo_models.inputs.grouping import gather_groups
from pyomo_models.inputs.headings import ADDED, MAPPED
from pyomo_models.inputs.joining import Join, column_headed, listed_headings
from pyomo_models.inputs.own_models import states_a_model
from pyomo_models.inputs.own_rows import read_rows
from pyomo_models.inputs.schema.matcher import column_roles, fits
from pyomo_models.inputs.schema.names import NOUNS
from pyomo_models.inputs.tables import table_entries
from pyomo_models.messages.notes import RoutineNote, about
from pyomo_models.problems.wording import some_of

if TYPE_CHECKING:
    from pyomo_models.inputs.dated.matching import DatedJoin
    from pyomo_models.inputs.supply.reading import SupplyReading


class DatedInput(Protocol):
    """A history, a forecast or a stock list, which is joined to the problems."""

    notes: list[str]
    columns: list[Column]

    @property
    def join(self) -> "DatedJoin": ...

    def onto(self, source: Source) -> Source: ...


def read_files(files: Sequence[Readable], reading: Reading) -> Source:
    """Read all the problems in these paths or DataFrames, in order.

    With no file, the items of the history or the forecast are the problems. Raises InputError for a
    file that cannot be read.
    """
    if reading.model_file:
        _require_a_history(reading)
        return read_rows(files, reading.model_file, reading)
    sources = [read_source(file, reading, "") for file in files]
    return read_with(sources, reading)


@collector_paused()
def read_with(sources: list[Source], reading: Reading) -> Source:
    """Join the further tables to the sources' problems, and complete them."""
    if (reading.together or reading.group_by) and (reading.forecast or reading.stock):
        grouping = "--together" if reading.together else "--group-by"
        dated_flag = "--forecast" if reading.forecast else "--stock"
        raise InputError(
            f"{grouping} cannot be used with {dated_flag}: dated plans share no limits and no "
            f"joint order cost. Leave out {grouping} to plan each item"
        )
    _require_a_history(reading)
    rows, unfiltered = RowFilter(reading.where), sources
    listed = sum(len(source.entries) for source in sources)
    sources = list(map(rows.of_entries, sources))
    is_narrowed = sum(len(source.entries) for source in sources) < listed
    # The format and the sheet that the user names are those of the item list.
    for_tables = replace(reading, input_format=None, sheet=None)
    joined = [read_source(table, for_tables, "the joined table") for table in reading.join]
    joins = [Join(rows.of_entries(table)) for table in joined]
    whole = Source(notes=[note for join in joins for note in join.other.notes])
    sources, dated, by = _dated_tables(sources, [*unfiltered, *joined], for_tables, rows)
    whole.notes += [note for table in dated for note in table.notes]
    whole.columns += [column for table in dated for column in table.columns]
    tables = [*sources, *(join.other for join in joins)]
    supply = _supply_reading(for_tables, rows)
    if not supply:
        _require_choices_to_fit(tables, whole, reading, rows)
    sources = [_joined(source, joins, dated, by, reading) for source in sources]
    for source in supply.with_suppliers(sources) if supply else sources:
        offset = sum(len(entry.rows) for entry in whole.entries)
        entries = complete(source, reading)
        whole.entries += [e.renumbered(offset.__add__) for e in entries] if offset else entries
        whole.notes += source.notes
        whole.columns += [column for column in source.columns if column not in whole.columns]
        whole.numbers = [*whole.numbers, *source.numbers]
    if supply:
        whole.entries = supply.with_orders(whole.entries)
        whole.notes += supply.notes
        whole.columns += supply.columns
        whole.unmatched += supply.unmatched
        _require_choices_to_fit(tables, whole, reading, rows)
    whole.entries = gather_groups(whole, reading)
    whole.columns = [column for column in whole.columns if column.heading.column != ADDED]
    if _lacks_all_stock(whole.entries, reading):
        rolled = "follows from the orders placed and the sales" if reading.orders_placed else ""
        whole.notes.append(
            f"no stock is given, so every shelf {rolled or 'is taken to be empty'}; give --stock"
        )
    if reading.today and not dated and not any("start_date" in e.values for e in whole.entries):
        whole.notes.append("--today is not used, as no problem goes by dates")
    for join in [*joins, *(table.join for table in dated)]:
        if left := list(join.left_over()):
            whole.unmatched += left
            named = some_of(repr(name) if name else str(place) for name, place, _ in left)
            note = f"{join.other.file}: no problem matches {named}"
            # That is to be expected of the items which `--where` has dropped from the list.
            whole.notes.append(RoutineNote(note) if is_narrowed else note)
    return whole


def _supply_reading(reading: Reading, rows: RowFilter) -> "SupplyReading | None":
    if not (reading.suppliers or reading.orders_placed or reading.overrides):
        return None
    if reading.together or reading.group_by:
        raise InputError(
            "suppliers, orders placed and overrides go with plans by period, and not with a group; "
            "leave out --together and --group-by"
        )
    from pyomo_models.inputs.supply.reading import SupplyReading

    return SupplyReading(reading, rows)


def _require_a_history(reading: Reading) -> None:
    for flag in ("driver", "events", "country"):
        if getattr(reading, flag) and not reading.history:
            raise InputError(
                f"--{flag} shapes the forecast from past sales; give those as --history, or leave "
                "it out"
            )


def _lacks_all_stock(entries: Sequence[Entry], reading: Reading) -> bool:
    """Whether today's orders come from a history, with no word of what is on the shelves."""
    if reading.stock or reading.is_backtest or not any(entry.past for entry in entries):
        return False
    return all(entry.values.get(n) is None for entry in entries for n in ("lots", "opening_stock"))


def _joined(
    source: Source, joins: list[Join], dated: list[DatedInput], by: list[str], reading: Reading
) -> Source:
    # A joined table that has the shops too can be matched only once the rows are split by them.
    by_shop = [join for join in joins if any(column_headed(join.other, label) for label in by)]
    for join in (join for join in joins if join not in by_shop):
        source = join.onto(source, join.pairs(source, reading.on))
    if by:
        from pyomo_models.inputs.dated.splitting import split_by_shop

        source = split_by_shop(source, by, [table.join for table in dated], reading)
    for join in by_shop:
        source = join.onto(source, join.pairs(source, [*reading.on, *by] if reading.on else ()))
    for table in dated:
        source = table.onto(source)
    if left_out := {k for table in dated for k in table.join.left_out()}:
        return source.only([k for k in range(len(source.entries)) if k not in left_out])
    return source


def _dated_tables(
    sources: list[Source], unfiltered: list[Source], reading: Reading, rows: RowFilter
) -> tuple[list[Source], list[DatedInput], list[str]]:
    """Return the item lists, the dated tables, and the headings of `--by` as the files have them.

    With no list, the first table provides one.
    """
    if not reading.lists_items:
        for source in sources:
            _require_a_parameter(source, reading)
    if not (reading.lists_items or reading.stock or reading.by):
        return sources, [], []
    from pyomo_models.inputs.dated.forecast import GivenForecast
    from pyomo_models.inputs.dated.history import History
    from pyomo_models.inputs.dated.opening import OpenTables
    from pyomo_models.inputs.dated.stock.stock_list import StockList

    tables = OpenTables(reading, sources, rows, unfiltered)
    dated: list[DatedInput] = []
    history = None
    if reading.history:
        dated.append(history := History(tables))
        sources = sources or [history.item_list()]
    if tables.forecast:
        dated.append(forecast := GivenForecast(tables, history))
        sources = sources or [forecast.item_list()]
    if reading.stock:
        tables.name_hints.listed.update(heading_key(c.heading.label) for c in sources[0].columns)
        dated.append(StockList(tables))
    return sources, dated, tables.by_labels


def read_source(given: Readable, reading: Reading, frame_name: str) -> Source:
    """Read one file, into an entry for each row or record."""
    file = loading.name_of(given, frame_name)
    notes: list[str] = []
    with loading.naming(file):
        content = loading.load(given, reading.options, notes)
        if isinstance(content, Document):
            if any(map(states_a_model, content.records.values())):
                raise InputError(f"this is a model file; name it with --model {file}")
            source = document_entries(content.records, content.noun, file, reading)
        else:
            source = table_entries(content, file, reading)
        if not source.entries and loading.is_path(given):
            raise InputError("it holds no problem; `--template general` writes an example")
    notes += source.notes
    if not reading.lists_items and _is_like_a_history(source):
        notes.append(
            "it looks like dated sales, yet each row is planned as a product of its own; "
            "give it as --history to add up each item's sales"
        )
    source.notes = about(file, notes)
    return source


def _is_like_a_history(source: Source) -> bool:
    passed = [column for column in source.columns if not column.heading.name]
    if sum(is_date(column.heading.label) for column in passed) > 2:
        return True
    dated = [column.heading.label for column in passed if is_date(column.sample)]
    rows = [entry for entry in source.entries[:20_000] if isinstance(entry.given, dict)]
    if not dated or len(rows) < 2 or any(noun in entry.values for noun in NOUNS for entry in rows):
        return False
    names = {str(entry.values.get("name")) for entry in rows}
    dates = {str(entry.rows[0].extra.get(dated[0])) for entry in rows}
    is_called_so = fits(dated[0], "plain_date")
    is_repeated = names != {"None"} and 2 * len(names) <= len(rows)
    return len(dates) > 1 and (is_repeated or is_called_so)


def _require_a_parameter(source: Source, reading: Reading) -> None:
    is_table = source.file and source.entries and all(e.given == {} for e in source.entries)
    is_known = any(column.heading.name for column in source.columns)
    if is_table and source.columns and not (is_known or reading.join or reading.is_trial):
        offers = [column.heading.offer for column in source.columns if column.heading.offers]
        dated = (
            " If it holds dated sales, give it as --history."
            if any(is_date(cell) for c in source.columns for cell in (c.sample, c.heading.label))
            else ""
        )
        raise InputError(
            f"{source.file}: no heading names a parameter. The header has "
            f"{listed_headings(source)}; say which is which, as in "
            f"{' '.join(offers[:3]) or '--column demand=HEADING'}, or start with --inspect.{dated}"
        )


def _require_choices_to_fit(
    tables: list[Source], whole: Source, reading: Reading, rows: RowFilter
) -> None:
    """Refuse or note each choice that no file has a column for, as it would be ignored."""
    everything = [*tables, whole]
    columns = [column.heading for table in everything for column in table.columns]
    mapped = {heading.name for heading in columns if heading.basis == MAPPED}
    listed = listed_headings(Source(columns=[c for table in everything for c in table.columns]))
    whole.notes += rows.remarks(listed)
    if reading.interval and not any(heading.name in ("lower", "upper") for heading in columns):
        whole.notes.append("--interval is not used, as no row takes an interval from a forecast")
    for role, flag in DEFAULT_UNITS.items():
        if role in reading.defaults and not getattr(reading, flag):
            whole.notes.append(f"--default {role} is not used, as there is no --{flag}")
    for flag, value in (("time-zone", reading.time_zone), ("day-starts", reading.day_starts)):
        if value and not reading.lists_items:
            whole.notes.append(f"--{flag} is not used, as there is no --history or --forecast")
    for name, headings in reading.columns.items():
        flags = column_roles().get(name)
        if flags and not any(getattr(reading, flag) for flag in flags):
            flag = flags[0].replace("_", "-")
            whole.notes.append(f"--column {name} is not used, as there is no --{flag}")
        elif flags and name not in mapped and "orders_placed" in flags:
            # A folder of orders is empty on the first morning.
            whole.notes.append(
                f"--column {name} is not used, as no file of orders has {headings[0]!r}"
            )
        elif name not in mapped and not (name == "demand" and {"sold", "forecast"} & mapped):
            message = f"--column {name}: no column is headed {headings[0]!r}; there are {listed}"
            if not (reading.is_trial and any(heading.fault for heading in columns)):
                raise InputError(message)
    given = {h.name for h in columns} | reading.changes.keys() | reading.defaults.keys()
    for name in reading.units.keys() - {name.rpartition(".")[2] for name in given}:
        whole.notes.append(f"--unit {name} is not used, as no column or flag gives {name}")
    for word in reading.on:
        sides = [word] if any(column_headed(t, word) for t in everything) else word.split("=", 1)
        found = [[table for table in everything if column_headed(table, s)] for s in sides]
        if not all(found) or sum(map(len, found)) < 2:
            raise InputError(
                f"--on {word}: it must name a column of the problems and one of a joined table or "
                f"history; there are {listed}"
            )
