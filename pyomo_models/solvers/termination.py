"""Why a solver stopped, in the same terms for every solver."""

from enum import Enum
from typing import NamedTuple


class StopReason(Enum):
    """The value of each member completes the sentence "the solver failed: …"."""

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
    #: The solver's own status or error text.
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.reason.value} ({self.detail})" if self.detail else self.reason.value

    @property
    def converged(self) -> bool:
        return self.reason is StopReason.CONVERGED


CONVERGED = Termination(StopReason.CONVERGED)
INFEASIBLE = Termination(StopReason.INFEASIBLE)
OUT_OF_TIME = Termination(StopReason.OUT_OF_TIME)
OUT_OF_EFFORT = Termination(StopReason.OUT_OF_EFFORT)
