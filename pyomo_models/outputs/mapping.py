"""Writes the choices of how to read an export as a mapping file, for `--inspect --output`."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Source
from pyomo_models.inputs.headings import MAPPED, USUAL
from pyomo_models.inputs.mapping import LIST_CHOICES, PATH_CHOICES, WORD_CHOICES
from pyomo_models.outputs.toml import toml_key, toml_value


def mapping_lines(
    source: Source, reading: Reading, missing: list[str], path: Path
) -> Iterator[str]:
    """A mapping with the choices made so far, and those to consider as comments."""
    yield "# How to read this export: give --mapping and this file's name. Flags override it."
    yield "# To use a line that starts with #, take the # away."
    for key in WORD_CHOICES:
        if value := getattr(reading, key):
            yield f"{key} = {toml_value(value)}"
    if reading.orders_to:
        yield f"orders_to = {toml_value(os.path.relpath(reading.orders_to, path.parent))}"
    if reading.together:
        yield "together = true"
    if not reading.time_unit:
        yield '# time_unit = "year"  # of plain numbers and of the results'
    for key in LIST_CHOICES:
        values = getattr(reading, key)
        if values:
            relative = (os.path.relpath(value, path.parent) for value in values)
            yield f"{key} = {toml_value(list(relative if key in PATH_CHOICES else values))}"
    yield from ["", "[columns]", *_column_lines(source, reading, missing)]
    yield from ["", "[units]", *_assignments(reading.units)]
    plain = (c.heading for c in source.columns if c.heading.name not in reading.units)
    for name in dict.fromkeys(h.name for h in plain if h.lacks_a_time_unit):
        yield f'# {name} = "year"'
    yield from ["", "[defaults]  # for empty cells", *_assignments(reading.defaults)]
    yield from (f"# {name} = " for name in missing)
    yield from ["", "[set]  # for every row", *_assignments(reading.changes)]


def _column_lines(source: Source, reading: Reading, missing: list[str]) -> Iterator[str]:
    chosen = {name: list(labels) for name, labels in reading.columns.items()}
    for heading in (column.heading for column in source.columns):
        is_guessed = heading.basis == USUAL and heading.name != "name"
        if is_guessed and heading.label not in chosen.setdefault(heading.name, []):
            chosen[heading.name].append(heading.label)
    yield from _assignments({n: h[0] if len(h) == 1 else h for n, h in chosen.items()})
    unread = [c.heading for c in source.columns if not c.heading.name or c.heading.fault]
    offered = {name for heading in unread for name in heading.offers}
    yield from (f"# {name} = {toml_value(h.label)}" for h in unread for name in h.offers)
    yield from (f'# {name} = ""' for name in missing if name not in offered)
    if others := [toml_value(h.label) for h in unread if not h.offers and h.basis != MAPPED]:
        yield f"# Not read: {', '.join(others)}"


def _assignments(values: Mapping[str, object]) -> Iterator[str]:
    for name, value in values.items():
        yield f"{toml_key(name)} = {toml_value(value)}"
