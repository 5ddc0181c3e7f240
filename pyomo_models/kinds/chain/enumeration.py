"""The vectors of delivery counts that a result lists."""

import math

from pyomo_models.engine.job import Finding, RegionOutcome
from pyomo_models.kinds.chain import independent
from pyomo_models.kinds.chain.branching import count_vectors, vectors_in
from pyomo_models.kinds.chain.decomposition import region_name
from pyomo_models.kinds.chain.incumbent import MOST_LISTED, TABULATED, Incumbent
from pyomo_models.nonlinear.coroutines import Search
from pyomo_models.nonlinear.subproblem import Candidate
from pyomo_models.result import Status

#: So many fixed-integer NLPs take only seconds.
SMALL_TABLE = 2000


def tabulate(incumbent: Incumbent, finding: Finding[Candidate]) -> Search[list[dict[str, object]]]:
    """Tabulate the cost as the paper does: at every vector if they are few, or near the best."""
    assert finding.plan
    decomposition = incumbent.decomposition
    counts, cycle, _ = decomposition.decisions(finding.plan.solution)
    around = [
        (max(fewest, n - 1), min(most, n + 1))
        for n, (fewest, most) in zip(counts, decomposition.count_ranges, strict=True)
    ]
    small = [
        r for r in (decomposition.open_ranges(counts), around) if count_vectors(r) <= SMALL_TABLE
    ]
    vectors = vectors_in(small[0]) if small else sorted([counts, *incumbent.neighbours(counts)])
    if decomposition.chain.coordination == "independent":
        yield from independent.cost_vectors(incumbent, cycle, vectors)
    else:
        yield from incumbent.solve_all_basins(vectors, cycle)
    table: list[dict[str, object]] = []
    for vector in vectors:
        found = incumbent.entries.get(vector)
        solution = {**found.solution, "total": found.value} if found else {}
        names = (*TABULATED, "total")
        table.append({"deliveries": list(vector), **{name: solution.get(name) for name in names}})
    return table


def listed_regions(incumbent: Incumbent) -> list[RegionOutcome]:
    """Return the vectors of counts that were solved. For an integrated chain, only the best."""
    listed = []
    for counts, found in incumbent.entries.items():
        if found:
            listed.append(RegionOutcome(region_name(counts), "optimal", found.value, found))
        elif incumbent.runaway is None:
            status: Status = "failed" if counts in incumbent.failures else "infeasible"
            listed.append(RegionOutcome(region_name(counts), status))
    if incumbent.decomposition.chain.coordination == "integrated":
        listed.sort(key=lambda region: math.inf if region.value is None else region.value)
        del listed[MOST_LISTED:]
    return listed
