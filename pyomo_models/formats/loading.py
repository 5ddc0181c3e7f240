"""From a path or a DataFrame to its cells or mappings, in whichever format it is."""

import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats import limits, syntax
from pyomo_models.formats.decoding import decode
from pyomo_models.formats.table import Grid
from pyomo_models.inputs.choices import FORMATS, Reading
from pyomo_models.inputs.documents import problems_in

STANDARD_INPUT = "-"
_ALIASES = {"yml": "yaml", "ndjson": "jsonl", "xlsm": "xlsx", "pq": "parquet", "tab": "tsv"}
_MAGIC = {b"PK\x03\x04": "xlsx", b"PAR1": "parquet", b"\xd0\xcf\x11\xe0": "xls"}
#: How each text format's first line, comments aside, begins.
_OPENINGS = {
    "toml": r"\[\[?[A-Za-z_]+\]|(?!sep=)[\w\"-]+ *=",
    "json": r"\[|\{",
    "yaml": r"---|- |[a-z_]+:( [^,;\t\n]*)?\r?\n(?![^:\n]*[,;\t])",
}


class Delimited(NamedTuple):
    text: str


class Parquet(NamedTuple):
    data: bytes


class Frame(NamedTuple):
    frame: Any


class Document(NamedTuple):
    #: By their number, and what that number counts.
    problems: Mapping[int, Any]
    noun: str


#: Tables that have a fast reader stay as they came, until it is known what they are read for.
Content = Grid | Delimited | Parquet | Frame | Document


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def file_and_sheet(path: str) -> tuple[str, str | None]:
    """Split "book.xlsx#Sales", unless a file has that very name."""
    file, mark, sheet = path.rpartition("#")
    is_sheet = mark and not Path(path).exists() and Path(file).is_file()
    return (file, sheet) if is_sheet else (path, None)


def name_of(given: Any, frame_name: str) -> str:
    if not is_path(given):
        return frame_name
    return "standard input" if given == STANDARD_INPUT else os.fspath(given)


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Whatever goes wrong within this is an InputError that names the file."""
    prefix = f"{file}: " if file else ""
    try:
        yield
    except OSError as error:
        raise InputError(f"{prefix}{error.strerror}; check the path") from None
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    except (ValueError, OverflowError) as error:  # such as a number of 5,000 digits
        raise InputError(f"{prefix}a value cannot be read ({error}); retype it") from None


def load(given: Any, reading: Reading, notes: list[str]) -> Content:
    if not is_path(given):
        if not hasattr(given, "iloc") or not hasattr(given, "columns"):
            raise InputError(f"give a path or a DataFrame, not a {type(given).__name__}")
        return Frame(given)
    path, sheet = file_and_sheet(os.fspath(given))
    data = bytes_of(path)
    suffix = Path(path).suffix.lower().lstrip(".")
    kind = _MAGIC.get(data[:4]) or reading.input_format or _ALIASES.get(suffix, suffix)
    if kind == "xls" or suffix in ("ods", "numbers", "xlsb"):
        raise InputError("this kind of workbook cannot be read; save it as XLSX with no password")
    if kind == "xlsx":
        from pyomo_models.formats.workbook import read_workbook

        return read_workbook(data, sheet or reading.sheet, reading.mapped, notes)
    if sheet is not None:
        raise InputError(f"it is no workbook, and has no sheet {sheet!r}")
    if kind == "parquet":
        return Parquet(data)
    text = decode(data, reading.encoding, notes)
    del data
    kind = kind if kind in FORMATS else _sniff(text)
    if kind in ("csv", "tsv") or not text.strip():
        return Delimited(text)
    if kind in ("json", "jsonl") and _is_json_lines(text, kind):
        return Document(syntax.load_json_lines(text), "line")
    if kind == "yaml":
        from pyomo_models.formats.yaml_syntax import load_yaml

        document = load_yaml(text)
    else:
        document = syntax.load_toml(text) if kind == "toml" else syntax.load_json(text)
    return Document(problems_in(document), "problem")


def bytes_of(path: str) -> bytes:
    if path == STANDARD_INPUT:
        data = sys.stdin.buffer.read(limits.FILE_BYTES + 1)
    else:
        limits.require_within(Path(path).stat().st_size, limits.FILE_BYTES, "for a file")
        with Path(path).open("rb") as stream:
            data = stream.read(limits.FILE_BYTES + 1)  # a pipe has no size to go by
    limits.require_within(len(data), limits.FILE_BYTES, "for a file")
    return data


def _is_json_lines(text: str, kind: str) -> bool:
    """Either kind is often saved under the other's ending."""
    if kind == "jsonl":
        return not re.match(r"\s*(\[\s*\{|\{\s*[\r\n]\s+\")", text)
    return bool(re.match(r"\s*\{.*\}[ \t]*[\r\n]\s*\{", text))


def _sniff(text: str) -> str:
    start = re.sub(r"(?m)^\s*#.*", "", text[:10_000]).lstrip() + "\n"
    return next((kind for kind, opening in _OPENINGS.items() if re.match(opening, start)), "csv")
