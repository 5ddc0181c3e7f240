"""Write a problem's models, one for each region, as AMPL .nl, GAMS and readable text.

A linear model, such as a schedule's, is written as LP and MPS too, and a model file as LaTeX.
"""

from argparse import Namespace
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from pyomo_models.api import build_all
from pyomo_models.engine.kind import HasStatements
from pyomo_models.errors import InputError
from pyomo_models.inputs.entries import Entry
from pyomo_models.messages import FaultError, fault_of
from pyomo_models.outputs.equations_latex import equation_lines
from pyomo_models.outputs.equations_text import statement_lines
from pyomo_models.outputs.exports import (
    ENDINGS,
    LINEAR_FORMATS,
    file_stem,
    is_linear,
    write_model,
    write_text,
)
from pyomo_models.planning.morning import morning_of
from pyomo_models.problems.base import Problem
from pyomo_models.registry import kind_of, parse
from runners.support.command import SOLVED, UNSOLVED, printable, run, tell
from runners.support.help import CommandParser
from runners.support.inputs import add_input_flags, read_input
from runners.support.inspecting import or_inspect
from runners.support.output import require_writable

_EXAMPLES = ("--model trade-credit", "item.toml --output models", "--model schedule --format lp")


def main(argv: Sequence[str] | None = None) -> int:
    parser = CommandParser("export", __doc__, _EXAMPLES)
    add_input_flags(parser)
    add = parser.add_argument_group("output").add_argument
    add("--output", type=Path, metavar="FOLDER", help="default models")
    add("--format", action="append", choices=tuple(ENDINGS), help="by default all that apply")
    add("--region", help="only this region, as a result names it")
    return run(or_inspect(_act), parser, argv)


def _act(args: Namespace) -> int:
    entries, status = morning_of(read_input(args).entries).entries, SOLVED
    args.output = args.output or Path("models")
    if args.output.is_file():
        raise InputError(f"{args.output} is a file; --output names a folder")
    for number, entry in enumerate(entries, start=1):
        try:
            if entry.fault:
                raise FaultError(entry.fault)
            problem = parse(entry.given)
            writers = _writers(problem, _label(entry, problem, number, len(entries)), args)
        except InputError as error:
            tell(f"error: {entry.fault or entry.located(fault_of(error))}")
            status = UNSOLVED
            continue
        args.output.mkdir(parents=True, exist_ok=True)
        for name, write in writers.items():
            require_writable(args.output / name, args)
            write(args.output / name)
            print(args.output / name)
    return status


def _label(entry: Entry, problem: Problem, number: int, count: int) -> str:
    label = f"{number} {problem.name}" if count > 1 else problem.name
    label = " ".join([label, *map(str, filter(None, entry.shop.values()))])
    if problem.model not in label:
        label += f" {problem.model}"
    return f"{label} {problem.form}"


def _writers(problem: Problem, label: str, args: Namespace) -> dict[str, Callable[[Path], None]]:
    """Return what writes each file, by the file's name."""
    kind = kind_of(problem)
    statements = kind.statements(problem) if isinstance(kind, HasStatements) else {}
    models = build_all(problem, args.region)
    formats = _formats(args.format, all(map(is_linear, models.values())), bool(statements))
    writers: dict[str, Callable[[Path], None]] = {}
    stems = [file_stem(label, region) for region in models]
    for k, (stem, (region, model)) in enumerate(zip(stems, models.items(), strict=True), start=1):
        # Regions whose names differ only in their signs or their ends get a number.
        unique = f"{stem}-{k}" if stems.count(stem) > 1 else stem
        for format_ in (one for one in formats if one != "tex"):
            writers[unique + ENDINGS[format_]] = partial(write_model, model, kind=format_)
        if statements and "text" in formats:
            lines = [
                printable(f"# {problem.model}, in the region {region}"),
                *statement_lines(statements[region]),
            ]
            writers[unique + ENDINGS["text"]] = partial(write_text, lines)
    if "tex" in formats:
        cases = list(dict.fromkeys(one for name, one in statements.items() if name in models))
        writers[file_stem(label) + ENDINGS["tex"]] = partial(write_text, equation_lines(cases))
    return writers


def _formats(asked: list[str] | None, is_linear_model: bool, has_equations: bool) -> list[str]:
    refusals = {}
    if not is_linear_model:
        refusals = dict.fromkeys(LINEAR_FORMATS, "linear models; use --format nl for this one")
    if not has_equations:
        refusals["tex"] = "a model file's equations; --template model:PAPER writes a paper as one"
    if refused := [name for name in asked or () if name in refusals]:
        raise InputError(f"{refused[0]} holds only {refusals[refused[0]]}")
    return asked or [name for name in ENDINGS if name not in refusals]


if __name__ == "__main__":
    raise SystemExit(main())
