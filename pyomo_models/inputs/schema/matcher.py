"""Finds the columns that have a role, by the words of `roles.toml` and of the dialects."""

import re
import shlex
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.words import bare_words, label_key, spread_words, words_in
from pyomo_models.inputs.dialects import dialects
from pyomo_models.problems.wording import some_of

#: What each section of the table is matched against.
_SECTIONS: dict[str, Callable[[str], str]] = {
    "headings": bare_words,
    "phrases": words_in,
    "mentions": words_in,
    "cells": label_key,
    "spreads": spread_words,
}


class _Role(NamedTuple):
    section: str
    #: The surest comes first.
    patterns: list[str]


@cache
def vocabulary() -> dict[str, Any]:
    """Read `roles.toml` on first use, as a problem in a document needs none of it."""
    return tomllib.loads(Path(__file__).with_name("roles.toml").read_text(encoding="utf-8"))


@cache
def column_roles() -> dict[str, tuple[str, ...]]:
    """Return the roles that `--column` can give, each with the flags for the files that have it."""
    files = vocabulary()["files"]
    return {
        role: tuple(flag for flag, own in files.items() if role in own)
        for roles in files.values()
        for role in roles
    }


@lru_cache(maxsize=131_072)
def rank(text: str, role: str) -> int | None:
    """Return how sure it is that a text has a role, with 0 the surest, or None if it has not."""
    section, patterns = _role(role)
    match = re.search if section == "mentions" else re.fullmatch
    words = _SECTIONS[section](text)
    return next((k for k, pattern in enumerate(patterns) if match(pattern, words)), None)


def fits(text: str, role: str) -> bool:
    return rank(text, role) is not None


def fitting(labels: Sequence[str], role: str, among: Collection[int] | None = None) -> list[int]:
    """Return the columns whose headings have a role, the surest first."""
    columns = range(len(labels)) if among is None else sorted(among)
    ranks = {k: own for k in columns if (own := rank(labels[k], role)) is not None}
    return sorted(ranks, key=ranks.__getitem__)


def surest(
    labels: Sequence[str], role: str, among: Collection[int] | None = None, *, flag: str = ""
) -> list[int]:
    """Return the one surest column for a role, or none. Raises InputError if two are equally sure.

    `flag` is the role as `--column` names it, if that differs.
    """
    found = fitting(labels, role, among)[:2]
    if len(found) == 2 and rank(labels[found[0]], role) == rank(labels[found[1]], role):
        raise rivalry(labels, found, flag or role)
    return found[:1]


def rivalry(labels: Sequence[str], rivals: Sequence[int], role: str) -> InputError:
    both = " and ".join(repr(labels[k]) for k in rivals[:2])
    flags = " or ".join(column_flag(role, labels[k]) for k in rivals[:2])
    return InputError(f"{both} could each be the column {role}; give {flags}. {header_of(labels)}")


def refusal(labels: Sequence[str], reason: str, role: str) -> InputError:
    return InputError(f"{reason}; name it with --column {role}=HEADING. {header_of(labels)}")


def header_of(labels: Sequence[str]) -> str:
    return f"The header has {some_of(map(repr, labels), 40)}"


def mapped_columns(labels: Sequence[str], wanted: Iterable[str]) -> list[int]:
    """The columns with these headings: as typed or, failing that, in any case and spacing."""
    keys = [label_key(label) for label in labels]
    found = (
        labels.index(heading) if heading in labels else keys.index(label_key(heading))
        for heading in wanted
        if label_key(heading) in keys
    )
    return list(dict.fromkeys(found))


def chosen_columns(
    labels: Sequence[str], role: str, mapped: Mapping[str, Sequence[str]], measure: str = ""
) -> list[int]:
    """Return the columns that `--column` gives a role, or else the one that a dialect gives it.

    `measure` is "sold" for a history and "forecast" for a forecast. No dialect reads other tables.
    """
    settled = [
        dialect.history_columns(labels) if measure == "sold" else dialect.forecast_columns(labels)
        for dialect in (dialects() if measure else ())
    ]
    return mapped_columns(labels, mapped.get(role, ())) or [
        own[role] for own in settled if role in own
    ]


def column_flag(name: str, label: str) -> str:
    """Return the flag that reads a column as a parameter or a role, quoted for the shell."""
    return "--column " + shlex.quote(f"{name}={label}")


@cache
def _role(name: str) -> _Role:
    (section,) = (section for section in _SECTIONS if name in vocabulary()[section])
    patterns = [
        own if isinstance(own, str) else "|".join(own) for own in vocabulary()[section][name]
    ]
    # A tool's words are as sure as the least sure of the usual ones.
    theirs = [dialect.words[name] for dialect in dialects() if name in dialect.words]
    patterns[-1] = "|".join([patterns[-1], *theirs])
    return _Role(section, [re.sub(r"<(\w+)>", _written_out, pattern) for pattern in patterns])


def _written_out(reference: re.Match[str]) -> str:
    name = reference[1]
    return f"({vocabulary()['parts'].get(name) or '|'.join(_role(name).patterns)})"
