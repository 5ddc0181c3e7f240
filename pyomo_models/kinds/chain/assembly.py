"""A large chain at fixed counts, as its buyers and vendor tied together by T and R.

One buyer's model is mapped over all buyers, so nothing the size of the chain is translated.
"""

from collections.abc import Sequence

import numpy as np

from pyomo_models.kinds.chain.decomposition import Decomposition
from pyomo_models.kinds.chain.model import LinkedBuyer
from pyomo_models.nonlinear.batches import on_limits
from pyomo_models.nonlinear.coroutines import Search
from pyomo_models.nonlinear.subproblem import (
    Assembly,
    Candidate,
    Family,
    Optima,
    Subproblem,
    row_of,
)
from pyomo_models.solvers.backends.linked import Term
from pyomo_models.solvers.termination import StopReason

#: Up to this many buyers, the whole chain is quicker to translate than to assemble.
_FEW = 6


def solve_wholes(
    decomposition: Decomposition, wholes: Sequence[Subproblem]
) -> Search[list[Optima]]:
    """Subproblems from `Pieces.whole` whose counts are fixed."""
    if len(decomposition.shapes) <= _FEW or not decomposition.may_assemble:
        return (yield wholes)
    answers = []
    for whole in wholes:
        ((termination, value, (vendor, *parts), _),) = yield [_assembly(decomposition, whole)]
        if not termination.converged:
            answers.append(
                Optima(
                    whole,
                    [],
                    (
                        [(termination, value)]
                        if termination.reason is not StopReason.INFEASIBLE
                        else []
                    ),
                )
            )
            continue
        solution = row_of(vendor, 0)
        solution["buyers_cost"] = value - solution["vendor_cost"]
        for members, part in zip(decomposition.by_shape.values(), parts, strict=True):
            for name, levels in part.items():
                solution |= zip(
                    (f"buyer[{k + 1}].{name}" for k in members), levels.tolist(), strict=True
                )
        answers.append(
            Optima(whole, [Candidate(whole, value, solution, {}, on_limits(whole, solution))], [])
        )
    return answers


def _assembly(decomposition: Decomposition, whole: Subproblem) -> Assembly:
    cycles, cycle = whole.bounds["cycle_length"], whole.start["cycle_length"]
    vendor = decomposition.vendors((cycle, cycle), [decomposition.chain.total_demand])
    parts = [vendor._replace(bounds=whole.bounds, axes={})]
    first = np.zeros(1, dtype=np.intp)
    # Equation 0 is R = Σ Q_i/τ_i, and equation i says that buyer i has the vendor's T.
    links = [Term(0, "shipping_rate", first, first, -1.0)]
    for shape, members in decomposition.by_shape.items():
        own = {
            name: [f"buyer[{k + 1}].{name}" for k in members]
            for name in ("deliveries", "stock_share")
        }
        bounds = {
            name: np.array([whole.bounds[key] for key in keys]).T for name, keys in own.items()
        }
        start = {name: np.array([whole.start[key] for key in keys]) for name, keys in own.items()}
        values = decomposition.values_of(members)
        parts.append(
            Family(
                LinkedBuyer(shape),
                len(members),
                values,
                {"vendor_cycle": cycles, "drawn": (0.0, np.inf)}
                | {n: (b[0], b[1]) for n, b in bounds.items()},
                {"vendor_cycle": cycle, "drawn": values["demand"], **start},
            )
        )
        part, each = len(parts) - 1, np.arange(len(members))
        links.append(Term(part, "drawn", 0 * each, each, 1.0))
        if cycles[0] < cycles[1]:
            links.append(Term(part, "vendor_cycle", members + 1, each, 1.0))
            links.append(Term(0, "cycle_length", members + 1, 0 * each, -1.0))
    return Assembly(parts, links)
