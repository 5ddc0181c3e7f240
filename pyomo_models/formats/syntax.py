"""JSON, JSON Lines, TOML and YAML as plain dicts and lists. Nothing in them is executed."""

import json
import re
import tomllib
from collections import Counter
from typing import Any, TypeVar

from pyomo_models.errors import InputError
from pyomo_models.formats import limits

T = TypeVar("T")


def load_json(text: str) -> object:
    try:
        return _within_nesting_limit(json.loads(text, object_pairs_hook=unique_keys))
    except json.JSONDecodeError as error:
        place = (f"line {error.lineno}, " if "\n" in text else "") + f"column {error.colno}"
        raise InputError(f"{place} is not valid JSON ({error.msg}); mend it there") from None
    except RecursionError:
        raise limits.too_deep() from None


def load_json_lines(text: str) -> dict[int, object]:
    """Each line's value by its number. A bad line gives its InputError, and spoils no other."""
    lines = re.split(r"\r\n|\r|\n", text)
    limits.require_table_size(sum(map(bool, lines)), 1)
    values: dict[int, object] = {}
    for number, line in enumerate(lines, start=1):
        if line.strip():
            try:
                values[number] = load_json(line)
            except ValueError as error:
                values[number] = InputError(str(error))
    return values


def load_toml(text: str) -> dict[str, Any]:
    limits.require_within(len(text), limits.MARKUP_BYTES, "for TOML", "use CSV or JSON")
    # The parser takes time that grows with the square of a dotted key's length.
    if re.search(rf"(?m)^[ \t\[]*(?:[\w\"'-]+[ \t]*\.[ \t]*){{{limits.NESTING}}}", text):
        raise limits.too_deep()
    try:
        return _within_nesting_limit(tomllib.loads(re.sub(r"\r+\n?", "\n", text)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"it is not valid TOML: {error}; mend it there. Text goes in quotes, and no key twice"
        ) from None
    except RecursionError:
        raise limits.too_deep() from None


def unique_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        owner = f" in {mapping['name']!r}" if isinstance(mapping.get("name"), str) else ""
        raise InputError(f"the key {key!r} is a duplicate{owner}; give it once")
    return mapping


def _within_nesting_limit(document: T) -> T:
    level: list[Any] = [document]
    depth = 0
    while level := [value for value in level if type(value) in (dict, list)]:
        depth += 1
        limits.require_nesting(depth)
        level = [v for value in level for v in (value.values() if type(value) is dict else value)]
    return document
