"""The options that say how to solve a problem."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

from pyomo_models.common.modelling import Hook
from pyomo_models.errors import InputError, SolverError
from pyomo_models.solvers.backends.interface import ModelClass, Option
from pyomo_models.solvers.backends.scip import DEFAULT_GAP
from pyomo_models.solvers.selection import SolverChoice

#: How a chain's delivery counts are found: by branch and bound on the cycle, by enumeration, or by
#: a MINLP solver on the whole chain.
Method = Literal["fast", "exhaustive", "whole"]
#: The least and the greatest value of each parameter that is to be decided.
Ranges = Mapping[str, tuple[float, float]]


class _UnnamedSolver(str):
    """A solver's name as a default. Its type tells it from the same name given by the user."""


DEFAULT_SOLVER: str = _UnnamedSolver("ipopt")


@dataclass(frozen=True)
class Settings:
    """The keyword arguments of `solve`. docs/python.md describes each."""

    solver: str = DEFAULT_SOLVER
    solver_options: Mapping[str, Option] | None = None
    time_limit: float | None = None
    executable: str | None = None
    prove: bool = False
    gap: float = DEFAULT_GAP
    search: Method = "fast"
    enumeration: bool = False
    hook: Hook | None = None
    seed: int = 0
    decide: Ranges | None = None
    evidence: bool = False

    @property
    def choice(self) -> SolverChoice:
        options = tuple((self.solver_options or {}).items())
        return SolverChoice(str(self.solver), options, self.executable)

    @property
    def is_solver_named(self) -> bool:
        return not isinstance(self.solver, _UnnamedSolver)

    def only(self, names: Collection[str]) -> "Settings":
        """Return a copy in which all but the named settings have their defaults."""
        return Settings(**{name: getattr(self, name) for name in names})

    def validate(self) -> None:
        """Refuse settings that suit no problem at all, before any work is done."""
        if self.search not in get_args(Method):
            raise InputError(f"search is {self.search!r}; use one of {', '.join(get_args(Method))}")
        if not 0 < self.gap < 1:
            raise InputError(f"the gap is {self.gap}; give a share between 0 and 1, such as 1e-4")
        if isinstance(self.seed, bool) or not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"the seed is {self.seed!r}; give a whole number of at least 0")
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise SolverError(
                f"the time limit is {self.time_limit}; give a number of seconds above 0"
            )
        if not isinstance(self.decide or {}, Mapping):
            raise InputError('decide takes a mapping; write it as in {"decay_rate": (0, 0.5)}')
        for name, span in (self.decide or {}).items():
            ends = list(span) if isinstance(span, list | tuple) else []
            is_finite = all(isinstance(end, Real) and abs(end) <= 1e30 for end in ends)
            if not (len(ends) == 2 and is_finite and ends[0] <= ends[1]):
                raise InputError(f"the range of {name} is {span}; give its least and its greatest")
        if refusal := self.choice.refusal_of_all():
            raise SolverError(refusal)
        if self.search == "whole" and not self.choice.refusal(ModelClass.NLP):
            self._require_integers()

    def _require_integers(self) -> None:
        if not self.choice.backend(ModelClass.NLP).takes(ModelClass.MINLP):
            raise SolverError(
                f"{self.solver} would relax the whole numbers of the search {self.search!r}; "
                "use the solver bonmin or scip"
            )
