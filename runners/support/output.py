"""Where results go, and in which format."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TextIO

from pyomo_models.errors import InputError
from pyomo_models.formats.loading import STANDARD_INPUT
from pyomo_models.outputs import latex, writing
from pyomo_models.outputs.deliveries import Dispatch
from pyomo_models.outputs.table import OutputTable
from pyomo_models.outputs.workbook import write_sheets, write_xlsx
from pyomo_models.planning.morning import Morning
from runners.support.command import printable
from runners.support.text import aligned

FORMATS = ("table", "json", "csv", "xlsx", "parquet", "tex")
_BINARY: dict[str, Callable[[OutputTable, Path], None]] = {
    "xlsx": write_xlsx,
    "parquet": writing.write_parquet,
}


class Output(NamedTuple):
    #: None is standard output.
    path: Path | None
    format: str

    def show(self, table: OutputTable) -> None:
        """Write a table that suits a terminal as it is."""
        if self.format == "table":
            self.write_lines(aligned(table))
        else:
            self.write_table(table)

    def write_table(self, table: OutputTable) -> None:
        if self.path and self.format in _BINARY:
            with writing.replacing(self.path) as scratch:
                _BINARY[self.format](table, scratch)
        elif self.format == "tex":
            self.write_lines(latex.table_lines({"": table}))
        elif self.format == "json":
            self.write_records(writing.json_records(table))
        else:
            with self._stream() as stream:
                writing.write_csv(table, stream)

    def write_workbook(self, sheets: Mapping[str, OutputTable]) -> None:
        assert self.path
        with writing.replacing(self.path) as scratch:
            write_sheets(sheets, scratch)

    def write_records(self, records: Iterable[str]) -> None:
        with self._stream() as stream:
            writing.write_json(records, stream)

    def write_lines(self, lines: Iterable[str]) -> None:
        with self._stream() as stream:
            stream.writelines(printable(line).rstrip() + "\n" for line in lines)

    def write_page(self, html: str) -> None:
        with self._stream() as stream:
            stream.write(html)

    @contextmanager
    def _stream(self) -> Iterator[TextIO]:
        if self.path is None:
            yield sys.stdout
            return
        with (
            writing.replacing(self.path) as scratch,
            scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream,
        ):
            yield stream


def add_output_flags(parser: ArgumentParser, formats: Sequence[str] = FORMATS) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--format", choices=formats, metavar="FORMAT", help=", ".join(formats))
    add("--output", metavar="FILE", help="write here, in the format of its ending")


def output_from(args: Namespace, formats: Sequence[str] = FORMATS) -> Output:
    """The first of `formats` is the default."""
    if args.format not in (None, *formats):
        raise InputError(f"--format {args.format} does not apply here; use {', '.join(formats)}")
    if args.output in (None, "-"):
        if args.format in _BINARY:
            raise InputError(f"{args.format} cannot be printed; give --output FILE")
        return Output(None, args.format or formats[0])
    path = Path(args.output)
    require_writable(path, args)
    ending = path.suffix.lower().lstrip(".")
    named = {"txt": "table", "yml": "yaml"}.get(ending, ending)
    if named in formats and args.format not in (None, named) and ending != "txt":
        raise InputError(f"--format {args.format} does not fit the name {path}; change one of them")
    if not (args.format or named in formats):
        endings = ", ".join("." + {"table": "txt"}.get(name, name) for name in formats)
        raise InputError(f"the format of {path} is unknown; end it in {endings}, or give --format")
    return Output(path, args.format or named)


def dispatch_of(args: Namespace, morning: Morning) -> Dispatch:
    """A mapping's `orders_to` and `where` are among the arguments once the input is read."""
    return Dispatch(morning, args.orders_to, is_narrowed=bool(args.where or args.name))


def require_writable(path: Path, args: Namespace) -> None:
    files = getattr(args, "inputs", [])
    writing.require_writable(path, ["/dev/stdin" if f == STANDARD_INPUT else f for f in files])
