"""One problem's time limit, which all its solvers and searches share."""

import math
import time
from dataclasses import dataclass

from pyomo_models.solvers import interrupts


class OutOfTime(Exception):
    """Raised between two steps of a search."""


@dataclass
class Clock:
    limit: float | None = None
    deadline: float = math.inf

    def start(self) -> None:
        self.deadline = time.monotonic() + (self.limit or math.inf)

    def seconds_left(self) -> float:
        """Asked before each step, which makes it the place to stop at after a Ctrl-C."""
        interrupts.checkpoint()
        return self.deadline - time.monotonic()

    def require_time(self) -> None:
        if self.seconds_left() <= 0:
            raise OutOfTime
