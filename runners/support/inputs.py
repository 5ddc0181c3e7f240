"""The flags that say which problems to take, and the problems that they lead to."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Mapping
from typing import Any

from pyomo_models.bundled import example_problem, model_data
from pyomo_models.errors import InputError
from pyomo_models.files.cells import read_value
from pyomo_models.files.entries import Entry, Reading, Row, with_changes
from pyomo_models.files.names import read_heading
from pyomo_models.files.reading import FORMATS, read_files
from pyomo_models.papers import MODELS
from pyomo_models.problems.numerals import NumberReader
from pyomo_models.problems.validation import find_model
from runners.support.command import tell


def add_input_flags(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="problems; - is standard input")
    add = parser.add_argument_group("problems").add_argument
    add("--model", help="the model of every problem; with no file or --set, its bundled example")
    add("--form", choices=("corrected", "published"), help="the form of every problem")
    add(
        "--set",
        action="extend",
        nargs="+",
        default=[],
        metavar="NAME=VALUE",
        help="a value for every problem; NAME= takes it out",
    )
    add("--example", action="store_true", help="apply --set to the bundled example of --model")
    add("--name", help="take only the problem of this name")
    add = parser.add_argument_group("reading files").add_argument
    add("--input-format", choices=FORMATS, help="if the file's ending does not say")
    add("--encoding", help="such as cp1251, for text that is not Unicode")
    add(
        "--decimal",
        choices=("point", "comma", ".", ","),
        metavar="point|comma",
        help="the decimal mark",
    )
    add("--sheet", help="the sheet of a workbook")
    add(
        "--keep",
        action="append",
        default=[],
        metavar="COLUMN",
        help="pass this column through, though it looks like a parameter",
    )


def read_entries(args: Namespace) -> list[Entry]:
    """The files' problems; or with no file, a bundled example or what --set spells out."""
    # argparse hands --set the files that follow it.
    args.files += [word for word in args.set if "=" not in word and (word == "-" or "." in word)]
    args.set = [word for word in args.set if word not in args.files]
    changes = _changes(args)
    if args.files:
        if args.example:
            raise InputError("--example takes the place of a file; give one or the other")
        flags = (args.input_format, args.encoding, args.decimal, args.sheet, tuple(args.keep))
        entries, notes = read_files(args.files, Reading(changes, *flags))
        for note in notes:
            tell(f"note: {note}")
    elif args.set and not args.example:
        entries = as_entries([changes])
    elif args.model or args.example:
        entries = as_entries([with_changes(_example(changes.get("model", "general")), changes)])
    else:
        raise InputError("there is no problem to work on; give a FILE, or --model for its example")
    return entries if args.name is None else _named(entries, args.name)


def as_entries(problems: Iterable[Mapping[str, Any]]) -> list[Entry]:
    return [Entry(given, (Row(position, {}),)) for position, given in enumerate(problems)]


def model_name(text: str) -> str:
    return find_model(text.lower(), MODELS).model_fields["model"].default


def assignments(words: Iterable[str], flag: str) -> dict[str, str]:
    pairs = [word.partition("=") for word in words]
    for name, sign, _ in pairs:
        if not (name and sign):
            raise InputError(f"{flag} {name}: write NAME=VALUE, with no spaces")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _changes(args: Namespace) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for label, text in assignments(args.set, "--set").items():
        buyer, dot, own = label.rpartition(".")
        heading = read_heading(own)
        name = heading.name if heading.name and not heading.unit else own
        try:
            value = read_value(name, text, NumberReader(), set()) if text else None
        except InputError:
            value = text  # validation says what is wrong with it
        changes[buyer + dot + name] = value
    changes |= {"model": model_name(args.model)} if args.model else {}
    return changes | ({"form": args.form} if args.form else {})


def _example(model: str) -> dict[str, Any]:
    model = model_name(model)
    note = next(iter(model_data(model)["examples"].values())).get("note")
    tell(f"note: this is the bundled example of {model}" + (f"; {note}" if note else ""))
    return example_problem(model)


def _named(entries: list[Entry], name: str) -> list[Entry]:
    chosen = [e for e in entries if isinstance(e.given, dict) and e.given.get("name") == name]
    if not chosen:
        raise InputError(f"no problem is called {name!r}; give its name as the file has it")
    order = {old: new for new, old in enumerate(sorted(r.position for e in chosen for r in e.rows))}
    return [entry.renumbered(order.__getitem__) for entry in chosen]
