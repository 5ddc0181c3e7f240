"""How to solve, as opposed to what."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from pyomo_models.errors import InputError, SolverError
from pyomo_models.nonlinear.instances import Hook
from pyomo_models.nonlinear.optimiser import Optimiser
from pyomo_models.solvers.backends.interface import Option
from pyomo_models.solvers.backends.scip import DEFAULT_GAP, DEFAULT_SECONDS, Scip
from pyomo_models.solvers.milp import HIGHS, LinearSolver, linear_solver
from pyomo_models.solvers.selection import BUILT_IN, make_solver
from pyomo_models.solvers.time_limit import Clock

#: How whole numbers are found: by the kind's own search, by trying all, or by the solver.
Method = Literal["fast", "exhaustive", "whole"]


class Solvers(NamedTuple):
    optimise: Optimiser
    #: If it has a part.
    scip: Scip | None
    #: What a nonlinear model meets, if the chosen solver takes only linear ones.
    refusal: SolverError | None = None


@dataclass(frozen=True)
class Settings:
    """The keyword arguments of `solve`. docs/python.md describes each."""

    solver: str = "ipopt"
    solver_options: Mapping[str, Option] | None = None
    time_limit: float | None = None
    executable: str | None = None
    prove: bool = False
    gap: float = DEFAULT_GAP
    search: Method = "fast"
    enumeration: bool = False
    hook: Hook | None = None

    def solvers(self) -> Solvers:
        """Refuses what cannot be done for any problem."""
        if self.search not in get_args(Method):
            raise InputError(f"search is {self.search!r}; use one of {', '.join(get_args(Method))}")
        if not 0 < self.gap < 1:
            raise InputError(f"the gap is {self.gap}; give a share between 0 and 1, such as 1e-4")
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise SolverError(
                f"the time limit is {self.time_limit}; give a number of seconds above 0"
            )
        is_proving = self.prove and self.solver != "scip"
        clock = Clock(None if is_proving else self.time_limit)  # or else it is the proof's
        own_clock = Clock(self.time_limit or DEFAULT_SECONDS)
        try:
            if self.solver == HIGHS:
                raise SolverError("highs solves only linear models; for this one use ipopt")
            chosen = make_solver(self.solver, self.solver_options, clock, self.executable)
        except SolverError as refusal:
            if self.solver in BUILT_IN or self.linear_solver() is None:
                raise
            return Solvers(Optimiser(make_solver("ipopt", None, clock)), None, refusal)
        if self.search == "whole" and not chosen.takes_integers():
            raise SolverError(
                f"{self.solver} would relax the whole numbers of the search {self.search!r}; "
                "use the solver bonmin or scip"
            )
        if isinstance(chosen, Scip):
            ipopt, bonmin = (make_solver(name, None, clock) for name in ("ipopt", "bonmin"))
            scip = Scip("scip", chosen.options, own_clock, self.gap)
            return Solvers(Optimiser(ipopt, self.hook, bonmin), scip)
        prover = Scip("scip", {}, own_clock, self.gap) if is_proving else None
        return Solvers(Optimiser(chosen, self.hook), prover)

    def linear_solver(self) -> LinearSolver | None:
        """HiGHS stands in for the default. None if the chosen solver takes no MILP."""
        clock = Clock(self.time_limit or (DEFAULT_SECONDS if self.prove else None))
        if self.solver == "ipopt":
            return LinearSolver(clock=clock)
        return linear_solver(self.solver, self.solver_options, clock, self.executable)
