"""One problem's time limit, which all its solvers and searches share."""

import math
import time
from dataclasses import dataclass

from pyomo_models.solvers import interrupts


class OutOfTime(Exception):
    """Raised between two steps of a search when the time limit has passed."""


#: The limit for a search that might otherwise never stop, such as a proof.
DEFAULT_SECONDS = 60.0


@dataclass
class Clock:
    limit: float | None = None
    deadline: float = math.inf

    def start(self) -> None:
        self.deadline = time.monotonic() + (self.limit or math.inf)

    def seconds_left(self) -> float:
        """Return the time until the deadline.

        Solvers call this before each step, so it is also where a deferred Ctrl-C takes effect.
        """
        interrupts.checkpoint()
        return self.deadline - time.monotonic()

    def require_time(self) -> None:
        if self.seconds_left() <= 0:
            raise OutOfTime
