"""The flags that say which problems to take, and the problems that they lead to."""

from argparse import ArgumentParser, Namespace
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pyomo_models.bundled import example_problem, model_data
from pyomo_models.common.memory import freed_memory_reused
from pyomo_models.errors import InputError
from pyomo_models.formats.cells import label_of
from pyomo_models.formats.loading import FORMATS, file_and_sheet
from pyomo_models.inputs.choices import DATE_ORDERS, Reading
from pyomo_models.inputs.documents import document_entries
from pyomo_models.inputs.entries import Entry, Row, Source, shop_labels
from pyomo_models.inputs.mapping import read_mapping
from pyomo_models.inputs.own_models import model_file_in
from pyomo_models.inputs.reading import read_files, read_with
from pyomo_models.messages.notes import needing_action, unread_headings
from pyomo_models.problems.periods import TIME_UNITS
from pyomo_models.problems.wording import some_of
from pyomo_models.registry import model_name
from runners.support.command import note


def add_input_flags(parser: ArgumentParser) -> None:
    several: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add = parser.add_argument_group("input").add_argument
    add("files", nargs="*", metavar="FILE", help="items or problems; - is standard input")
    add("--model", help="the model of every problem, or your own as FILE.toml")
    add("--history", **repeated, metavar="FILE", help="take demand from these dated sales")
    add("--forecast", **repeated, metavar="FILE", help="plan dated orders for this forecast")
    add("--stock", **repeated, metavar="FILE", help="the lots on hand and on order")
    add("--by", **repeated, metavar="COLUMN", help="plan each value apart, such as each store")
    add("--where", **repeated, metavar="HEADING=VALUE", help="read only these rows; or !=")
    add("--today", metavar="DATE", help="the day of the plan, for all files")
    add("--set", **several, metavar="NAME=VALUE", help="for every problem; NAME= takes it out")
    add("--default", **several, metavar="NAME=VALUE", help="for the problems that lack it")
    add("--inspect", action="store_true", help="show how it is read; --output saves a mapping")
    add("--mapping", metavar="FILE", help="take these choices from a TOML file")
    add = parser.add_argument_group("promotions, prices and holidays").add_argument
    add("--driver", **repeated, metavar="COLUMN", help="learn this column's effect on demand")
    add("--events", **repeated, metavar="FILE", help="dated promotions, uplifts and closures")
    add("--country", metavar="CODE", help="learn its public holidays, as in DE or DE-SH")
    add = parser.add_argument_group("suppliers and orders").add_argument
    add("--suppliers", **repeated, metavar="FILE", help="their days, fees and minimums")
    add("--orders-placed", **several, metavar="FILE", help="earlier orders; or their folder")
    add("--overrides", **repeated, metavar="FILE", help="today's orders that you have changed")
    add("--orders-to", metavar="FOLDER", help="write a file for each supplier and shop")
    add = parser.add_argument_group("choosing problems").add_argument
    add("--form", choices=("corrected", "published"), help="the form of every problem")
    add("--example", action="store_true", help="apply --set to the bundled example of --model")
    add("--name", help="take only the problem of this name")
    add("--together", action="store_true", help="plan all rows as one group")
    add("--group-by", metavar="COLUMN", help="plan one group for each value of this column")
    add = parser.add_argument_group("your own columns and units").add_argument
    add("--column", **several, metavar="NAME=HEADING", help="read this column as that parameter")
    add("--unit", **several, metavar="NAME=UNIT", help="such as lead_time=days or holding_rate=%%")
    add("--time-unit", metavar="|".join(TIME_UNITS), help="of plain numbers and of all results")
    add("--keep", **repeated, metavar="COLUMN", help="pass it through, whatever its heading")
    add("--join", **repeated, metavar="FILE", help="add this table's columns to the problems")
    add("--on", **repeated, metavar="HEADING[=HEADING]", help="match rows on this column")
    add("--interval", metavar="SHARE", help="what a forecast's interval holds; by default 80%%")
    add = parser.add_argument_group("reading files").add_argument
    add("--input-format", choices=FORMATS, help="if the file's ending does not say")
    add("--encoding", help="such as cp1251, for text that is not Unicode")
    marks = ("point", "comma", ".", ",")
    add("--decimal", choices=marks, metavar="point|comma", help="the decimal mark")
    add("--date-order", choices=DATE_ORDERS, help="for dates such as 01/02/2025")
    add("--time-zone", metavar="ZONE", help="the shop's, such as Europe/Berlin, for times in UTC")
    add("--day-starts", metavar="HH:MM", help="count earlier sales to the day before")
    add("--sheet", help="the sheet of a workbook; or write FILE#SHEET")


def has_input(args: Namespace) -> bool:
    """Whether any flag says which problem to take, or how."""
    given = (args.files, args.set, args.default, args.model, args.example, args.name, args.mapping)
    tables = [args.history, args.forecast, args.stock, args.join, args.by, args.where, args.today]
    tables += [args.events, args.driver, args.country]
    tables += [args.suppliers, args.orders_placed, args.overrides, args.orders_to]
    return any(
        (*given, *tables, args.together, args.group_by, args.column, args.unit, args.time_unit)
    )


def read_input(args: Namespace) -> Source:
    return read_source(args, reading_of(args))


