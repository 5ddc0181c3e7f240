"""Writes a problem back as the rows of a table."""

from collections.abc import Mapping
from typing import Any

from pyomo_models.engine.presentation import as_cells
from pyomo_models.problems.base import Members


def as_rows(given: Mapping[str, Any], members: Members) -> list[dict[str, Any]]:
    """Return rows that are read as the same problem again."""
    shared, listed = as_cells(given, but=[members.key]), given.get(members.key, ())
    if members.signs:
        return [shared | one | {"name": given["name"], members.noun: one["name"]} for one in listed]
    # With no column for its members, a problem is named in one that its model heads.
    return [shared | one | {given["model"]: given["name"]} for one in listed] or [shared]
