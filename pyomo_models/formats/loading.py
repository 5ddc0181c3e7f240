"""Opens a path or a DataFrame, works out its format, and gives a table or a document."""

import os
import re
import reprlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from pyomo_models.common.untyped import DataFrame
from pyomo_models.errors import InputError
from pyomo_models.formats import limits, syntax
from pyomo_models.formats.arrow import ParquetTable
from pyomo_models.formats.decoding import as_utf8
from pyomo_models.formats.delimited import DelimitedTable
from pyomo_models.formats.frames import FrameTable
from pyomo_models.formats.table import NoRowsError, RowTable, RowView, Table, Vocabulary

#: A path, or a DataFrame.
Readable = str | os.PathLike[str] | DataFrame

STANDARD_INPUT = "-"
FORMATS = ("csv", "tsv", "xlsx", "parquet", "json", "jsonl", "toml", "yaml")
_ALIASES = {"yml": "yaml", "ndjson": "jsonl", "xlsm": "xlsx", "pq": "parquet", "tab": "tsv"}
_MAGIC = {b"PK\x03\x04": "xlsx", b"PAR1": "parquet", b"\xd0\xcf\x11\xe0": "xls"}
#: How each text format's first line, comments aside, begins.
_OPENINGS = {
    "toml": r"\[\[?[A-Za-z_]+\]|(?!sep=)[\w\"-]+ *=",
    "json": r"\[|\{",
    "yaml": r"---|- |[a-z_]+:( [^,;\t\n]*)?\r?\n(?![^:\n]*[,;\t])",
}


class ReadOptions(NamedTuple):
    vocabulary: Vocabulary
    input_format: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    #: This sheet is read if the workbook has it, and the file's name gives none.
    usual_sheet: str | None = None


class Document(NamedTuple):
    """The records of a JSON, TOML or YAML file."""

    #: The records by their numbers. A line of JSON Lines that is at fault holds its InputError.
    records: Mapping[int, object]
    #: What those numbers count, such as "line".
    noun: str

    def as_table(self) -> Table:
        mappings = []
        for number, record in self.records.items():
            if not isinstance(record, dict):
                raise InputError(f"{self.noun} {number} is no set of named values; mend it")
            mappings.append(record)
        labels = list(dict.fromkeys(key for record in mappings for key in record))
        rows = [[record.get(key) for key in labels] for record in mappings]
        view = RowView([labels, *rows], [0, *self.records])
        return RowTable(view, presumes_point=True, has_header=True)


def is_path(given: Readable) -> bool:
    return isinstance(given, str | os.PathLike)


def file_and_sheet(path: str) -> tuple[str, str | None]:
    """Split "book.xlsx#Sales", unless a file has that very name."""
    file, mark, sheet = path.rpartition("#")
    is_sheet = mark and not Path(path).exists() and Path(file).is_file()
    return (file, sheet) if is_sheet else (path, None)


