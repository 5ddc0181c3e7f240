"""Write a problem's models, one for each region, as AMPL .nl, GAMS and readable text.

A linear model, such as a schedule's, is written as LP and MPS too.
"""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from pyomo_models.api import build_all
from pyomo_models.errors import InputError
from pyomo_models.outputs.model_files import (
    ENDINGS,
    LINEAR_FORMATS,
    file_stem,
    is_linear,
    write_model,
)
from pyomo_models.registry import parse
from runners.support.command import SOLVED, UNSOLVED, run, tell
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
    entries, status = read_input(args).entries, SOLVED
    args.output = args.output or Path("models")
    if args.output.is_file():
        raise InputError(f"{args.output} is a file; --output names a folder")
    for number, entry in enumerate(entries, start=1):
        try:
            if entry.fault:
                raise InputError(entry.fault)
            problem = parse(entry.given)
            models = build_all(problem, args.region)
            formats = _formats(args.format, all(map(is_linear, models.values())))
        except InputError as error:
            tell(f"error: {entry.fault or entry.located(str(error))}")
            status = UNSOLVED
            continue
        args.output.mkdir(parents=True, exist_ok=True)
        label = f"{number} {problem.name}" if len(entries) > 1 else problem.name
        label = " ".join([label, *map(str, filter(None, entry.site.values()))])
        if problem.model not in label:
            label += f" {problem.model}"
        label += f" {problem.form}"
        stems = [file_stem(label, region) for region in models]
        for k, (stem, model) in enumerate(zip(stems, models.values(), strict=True), start=1):
            # Regions whose names differ only in their signs or their ends get a number.
            unique = f"{stem}-{k}" if stems.count(stem) > 1 else stem
            for kind in formats:
                path = args.output / (unique + ENDINGS[kind])
                require_writable(path, args)
                write_model(model, path, kind)
                print(path)
    return status


def _formats(asked: list[str] | None, is_linear_model: bool) -> list[str]:
    possible = [kind for kind in ENDINGS if is_linear_model or kind not in LINEAR_FORMATS]
    if impossible := [kind for kind in asked or () if kind not in possible]:
        raise InputError(f"{impossible[0]} holds only linear models; use --format nl for this one")
    return asked or possible


if __name__ == "__main__":
    raise SystemExit(main())
