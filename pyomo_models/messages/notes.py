"""The notes on how the input was read. Most are routine, and the others may call for action."""

from collections.abc import Iterable, Sequence
from typing import Self


class RoutineNote(str):
    """A note that only confirms how a file was read. A quiet run sums these up in one line."""

    #: The headings that it names as not read, which that line still shows.
    unread: Sequence[str]

    def __new__(cls, text: str, unread: Sequence[str] = ()) -> Self:
        note = super().__new__(cls, text)
        note.unread = unread
        return note


def about(file: str, notes: Iterable[str]) -> list[str]:
    """Put a file's name before each note, which stays routine if it was."""
    return [_prefixed(f"{file}: ", note) if file else note for note in notes]


def needing_action(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if not isinstance(note, RoutineNote)]


def unread_headings(notes: Iterable[str]) -> list[str]:
    labels = (label for note in notes if isinstance(note, RoutineNote) for label in note.unread)
    return list(dict.fromkeys(labels))


def _prefixed(prefix: str, note: str) -> str:
    text = prefix + note
    return RoutineNote(text, note.unread) if isinstance(note, RoutineNote) else text
