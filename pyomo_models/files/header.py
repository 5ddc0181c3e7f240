"""Finding a table's header, and refusing one that would be misread."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from pyomo_models.errors import InputError
from pyomo_models.files.cells import as_text, is_numeric, passed_on
from pyomo_models.files.names import Heading, likely_parameter, read_heading

#: The header is looked for in this many rows that are not empty.
SEARCHED_ROWS = 30
_SCALE = re.compile(r"000|\b100\b|thousand|million|billion|cents?\b|pence|\b(k|mn|mio)\b|‰|¢")
_TIME_UNITS = {
    "hour": r"hours?|hourly|hrs?",
    "day": r"days?|daily",
    "week": r"weeks?|weekly|wks?",
    "month": r"months?|monthly|mo",
    "year": r"years?|yearly|yrs?|annual|annum|p\.a",
}


def names_in(cells: Sequence[Any]) -> int:
    """How many of a row's cells name a parameter."""
    return sum(bool(read_heading(cell).name) for cell in cells if isinstance(cell, str))


def find_header(rows: Sequence[Sequence[Any]]) -> int:
    counts = [names_in(cells) for cells in rows[:SEARCHED_ROWS]]
    if not any(counts):
        raise InputError(
            "no row near the top names a parameter, such as demand; add a header row "
            "(`--template general` writes one)"
        )
    if max(counts) == 1 and sum(counts) > 2:
        raise InputError("the parameters run down a column; give each its own column instead")
    return counts.index(max(counts))


def read_header(
    cells: Sequence[Any], places: Sequence[str], keep: Collection[str]
) -> list[Heading]:
    """Each column's heading. `places` names the columns, and `keep` those to pass on unread."""
    labels = [as_text(passed_on(cell)).strip() for cell in cells]
    headings = [Heading(label) if label in keep else read_heading(label) for label in labels]
    present = {heading.name for heading in headings}
    faults: list[str] = []
    first: dict[str, str] = {}
    for (label, name, _), place in zip(headings, places, strict=True):
        if not label:
            continue
        if (name or label) in first:
            faults.append(f"{place} is a duplicate of {first[name or label]}; delete or rename one")
        first[name or label] = place
        if not name and label not in keep and (meant := likely_parameter(label, present)):
            faults.append(
                f"{place} is not a parameter; did you mean {meant}? Rename it, or pass it through "
                "with --keep and its heading"
            )
    faults += unit_faults(headings)
    if faults:
        raise InputError(". ".join(faults))
    return headings


def unit_faults(headings: Sequence[Heading]) -> list[str]:
    """Units in headings are not converted, so they must need no converting."""
    units = {h.label: h.unit.lower() for h in headings if h.unit and is_numeric(h.name)}
    faults = [
        f"{label!r} has a multiplier in its unit; give the plain amounts"
        for label, unit in units.items()
        if _SCALE.search(re.sub("per ?cent", "", unit))
    ]
    times = {
        time: label
        for label, unit in units.items()
        for time, words in _TIME_UNITS.items()
        if re.search(rf"(?<![a-z])({words})(?![a-z])", unit)
    }
    if len(times) > 1:
        listed = " and ".join(f"{label!r} goes by the {time}" for time, label in times.items())
        faults.append(f"{listed}; restate them in one unit of time")
    return faults
