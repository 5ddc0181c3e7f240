"""How a solver's run ended."""

from enum import Enum
from typing import NamedTuple


class StopReason(Enum):
    """Each with its words for a message."""

    CONVERGED = "it converged"
    INFEASIBLE = "it found no feasible point"
    OUT_OF_TIME = "the time limit was reached"
    OUT_OF_ITERATIONS = "the iteration limit was reached"
    OUT_OF_EFFORT = "a limit on time, nodes or iterations was reached"
    FRACTIONAL = "it returned a fraction for a whole number"
    OUTSIDE = "it returned an infeasible point"
    SHORT = "it called a point optimal that is not; tighten its tolerances"
    UNSETTLED = "it did not settle"
    UNDEFINED = "the model cannot be evaluated at any point that was tried"
    OVERFLOW = "the objective overflows"
    ERROR = "it stopped with an error"
    OTHER = "it ended without converging"


class Termination(NamedTuple):
    reason: StopReason
    #: The solver's own words.
    detail: str = ""

    def __str__(self) -> str:
        return self.reason.value + (f" ({self.detail})" if self.detail else "")

    @property
    def converged(self) -> bool:
        return self.reason is StopReason.CONVERGED


CONVERGED, INFEASIBLE, OUT_OF_TIME = map(Termination, list(StopReason)[:3])
