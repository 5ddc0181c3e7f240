"""From a document's mappings to entries."""

import re
import reprlib
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from pyomo_models.errors import InputError
from pyomo_models.files import limits
from pyomo_models.files.cells import is_blank, is_numeric, passed_on, read_value
from pyomo_models.files.chain_rows import gather_chains
from pyomo_models.files.entries import Entry, Reading, Row, Source, extras_note
from pyomo_models.files.header import unit_faults
from pyomo_models.files.names import likely_parameter, read_heading
from pyomo_models.problems.numerals import NumberReader, parse_numeral
from pyomo_models.problems.spelling import snake_case

_IDENTIFIER = re.compile(r"(^|_)(sku|id|code|ean|upc|gtin|barcode|no|number|ref|year)(_|$)")


def problems_in(document: Any) -> dict[int, Any]:
    """One problem, a list, or a list under `problems` whose neighbours are its defaults."""
    if isinstance(document, dict):
        key = next((k for k in ("problems", "problem") if k in document), None)
        shared = {name: value for name, value in document.items() if name != key}
        listed = document[key] if key else [{}] * bool(document)
        listed = listed if isinstance(listed, list) else [listed]
        document = [shared | one if isinstance(one, dict) else one for one in listed]
    if not isinstance(document, list):
        raise InputError(
            f"it holds {reprlib.repr(document)}; give a set of named parameters, or a list of them"
        )
    limits.require_table_size(len(document), 1)
    return dict(enumerate(document, start=1))


def document_entries(problems: Mapping[int, Any], noun: str, file: str, reading: Reading) -> Source:
    """`problems` are by their number, and `noun` says what that number counts."""
    numbers = NumberReader(
        reading.decimal_mark, texts=lambda: _number_texts(list(problems.values()))
    )
    entries = []
    passed: dict[str, Any] = {}
    for position, (number, problem) in enumerate(problems.items()):
        place = file if len(problems) == 1 else f"{file}, {noun} {number}"
        extra: dict[str, Any] = {}
        faults: list[str] = []
        if isinstance(problem, InputError):
            problem, faults = {}, [str(problem)]
        elif isinstance(problem, dict):
            problem = _read_mapping(problem, numbers, reading, extra, faults)
        passed |= extra
        fault = f"{place}: {'. '.join(faults)}" if faults else ""
        entries.append(Entry(problem, (Row(position, extra),), place, fault=fault))
    entries = gather_chains(entries, list(problems), file, reading.changes)
    return Source(entries, extras_note(list(passed)))


def _read_mapping(
    mapping: dict[Any, Any],
    numbers: NumberReader,
    reading: Reading,
    extra: dict[str, Any],
    faults: list[str],
) -> dict[str, Any]:
    given: dict[str, Any] = {}
    currencies: set[str] = set()
    headings = [read_heading(passed_on(str(key))) for key in mapping]
    faults += unit_faults(headings)
    for heading, value in zip(headings, mapping.values(), strict=True):
        label, name = heading.label, heading.name
        if label in reading.keep or (not name and _is_remark(label, value)):
            extra[label] = passed_on(value)
        elif not name:
            given[label] = value  # validation names it, with the cure
        elif name in given:
            faults.append(f"{label!r} is a duplicate of {name}; give it once")
        elif name == "buyers" and isinstance(value, list):
            given[name] = [
                _read_buyer(buyer, number, numbers, reading, extra, faults)
                for number, buyer in enumerate(value, start=1)
            ]
        elif not is_blank(value) and name not in reading.changes:
            try:
                percent = heading.in_percent
                given[name] = read_value(name, value, numbers, currencies, in_percent=percent)
            except InputError as error:
                faults.append(f"{name}: {error}")
    return given


def _read_buyer(
    buyer: Any,
    number: int,
    numbers: NumberReader,
    reading: Reading,
    extra: dict[str, Any],
    faults: list[str],
) -> Any:
    if not isinstance(buyer, dict):
        return buyer
    own_extra: dict[str, Any] = {}
    own_faults: list[str] = []
    given = _read_mapping(buyer, numbers, reading, own_extra, own_faults)
    name = given.get("name", f"buyer {number}")
    extra |= {f"{name}.{label}": value for label, value in own_extra.items()}
    faults += [f"buyer {name!r}, {fault}" for fault in own_faults]
    return given


def _is_remark(label: str, value: Any) -> bool:
    """An unknown key may hold text or an identifier. An amount there is probably a parameter."""
    if isinstance(value, dict | list) or _is_misspelt(label):
        return False
    is_amount = type(value) in (int, float) or (isinstance(value, str) and parse_numeral(value))
    is_code = isinstance(value, str) and value.isdigit()
    return is_code or not is_amount or bool(_IDENTIFIER.search(snake_case(label)))


@lru_cache(maxsize=1024)
def _is_misspelt(label: str) -> bool:
    return likely_parameter(label, ()) is not None


def _number_texts(values: list[Any]) -> Iterator[str]:
    for mapping in values:
        for key, value in mapping.items() if isinstance(mapping, dict) else ():
            if isinstance(value, list):
                yield from _number_texts(value)
            elif isinstance(value, str) and is_numeric(read_heading(str(key)).name):
                yield value
