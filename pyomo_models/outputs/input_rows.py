"""Writes a problem back as the rows of a table."""

from collections.abc import Mapping, Sequence
from typing import cast

from pyomo_models.engine.presentation import Cells, as_cells
from pyomo_models.problems.base import Members


def as_rows(given: Mapping[str, object], members: Members) -> list[Cells]:
    """Return rows that are read as the same problem again."""
    shared = as_cells(given, but=[members.key])
    listed = cast(Sequence[Cells], given.get(members.key, ()))
    if members.signs:
        return [shared | one | {"name": given["name"], members.noun: one["name"]} for one in listed]
    # With no column for its members, a problem is named in one that its model heads.
    return [shared | one | {str(given["model"]): given["name"]} for one in listed] or [shared]
