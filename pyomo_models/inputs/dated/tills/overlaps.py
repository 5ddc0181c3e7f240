"""Finds the sales that two exports both hold, so that they count once.

Two files may cover the same days because they were exported a day apart, or because they come from
two tills. In the first case most of their lines on those days are alike: in their item and day, and
in their time and ticket if they have those, or else in their amount.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from pyomo_models.common.arrays import Flags, Indices, numbered_values
from pyomo_models.formats.cells import label_of
from pyomo_models.formats.words import heading_key
from pyomo_models.inputs.dated.files import DatedFile, DatedFiles
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.problems.wording import counted

#: The files hold the same sales if at least this share of the fewer lines are in the other too.
_ALIKE = 0.6
_TELLING = ("time_of_day", "moment", "ticket", "identifier", "location")


def leave_out_repeats(history: DatedFiles) -> Iterator[str]:
    """Leave out each line that a later export has too, and yield a note for each overlap."""
    by_end = sorted(history.files, key=_last_start)
    for earlier, later in combinations(by_end, 2):
        pair = earlier, later
        cells = [_cells(history, file) for file in pair]
        is_shared = [np.isin(own, other[other >= 0]) for own, other in (cells, cells[::-1])]
        if not is_shared[0].any():
            continue
        periods = cells[0][is_shared[0]] % history.count
        first, last = (history.period_name(int(end)) for end in (periods.min(), periods.max()))
        span = f"{earlier.name} and {later.name} both have sales from {first} to {last}"
        if (repeats := _repeats(history, pair, cells, is_shared)) is None:
            yield f"{span}, which differ, and so are added up. If they overlap, cut one short"
            continue
        for file, rows in zip(pair, repeats, strict=True):
            file.series[rows] = -1
        count = counted(sum(map(len, repeats)), "amount", exact=True)
        yield f"{span}. They overlap, so {count} that both have count once"


def _last_start(file: DatedFile) -> float:
    return float(np.nanmax(file.starts, initial=-np.inf, where=file.series >= 0))


def _cells(history: DatedFiles, file: DatedFile) -> Indices:
    """Number each record by its series and period, or give it −1 if it has no amount."""
    is_sale = (file.series >= 0) & np.isfinite(file.starts) & np.isfinite(file.records.amounts)
    cells = np.full(len(is_sale), -1)
    cells[is_sale] = file.series[is_sale] * history.count + history.periods(file.starts[is_sale])
    return cells


def _repeats(
    history: DatedFiles, pair: Sequence[DatedFile], cells: list[Indices], is_shared: list[Flags]
) -> list[Indices] | None:
    """Return the records to leave out of each file, or None if the files hold different sales."""
    rows = [np.flatnonzero(own) for own in is_shared]
    shared, keys = np.unique(
        np.concatenate([cells[0][rows[0]], cells[1][rows[1]]]), return_inverse=True
    )
    telling = _telling_columns(pair)
    for columns in telling:
        numbers: dict[str, int] = {}
        codes = np.concatenate(
            [_codes(*own, numbers) for own in zip(pair, columns, rows, strict=True)]
        )
        _, keys = numbered_values(keys * len(numbers) + codes)
    sides = np.split(keys, [len(rows[0])])
    size = int(keys.max()) + 1
    before, after = (
        np.bincount(side, file.records.amounts[own], size)
        for file, own, side in zip(pair, rows, sides, strict=True)
    )
    has_before, has_after = (np.bincount(side, minlength=size) > 0 for side in sides)
    is_alike = has_before & has_after
    if is_alike.sum() < _ALIKE * min(has_before.sum(), has_after.sum()):
        return None
    if size == len(shared):
        # No line can be told from another of its day, so the totals must agree. Those of the
        # earlier file's last period may not, as it need not have been over.
        is_last = shared % history.count == history.periods(np.array(_last_start(pair[0])))
        is_telling = ~(is_last & (before < after)) & ((before != 0) | (after != 0))
        if is_telling.any() and np.isclose(before, after)[is_telling].mean() < _ALIKE:
            return None
        if not is_telling.any() and _last_start(pair[0]) == _last_start(pair[1]):
            return None
    # The later export may begin in the middle of a day.
    is_fuller = before > after
    return [rows[0][(is_alike & ~is_fuller)[sides[0]]], rows[1][(is_alike & is_fuller)[sides[1]]]]


def _telling_columns(pair: Sequence[DatedFile]) -> list[tuple[int, int]]:
    """Return the pairs of columns that may tell one line of an item's day from another."""
    found = []
    for file in pair:
        labels, roles = file.records.table.labels, file.records.roles
        others = file.records.other_columns()
        own = {
            heading_key(labels[k]): k for k in others if any(fits(labels[k], r) for r in _TELLING)
        }
        has_times = roles.date and ":" in label_of(file.records.table.samples(roles.date[0])[0])
        found.append(own | ({"": roles.date[0]} if has_times else {}))
    return [(k, found[1][key]) for key, k in found[0].items() if key in found[1]]


def _codes(file: DatedFile, column: int, rows: Indices, numbers: dict[str, int]) -> Indices:
    """Number some records' cells in a column, as `numbers` has them or from there on."""
    codes, cells = file.records.by_record(column)
    used, codes = numbered_values(codes[rows])
    own = [numbers.setdefault(label_of(cells[code]), len(numbers)) for code in used.tolist()]
    return np.array(own)[codes]
