"""The notes and warnings that say how a file was read."""

import shlex
from collections.abc import Iterator, Sequence

from pyomo_models.formats.cells import Cell, Percent
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Column
from pyomo_models.inputs.headings import USUAL, Heading
from pyomo_models.messages import Message, reading_warnings
from pyomo_models.messages.notes import RoutineNote
from pyomo_models.problems.spelling import hyphenated
from pyomo_models.problems.units import number_of
from pyomo_models.problems.wording import some_of
from pyomo_models.registry import MODELS


def column_notes(columns: Sequence[Column]) -> Iterator[str]:
    headings = [column.heading for column in columns]
    if passed := [heading.label for heading in headings if not heading.name]:
        named = ", ".join(map(repr, passed))
        yield RoutineNote(f"passed through, as they are not parameters: {named}", passed)
    if usual := [f"{h.label!r} as {h.name}" for h in headings if h.basis == USUAL]:
        yield RoutineNote(f"read {', '.join(usual)}")
    for _, heading, sample, _ in columns:
        if heading.offers:
            meant = " or ".join(heading.offers)
            yield f"{heading.label!r} is not read; if it is {meant}, give {heading.offer}"
        elif heading.unit.percent:
            yield RoutineNote(f"{heading.label!r} is read as percentages, so 12 means 0.12")
        elif _means_something_else(heading.name, sample):
            yield (
                f"{heading.label!r} is read as {heading.name}, yet holds {sample!r}; if it is "
                f"something else, give --keep {shlex.quote(heading.label)}"
            )


def not_read(labels: Sequence[str], advice: str = "") -> RoutineNote:
    return RoutineNote(f"not read: {some_of(map(repr, labels))}{advice}", labels)


def looks_like_a_fraction(heading: Heading, cell: Cell, value: object, reading: Reading) -> bool:
    """Whether a cell of at most 1 was taken for a percentage on its heading's word alone."""
    is_on_its_word = heading.unit.percent and reading.unit_of(heading.name).percent is None
    if not is_on_its_word or isinstance(cell, Percent) or "%" in str(cell):
        return False
    return isinstance(number := number_of(value), float) and 0 < number <= 0.01


def fraction_warning(heading: Heading, value: object) -> Message:
    percent = 100 * number_of(value)
    return reading_warnings.SHARE_READ_AS_PERCENT(
        percent=percent, label=heading.label, hundredfold=100 * percent, name=heading.name
    )


def _means_something_else(name: str, sample: Cell) -> bool:
    """Whether a column called model or form holds the product's own, such as "tablet"."""
    words = {"model": list(MODELS), "form": ["corrected", "published"]}.get(name)
    typed = hyphenated(str(sample))
    return bool(words and sample and typed not in words)