def reading_of(args: Namespace) -> Reading:
    for flag in ("set", "default", "column", "unit", "decide"):
        # argparse hands these flags the files that follow them.
        words = getattr(args, flag, [])
        args.files += [word for word in words if "=" not in word and (word == "-" or "." in word)]
        setattr(args, flag, [word for word in words if word not in args.files])
    columns = defaultdict(list)
    for name, heading in _pairs(args.column, "--column"):
        columns[name].append(heading)
    changes = assignments(args.set, "--set")
    model_file = model_file_in(args.model)
    if model_file and (flags := [f for f in ("mapping", "example", "form") if getattr(args, f)]):
        raise InputError(f"--{flags[0]} does not apply to a model file; leave it out")
    if args.model and not model_file:
        changes |= {"model": model_name(args.model)}
    if args.form:
        changes |= {"form": args.form}
    simple = ["time_unit", "date_order", "input_format", "encoding", "decimal", "sheet"]
    simple += ["together", "group_by", "today", "interval", "time_zone", "day_starts"]
    simple += ["country", "orders_to"]
    reading = Reading(
        changes=changes,
        defaults=assignments(args.default, "--default"),
        columns={name: tuple(headings) for name, headings in columns.items()},
        units=assignments(args.unit, "--unit"),
        join=tuple(args.join),
        history=tuple(args.history),
        forecast=tuple(args.forecast),
        stock=tuple(args.stock),
        events=tuple(args.events),
        suppliers=tuple(args.suppliers),
        orders_placed=tuple(args.orders_placed),
        overrides=tuple(args.overrides),
        driver=tuple(args.driver),
        on=tuple(args.on),
        keep=tuple(args.keep),
        by=tuple(args.by),
        where=tuple(args.where),
        model_file=model_file,
        **{name: getattr(args, name) for name in simple},
    )
    reading = reading.over(read_mapping(args.mapping)) if args.mapping else reading
    paths = [*args.files, *reading.tables, *filter(None, [args.mapping, model_file and args.model])]
    args.is_dated = bool(reading.forecast or reading.stock)
    args.orders_to, args.where = reading.orders_to, reading.where
    args.inputs = [file_and_sheet(str(path))[0] for path in paths]
    return reading


def read_source(args: Namespace, reading: Reading) -> Source:
    """The files' problems; or with no file, a bundled example or what --set spells out."""
    reading = reading.with_values_read()
    if args.files or reading.lists_items or reading.model_file:
        if args.example:
            raise InputError("--example takes the place of a file; give one or the other")
        with freed_memory_reused():
            source = read_files(args.files, reading)
    else:
        given: dict[str, Any] = {}
        if not (args.set or args.model or args.example):
            raise InputError(
                "there is no problem to work on; give a FILE, or --model for its example"
            )
        if args.example or not args.set:
            given = _example(args, str(reading.changes.get("model") or "general"))
        alone = document_entries({1: given}, "problem", "", reading)
        source = read_with([replace(alone, notes=[])], reading)
    _tell_notes(args, source, [*args.files, *map(str, reading.tables)])
    if args.name is not None:
        source = replace(source, entries=_named(source.entries, args.name), unmatched=[])
    return source


def _tell_notes(args: Namespace, source: Source, paths: Sequence[str]) -> None:
    """Unless all are asked for, the routine notes make one line."""
    shown = source.notes if args.verbose or args.inspect else needing_action(source.notes)
    for text in shown:
        note(args, text)
    if len(shown) < len(source.notes):
        files = some_of(dict.fromkeys(paths), 4)
        keys = [*shop_labels(source.entries), *_name_headings(source.entries)]
        unread = [repr(label) for label in unread_headings(source.notes) if label not in keys]
        unused = f" (not as parameters: {some_of(unread, 6)})" if unread else ""
        note(args, f"read {files}{unused}; --inspect shows how")


def _name_headings(entries: Sequence[Entry]) -> list[str]:
    """Return the headings that were passed through, yet served to name the items."""
    named = next((entry for entry in entries if entry.values.get("name")), None)
    cells = named.rows[0].extra.items() if named else ()
    return [label for label, cell in cells if named and label_of(cell) == named.label]


def as_entries(problems: Iterable[Mapping[str, Any]]) -> list[Entry]:
    return [Entry(given, (Row(position, {}),)) for position, given in enumerate(problems)]


def assignments(words: Iterable[str], flag: str) -> dict[str, str]:
    return dict(_pairs(words, flag))


def _pairs(words: Iterable[str], flag: str) -> list[tuple[str, str]]:
    pairs = [word.partition("=") for word in words]
    for name, sign, _ in pairs:
        if not (name and sign):
            raise InputError(f"{flag} {name}: write NAME=VALUE, in quotes if it has spaces")
    return [(name.strip(), value.strip()) for name, _, value in pairs]


def _example(args: Namespace, model: str) -> dict[str, Any]:
    model = model_name(model)
    remark = next(iter(model_data(model)["examples"].values())).get("note")
    note(args, f"this is the bundled example of {model}" + (f"; {remark}" if remark else ""))
    return example_problem(model)


def _named(entries: list[Entry], name: str) -> list[Entry]:
    chosen = [entry for entry in entries if entry.label == name]
    if not chosen:
        raise InputError(f"no problem is called {name!r}; give its name as the file has it")
    order = {old: new for new, old in enumerate(sorted(r.position for e in chosen for r in e.rows))}
    return [entry.renumbered(order.__getitem__) for entry in chosen]