def name_of(given: Readable, frame_name: str) -> str:
    if not is_path(given):
        return frame_name
    return "standard input" if given == STANDARD_INPUT else os.fspath(given)


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Turn whatever goes wrong inside into an InputError that names the file."""
    prefix = f"{file}: " if file else ""
    try:
        yield
    except OSError as error:
        raise InputError(f"{prefix}{error.strerror}; check the path") from None
    except NoRowsError as error:
        raise NoRowsError(f"{prefix}{error}") from None
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    # For example, Python refuses a number of 5,000 digits.
    except (ValueError, OverflowError) as error:
        raise InputError(f"{prefix}a value cannot be read ({error}); retype it") from None


def load(given: Readable, options: ReadOptions, notes: list[str]) -> Table | Document:
    """Read a file or a DataFrame. Anything that had to be assumed is added to `notes`."""
    if not is_path(given):
        if not hasattr(given, "iloc") or not hasattr(given, "columns"):
            raise InputError(f"give a path or a DataFrame, not a {type(given).__name__}")
        return FrameTable(given)
    path, sheet = file_and_sheet(os.fspath(given))
    suffix = Path(path).suffix.lower().lstrip(".")
    is_delimited = (options.input_format or suffix) in ("csv", "tsv")
    data = bytes_of(path, limits.CSV_BYTES if is_delimited else limits.FILE_BYTES)
    kind = _MAGIC.get(data[:4]) or options.input_format or _ALIASES.get(suffix, suffix)
    if kind == "xls" or suffix in ("ods", "numbers", "xlsb"):
        raise InputError("this kind of workbook cannot be read; save it as XLSX with no password")
    if kind == "xlsx":
        from pyomo_models.formats.workbook import WantedSheet, read_workbook

        wanted = WantedSheet(sheet or options.sheet, None if sheet else options.usual_sheet)
        return read_workbook(data, wanted, options.vocabulary, notes)
    if sheet is not None:
        raise InputError(f"it is no workbook, and has no sheet {sheet!r}")
    if kind == "parquet":
        return ParquetTable(data)
    data = as_utf8(data, options.encoding, notes)
    kind = kind if kind in FORMATS else _sniff(data[:40_000].decode("utf-8-sig", "ignore"))
    if kind in ("csv", "tsv"):
        return DelimitedTable(data, options.vocabulary)
    limits.require_within(len(data), limits.FILE_BYTES, "for a file")
    text = data.decode("utf-8-sig")
    if not text.strip():
        return DelimitedTable(data, options.vocabulary)
    if kind in ("json", "jsonl") and _is_json_lines(text, kind):
        return Document(syntax.load_json_lines(text), "line")
    if kind == "yaml":
        from pyomo_models.formats.yaml_syntax import load_yaml

        document = load_yaml(text)
    else:
        document = syntax.load_toml(text) if kind == "toml" else syntax.load_json(text)
    return Document(_records_in(document), "problem")


def load_table(given: Readable, options: ReadOptions, notes: list[str]) -> Table:
    """Load a file that must be a table. A document's records become its rows."""
    content = load(given, options, notes)
    return content.as_table() if isinstance(content, Document) else content


def bytes_of(path: str, most: int = limits.FILE_BYTES) -> bytes:
    if path == STANDARD_INPUT:
        data = sys.stdin.buffer.read(most + 1)
    else:
        limits.require_within(Path(path).stat().st_size, most, "for a file")
        with Path(path).open("rb") as stream:
            # A pipe has no size, so the read itself is limited too.
            data = stream.read(most + 1)
    limits.require_within(len(data), most, "for a file")
    return data


def _is_json_lines(text: str, kind: str) -> bool:
    """Tell JSON from JSON Lines by the text, as each is often saved with the other's ending."""
    if kind == "jsonl":
        return not re.match(r"\s*(\[\s*\{|\{\s*[\r\n]\s+\")", text)
    return bool(re.match(r"\s*\{.*\}[ \t]*[\r\n]\s*\{", text))


def _sniff(text: str) -> str:
    start = re.sub(r"(?m)^\s*#.*", "", text[:10_000]).lstrip() + "\n"
    return next((kind for kind, opening in _OPENINGS.items() if re.match(opening, start)), "csv")


def _records_in(document: object) -> dict[int, object]:
    """A document is one record, a list, or a list under `problems` whose sibling keys are
    defaults.
    """
    if isinstance(document, dict):
        key = next((k for k in ("problems", "problem") if k in document), None)
        shared = {name: value for name, value in document.items() if name != key}
        listed = document[key] if key else ([{}] if document else [])
        listed = listed if isinstance(listed, list) else [listed]
        document = [shared | one if isinstance(one, dict) else one for one in listed]
    if not isinstance(document, list):
        raise InputError(
            f"it holds {reprlib.repr(document)}; give a set of named parameters, or a list of them"
        )
    limits.require_table_size(len(document), 1)
    return dict(enumerate(document, start=1))
