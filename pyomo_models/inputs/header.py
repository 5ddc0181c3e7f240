"""Finding a table's header, with or without a heading that is known."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell
from pyomo_models.formats.table import SEARCHED_ROWS, first_full_row, is_like_a_header
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.schema.names import declaration, exact_name, usual_name


class KnownHeadings(NamedTuple):
    """The vocabulary of the parameters' names, and of the headings that the user has mapped."""

    #: The label keys of those headings.
    mapped: Collection[str] = ()

    @property
    def has_chosen(self) -> bool:
        return bool(self.mapped)

    def names_in(self, cells: Sequence[Cell]) -> int:
        return sum(_is_sure_name(cell) for cell in cells if isinstance(cell, str))

    def known_in(self, cells: Sequence[Cell]) -> int:
        texts = (cell for cell in cells if isinstance(cell, str))
        return sum(
            bool(_is_sure_name(t) or usual_name(t) or label_key(t) in self.mapped) for t in texts
        )


def find_header(rows: Sequence[Sequence[Cell]], vocabulary: KnownHeadings) -> int:
    """Return the index of the row with the most known headings, or else go by the layout."""
    top = rows[:SEARCHED_ROWS]
    counts = [vocabulary.names_in(cells) for cells in top]
    if max(counts) < 2 or vocabulary.has_chosen:
        counts = [vocabulary.known_in(cells) for cells in top]
    by_layout = first_full_row(top)
    if max(counts) == 1 and sum(counts) > 2 and len(_known_labels(top)) > 2:
        raise InputError("the parameters run down a column; give each its own column instead")
    best = counts.index(max(counts))
    # One known word may also stand in a title, or in a row of data.
    is_sure = counts[best] > 1 or (counts[best] and is_like_a_header(top[best], top))
    return best if is_sure else by_layout


def _is_sure_name(text: str) -> bool:
    """Whether text is a parameter's name. Words such as Budget or Forecast also stand in titles."""
    name = exact_name(text)
    return bool(name) and not ((declared := declaration(name)) and declared.exact_only)


def _known_labels(rows: Sequence[Sequence[Cell]]) -> set[Cell]:
    return {cell for cells in rows for cell in cells if KnownHeadings().known_in([cell])}
