"""Finding a table's header, with or without a heading that is known."""

from collections.abc import Collection, Sequence
from typing import Any

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import is_amount, is_blank
from pyomo_models.inputs.choices import label_key
from pyomo_models.inputs.names import declaration, exact_name, usual_name

#: The header is looked for in this many rows that are not empty.
SEARCHED_ROWS = 30


def names_in(cells: Sequence[Any]) -> int:
    """How many of a row's cells are the name of a parameter."""
    return sum(_is_telling(cell) for cell in cells if isinstance(cell, str))


def known_in(cells: Sequence[Any], mapped: Collection[str]) -> int:
    """How many are that, or mean a parameter, or are among the `mapped` label keys."""
    texts = (cell for cell in cells if isinstance(cell, str))
    return sum(bool(_is_telling(t) or usual_name(t) or label_key(t) in mapped) for t in texts)


def find_header(rows: Sequence[Sequence[Any]], mapped: Collection[str] = ()) -> int:
    top = rows[:SEARCHED_ROWS]
    counts = [names_in(cells) for cells in top]
    if max(counts) < 2 or mapped:
        counts = [known_in(cells, mapped) for cells in top]
    by_layout = first_full_row(top)
    if max(counts) == 1 and sum(counts) > 2 and len(_known_labels(top)) > 2:
        raise InputError("the parameters run down a column; give each its own column instead")
    best = counts.index(max(counts))
    # One known word may also stand in a title, or in a row of data.
    is_sure = counts[best] > 1 or (counts[best] and _is_like_a_header(top[best], top))
    return best if is_sure else by_layout


def first_full_row(rows: Sequence[Sequence[Any]]) -> int:
    """Titles are narrower than the table, and a header is mostly text."""
    full = [k for k, cells in enumerate(rows) if _is_full(cells, rows)]
    return next((k for k in full[:2] if _is_like_a_header(rows[k], rows)), full[0])


def _is_telling(text: str) -> bool:
    """A title or another sheet may well say Budget or Forecast."""
    name = exact_name(text)
    return bool(name) and not ((declared := declaration(name)) and declared.exact_only)


def _known_labels(rows: Sequence[Sequence[Any]]) -> set[str]:
    return {cell for cells in rows for cell in cells if known_in([cell], ())}


def _filled(cells: Sequence[Any]) -> list[Any]:
    return [cell for cell in cells if not is_blank(cell)]


def _is_full(cells: Sequence[Any], rows: Sequence[Sequence[Any]]) -> bool:
    widest = max(len(_filled(other)) for other in rows)
    return len(_filled(cells)) >= min(max(0.7 * widest, 2), widest)


def _is_like_a_header(cells: Sequence[Any], rows: Sequence[Sequence[Any]]) -> bool:
    return _is_full(cells, rows) and not any(map(is_amount, _filled(cells)))
