"""Finds the column that has a role, by the words of its heading."""

from collections.abc import Collection, Sequence

from pyomo_models.errors import InputError
from pyomo_models.formats.table import ColumnView
from pyomo_models.inputs.vocabulary import fitting
from pyomo_models.problems.wording import some_of


def refusal(table: ColumnView, reason: str, role: str) -> InputError:
    return InputError(
        f"{reason}; name it with --column {role}=HEADING. The header has "
        f"{some_of(map(repr, table.labels), 40)}"
    )


def best_matching(
    table: ColumnView, patterns: Sequence[str], role: str, taken: Collection[int | None]
) -> list[int]:
    """Return the column that fits the first pattern that any fits. Two such columns are refused."""
    for pattern in patterns:
        found = [k for k in fitting(table.labels, pattern) if k not in taken]
        if len(found) > 1:
            both = " and ".join(repr(table.labels[k]) for k in found[:2])
            raise refusal(table, f"{both} could each be the column {role}", role)
        if found:
            return found
    return []
