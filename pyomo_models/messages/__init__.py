"""What can be said to a user about one problem: its warnings, and why it is not solved.

A `Message` carries a code beside its sentence, and other code goes only by that. Each warning is
declared and worded once, in one of the modules here, from which the manual lists the codes.
"""

import traceback
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

from pyomo_models.errors import InputError


class Severity(StrEnum):
    #: The problem is not solved.
    FAULT = "fault"
    #: An input may not be what was meant, or has no effect.
    INPUT = "input"
    #: The plan itself is in doubt, whatever input led to it.
    PLAN = "plan"
    #: It tells how the problem was solved, or how far the answer is proven.
    METHOD = "method"
    #: It tells an outcome of the plan, and doubts nothing.
    OUTCOME = "outcome"


class Message(NamedTuple):
    code: str
    severity: Severity
    sentence: str
    #: The parameters or files that it is about, the most important first.
    about: tuple[str, ...] = ()
    #: Where in the input it applies, such as "items.csv, row 7".
    place: str = ""

    def __str__(self) -> str:
        return f"{self.place}: {self.sentence}" if self.place else self.sentence

    @property
    def cause(self) -> tuple[str, ...]:
        """Messages with the same cause differ only in their figures and their places."""
        return self.code, *self.about

    def at(self, place: object) -> "Message":
        """Return the message with a place in front of any that it has."""
        return self._replace(sentence=str(self), place=str(place))

    @classmethod
    def from_json(cls, fields: Sequence[Any]) -> "Message":
        code, severity, sentence, about, place = fields
        return cls(code, Severity(severity), sentence, tuple(about), place)


class WarningType(NamedTuple):
    """One kind of warning. Call it with the values for its template."""

    code: str
    template: str
    severity: Severity = Severity.INPUT
    #: The names of the values that tell one cause from another, separated by spaces.
    about: str = ""

    def __call__(self, **values: object) -> Message:
        about = tuple(str(values[name]) for name in self.about.split())
        return Message(self.code, self.severity, self.template.format(**values), about)


def fault(code: str, sentence: str, *about: str) -> Message:
    return Message(code, Severity.FAULT, sentence, about)


def fault_of(error: BaseException) -> Message:
    """Turn an error into a message.

    Each `raise` statement is one cause. So the code is the line that raised the error, with those
    of any errors that it was raised for. It is not part of any output.
    """
    if isinstance(error, FaultError):
        return error.fault
    code = type(error).__name__
    for frame, line in list(traceback.walk_tb(error.__traceback__))[-1:]:
        code = f"{frame.f_globals['__name__']}:{line}"
    about = error.about if isinstance(error, InputError) else ()
    if isinstance(error.__context__, InputError):
        earlier = fault_of(error.__context__)
        code, about = f"{code} {earlier.code}", (*about, *earlier.about)
    return fault(code, str(error), *about)


def all_faults(faults: Iterable[Message | None]) -> Message | None:
    """Return one message that tells them all, or None if there are none."""
    found = [one for one in faults if one]
    if len(found) < 2:
        return next(iter(found), None)
    about = (name for one in found for name in one.about)
    return fault(", ".join(one.code for one in found), ". ".join(map(str, found)), *about)


class FaultError(InputError):
    """An error that is a message already."""

    def __init__(self, fault: Message) -> None:
        super().__init__(str(fault), about=fault.about)
        self.fault = fault

    def __reduce__(self) -> tuple[object, ...]:
        return FaultError, (self.fault,)


def in_words(messages: Iterable[Message]) -> str:
    return " ".join(map(str, messages))
