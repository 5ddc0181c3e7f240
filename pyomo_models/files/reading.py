"""From paths to entries, in whichever format each file is."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

from pyomo_models.errors import InputError
from pyomo_models.files import limits, syntax
from pyomo_models.files.columnar import read_parquet
from pyomo_models.files.decoding import decode
from pyomo_models.files.delimited import read_delimited
from pyomo_models.files.documents import document_entries, problems_in
from pyomo_models.files.entries import Entry, Reading, Source
from pyomo_models.files.tables import table_entries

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


def read_files(paths: Sequence[str], reading: Reading) -> Source:
    """All the files' problems, in order. Raises InputError for a file that cannot be read."""
    entries: list[Entry] = []
    notes: list[str] = []
    for path in paths:
        file = "standard input" if path == STANDARD_INPUT else path
        own_notes: list[str] = []
        try:
            source = _read(path, file, reading, own_notes)
            if not source.entries:
                raise InputError("it holds no problem; `--template general` writes an example")
        except OSError as error:
            raise InputError(f"{file}: {error.strerror}; check the path") from None
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        except (ValueError, OverflowError) as error:  # such as a number of 5,000 digits
            raise InputError(f"{file}: a value cannot be read ({error}); retype it") from None
        offset = sum(len(entry.rows) for entry in entries)
        entries += [_shifted(entry, offset) for entry in source.entries]
        notes += [f"{file}: {note}" for note in own_notes + source.notes]
    return Source(entries, notes)


def _read(path: str, file: str, reading: Reading, notes: list[str]) -> Source:
    data = _bytes_of(path)
    suffix = Path(path).suffix.lower().lstrip(".")
    kind = _MAGIC.get(data[:4]) or reading.input_format or _ALIASES.get(suffix, suffix)
    if kind == "xls" or suffix in ("ods", "numbers", "xlsb"):
        raise InputError("this kind of workbook cannot be read; save it as XLSX with no password")
    if kind == "xlsx":
        from pyomo_models.files.workbook import read_workbook

        return table_entries(read_workbook(data, reading.sheet, notes), file, reading)
    if kind == "parquet":
        return table_entries(read_parquet(data), file, reading)
    text = decode(data, reading.encoding, notes)
    del data
    kind = kind if kind in FORMATS else _sniff(text)
    if kind in ("csv", "tsv") or not text.strip():
        return table_entries(read_delimited(text), file, reading)
    if kind in ("json", "jsonl") and _is_json_lines(text, kind):
        return document_entries(syntax.load_json_lines(text), "line", file, reading)
    if kind == "yaml":
        from pyomo_models.files.yaml_syntax import load_yaml

        document = load_yaml(text)
    else:
        document = syntax.load_toml(text) if kind == "toml" else syntax.load_json(text)
    return document_entries(problems_in(document), "problem", file, reading)


def _bytes_of(path: str) -> bytes:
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


def _shifted(entry: Entry, offset: int) -> Entry:
    if not offset:
        return entry
    return entry.renumbered(lambda position: position + offset)
