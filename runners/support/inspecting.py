"""`--inspect`: show how the input is understood, in place of acting on it."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from pyomo_models.errors import InputError
from pyomo_models.inputs.choices import Reading
from pyomo_models.outputs.causes import by_cause
from pyomo_models.outputs.inspection import inspection_table
from pyomo_models.outputs.mapping import mapping_lines
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.morning import morning_of
from pyomo_models.planning.readiness import Readiness, readiness_of
from runners.support.command import SOLVED, tell
from runners.support.inputs import read_source, reading_of
from runners.support.output import Output, require_writable
from runners.support.text import aligned, cause_lines, wrapped


def or_inspect(action: Callable[[Namespace], int]) -> Callable[[Namespace], int]:
    """The action of a command that takes the input flags."""
    return lambda args: show_inspection(args, reading_of(args)) if args.inspect else action(args)


def show_inspection(args: Namespace, reading: Reading) -> int:
    source = read_source(args, replace(reading, is_trial=True))
    found = readiness_of(morning_of(source.entries))
    path = None if args.output in (None, "-") else Path(args.output)
    if path:
        require_writable(path, args)
        if path.exists() or path.suffix.lower() != ".toml":
            taken = f", as {path} does" if path.exists() else ""
            raise InputError(
                f"with --inspect, --output names a new mapping; give a name that ends in .toml, "
                f"and that no file has{taken}"
            )
    if (kind := getattr(args, "format", None)) in ("json", "csv"):
        Output(None, kind).write_table(inspection_table(source.columns, found, reading.time_unit))
    else:
        table = inspection_table(source.columns, found, reading.time_unit, is_brief=True)
        Output(None, "table").write_lines(_lines(table, found))
    if path:
        Output(path, "toml").write_lines(mapping_lines(source, reading, list(found.missing), path))
        tell(f"a mapping is written to {path}; edit it, and give it as --mapping")
    return SOLVED


def _lines(table: OutputTable, found: Readiness) -> Iterator[str]:
    columns, rows, count = table.columns, table.rows, len(found.titles)
    for file in dict.fromkeys(row[0] for row in rows if row[0] is not None):
        own = [row[1:] for row in rows if row[0] == file]
        heads = [name.replace("_", " ") for name in columns[1:]]
        yield from [file, *(f"  {line}" for line in aligned(OutputTable(heads, own), heads)), ""]
    units = " or ".join(unit or "not stated" for unit in found.time_units)
    yield f"{count - len(found.faults):,} of {count:,} problems are ready to solve." + (
        f" The unit of time is {units}." if units else ""
    )
    for name, lacking in found.missing.items():
        history = ", or --history FILE" if name == "demand" else ""
        yield from wrapped(
            f"Missing: {name}, in {lacking:,} of them. Give --column {name}=HEADING or "
            f"--default {name}=VALUE{history}."
        )
    yield from cause_lines("Invalid:", by_cause(found.faults, found.titles))
    yield from cause_lines("Warnings:", by_cause(found.warnings, found.titles))
