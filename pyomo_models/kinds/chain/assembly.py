"""A large chain at fixed counts, as its buyers and vendor tied together by T and R.

One buyer's model is mapped over all buyers, so nothing the size of the chain is translated.
"""

from collections.abc import Sequence

import numpy as np

from pyomo_models.common.arrays import Broadcast, Indices
from pyomo_models.kinds.chain.decomposition import Decomposition
from pyomo_models.kinds.chain.model import LinkedBuyer
from pyomo_models.nonlinear.coroutines import Search, solve_assembly, solve_subproblems
from pyomo_models.nonlinear.subproblem import (
    Assembly,
    AssemblySolution,
    Candidate,
    Failure,
    Family,
    Optima,
    Subproblem,
    on_limits,
    row_of,
)
from pyomo_models.solvers.backends.linked import LinkTerm
from pyomo_models.solvers.termination import StopReason

#: Up to this many buyers, the whole chain is quicker to translate than to assemble.
_FEW = 6


def solve_wholes(
    decomposition: Decomposition, wholes: Sequence[Subproblem]
) -> Search[list[Optima]]:
    """Solve subproblems from `Decomposition.whole` whose counts are fixed."""
    if len(decomposition.shapes) <= _FEW or not decomposition.may_assemble:
        return (yield from solve_subproblems(wholes))
    answers = []
    for whole in wholes:
        solved = yield from solve_assembly(_assembly(decomposition, whole))
        answers.append(_as_optima(decomposition, whole, solved))
    return answers


def _as_optima(decomposition: Decomposition, whole: Subproblem, solved: AssemblySolution) -> Optima:
    """Give an assembly's solution the names that it would have in the whole chain's model."""
    if solved.termination.reason is StopReason.INFEASIBLE:
        return Optima(whole, [], [])
    if not solved.termination.converged:
        return Optima(whole, [], [Failure(solved.termination, solved.value)])
    vendor, *parts = solved.solutions
    solution = row_of(vendor, 0)
    solution["buyers_cost"] = solved.value - solution["vendor_cost"]
    for members, part in zip(decomposition.by_shape.values(), parts, strict=True):
        for name, levels in part.items():
            solution.update(zip(_names(members, name), levels.tolist(), strict=True))
    return Optima(
        whole, [Candidate(whole, solved.value, solution, {}, on_limits(whole, solution))], []
    )


def _assembly(decomposition: Decomposition, whole: Subproblem) -> Assembly:
    """Equation 0 is R = Σ Q_i/τ_i, and equation i says that buyer i has the vendor's T."""
    shortest, longest = whole.bounds["cycle_length"]
    cycle = whole.start["cycle_length"]
    vendor = decomposition.vendors((cycle, cycle), [decomposition.chain.total_demand])
    parts = [vendor._replace(bounds=whole.bounds, axes={})]
    first = np.zeros(1, dtype=np.intp)
    links = [LinkTerm(0, "shipping_rate", first, first, -1.0)]
    for part, (shape, members) in enumerate(decomposition.by_shape.items(), start=1):
        values = decomposition.values_of(members)
        bounds: dict[str, tuple[Broadcast, Broadcast]] = {
            "vendor_cycle": (shortest, longest),
            "drawn": (0.0, np.inf),
        }
        start: dict[str, Broadcast] = {"vendor_cycle": cycle, "drawn": values["demand"]}
        for name in ("deliveries", "stock_share"):
            keys = _names(members, name)
            lower, upper = np.array([whole.bounds[key] for key in keys]).T
            bounds[name] = lower, upper
            start[name] = np.array([whole.start[key] for key in keys])
        parts.append(Family(LinkedBuyer(shape), len(members), values, bounds, start))
        instances, zeros = np.arange(len(members)), np.zeros_like(members)
        links.append(LinkTerm(part, "drawn", zeros, instances, 1.0))
        if shortest < longest:
            links.append(LinkTerm(part, "vendor_cycle", members + 1, instances, 1.0))
            links.append(LinkTerm(0, "cycle_length", members + 1, zeros, -1.0))
    return Assembly(parts, links)


def _names(buyers: Indices, name: str) -> list[str]:
    return [f"buyer[{k + 1}].{name}" for k in buyers.tolist()]
