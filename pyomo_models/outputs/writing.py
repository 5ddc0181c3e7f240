"""Tables as CSV, XLSX, Parquet or JSON. A file appears whole or not at all."""

import csv
import json
import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from pyomo_models.errors import InputError
from pyomo_models.outputs.table import OutputTable

_FORMULA_START = re.compile(r"[\t\r]|\s*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")


def require_writable(path: Path, inputs: Iterable[str | Path]) -> None:
    """Refuse, before any work is done, an output that is an input or cannot be written."""
    for given in map(Path, inputs):
        if path.exists() and given.exists() and path.samefile(given):
            raise InputError(
                f"{path} is the input, which is never overwritten; choose another name"
            )
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file; give a file's name")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path} cannot be written; create its folder, or choose another")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch file, which takes the place of `path` once it is complete."""
    target = path.resolve()
    try:
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=target.parent) as folder:
            scratch = Path(folder, target.name)
            yield scratch
            with scratch.open("r+b") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror or error}); close it if it is open, "
            "free some space, or choose another place"
        ) from None


def require_folder(folder: Path) -> None:
    """Refuse, before any work is done, a folder that cannot be made or written to."""
    nearest = next(own for own in (folder, *folder.absolute().parents) if own.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{nearest} is not a folder that can be written to; choose another")


@contextmanager
def replacing_together(folder: Path, names: Collection[str]) -> Iterator[Path]:
    """Give a scratch folder. Its files then all take their places in `folder`, or none does.

    Those of the `names` that it does not have are removed from `folder`.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            new, old = Path(scratch, "new"), Path(scratch, "old")
            new.mkdir()
            old.mkdir()
            yield new
            for path in new.iterdir():
                with path.open("r+b") as written:
                    os.fsync(written.fileno())
            moves = [(folder / name, old / name) for name in names if (folder / name).is_file()]
            moves += [(new / name, folder / name) for name in names if (new / name).exists()]
            with _signals_held():
                _move_all(moves)
    except OSError as error:
        raise InputError(
            f"the files in {folder} cannot be written ({error.strerror or error}), so none has "
            "changed; close any that is open, free some space, or choose another place"
        ) from None


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = 0
    try:
        for source, target in moves:
            source.replace(target)
            done += 1
    except BaseException:
        for source, target in reversed(moves[:done]):
            target.replace(source)
        raise


@contextmanager
def _signals_held() -> Iterator[None]:
    """Put off Ctrl-C and a request to end until the block is over."""
    names = ("SIGINT", "SIGTERM", "SIGHUP")
    is_main = threading.current_thread() is threading.main_thread()
    held = [getattr(signal, name) for name in names if is_main and hasattr(signal, name)]
    caught: list[int] = []
    handlers = {own: signal.signal(own, lambda number, _: caught.append(number)) for own in held}
    try:
        yield
    finally:
        for own, handler in handlers.items():
            signal.signal(own, handler)
        for number in caught[:1]:
            signal.raise_signal(number)


def write_csv(table: OutputTable, stream: TextIO) -> None:
    usual = csv.writer(stream, lineterminator="\n")
    # With these line ends, the csv module would leave a carriage return unquoted.
    quoting = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in [table.columns, *table.rows]:
        cells = [inert(cell) if type(cell) is str else cell for cell in row]
        has_return = "\r" in "".join([cell for cell in cells if type(cell) is str])
        (quoting if has_return else usual).writerow(cells)


def write_json(records: Iterable[str], stream: TextIO) -> None:
    """Write records that are JSON already as a list, one on each line."""
    opening = "[\n"
    for record in records:
        stream.write(opening + record)
        opening = ",\n"
    stream.write("[]\n" if opening == "[\n" else "\n]\n")


def json_records(table: OutputTable) -> Iterator[str]:
    return (json.dumps(dict(zip(table.columns, row, strict=True))) for row in table.rows)


def write_parquet(table: OutputTable, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrays = []
    for column in range(len(table.columns)):
        cells = [row[column] for row in table.rows]
        try:
            arrays.append(pa.array(cells))
        # Arrow refuses a column that mixes text and numbers, so it is written as text.
        except (pa.ArrowException, OverflowError):
            arrays.append(pa.array([None if cell is None else str(cell) for cell in cells]))
    pq.write_table(pa.table(arrays, names=table.columns), path)


def inert(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_risky = _FORMULA_START.match(text) and not _NEGATIVE_NUMBER.fullmatch(text)
    return "'" + text if is_risky else text
