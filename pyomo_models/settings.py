"""How to solve, as opposed to what."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import get_args

from pyomo_models.errors import InputError, SolverError
from pyomo_models.search.chains.search import Method
from pyomo_models.search.instances import Hook
from pyomo_models.search.optimise import Optimiser
from pyomo_models.solvers.interface import Option
from pyomo_models.solvers.registry import make_solver
from pyomo_models.solvers.scip import DEFAULT_GAP, DEFAULT_SECONDS, Scip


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

    def solvers(self) -> tuple[Optimiser, Scip | None]:
        """The local search's solver, and SCIP if it has a part. Refuses what cannot be done."""
        if self.search not in get_args(Method):
            raise InputError(f"search is {self.search!r}; use one of {', '.join(get_args(Method))}")
        if not 0 < self.gap < 1:
            raise InputError(f"the gap is {self.gap}; give a share between 0 and 1, such as 1e-4")
        chosen = make_solver(self.solver, self.solver_options, self.time_limit, self.executable)
        if self.search == "whole" and not chosen.takes_integers():
            raise SolverError(
                f"{self.solver} would relax the delivery counts of a whole chain; "
                "use the solver bonmin or scip"
            )
        seconds = self.time_limit or DEFAULT_SECONDS
        if isinstance(chosen, Scip):
            scip = Scip("scip", chosen.options, seconds, gap=self.gap)
            return Optimiser(make_solver("ipopt"), self.hook), scip
        if not self.prove:
            return Optimiser(chosen, self.hook), None
        make_solver("scip")
        chosen.time_limit = None  # it is the proof's
        return Optimiser(chosen, self.hook), Scip("scip", time_limit=seconds, gap=self.gap)
