"""The vectors of delivery counts that a result lists."""

from typing import Any

from pyomo_models.engine.finding import Finding, Search
from pyomo_models.kinds.chain import independent
from pyomo_models.kinds.chain.branching import count_vectors, vectors_in
from pyomo_models.kinds.chain.ledger import TABULATED, Ledger
from pyomo_models.kinds.chain.pieces import region_name
from pyomo_models.result import Status

#: So many fixed-integer NLPs take only seconds.
SMALL_TABLE = 2000
_MOST_LISTED = 100


def tabulate(ledger: Ledger, finding: Finding) -> Search[list[dict[str, Any]]]:
    """The paper's kind of table: every vector if few enough, else those around the best."""
    assert finding.winner
    pieces = ledger.pieces
    counts, cycle, _ = pieces.decisions(finding.winner.read)
    around = [
        (max(fewest, n - 1), min(most, n + 1))
        for n, (fewest, most) in zip(counts, pieces.count_ranges, strict=True)
    ]
    small = [r for r in (pieces.open_ranges(counts), around) if count_vectors(r) <= SMALL_TABLE]
    vectors = vectors_in(small[0]) if small else sorted([counts, *ledger.neighbours(counts)])
    if pieces.chain.coordination == "independent":
        yield from independent.cost_vectors(ledger, cycle, vectors)
    else:
        yield from ledger.settle(vectors, cycle)
    table = []
    for vector in vectors:
        found = ledger.entries.get(vector)
        read = {**found.read, "total": found.value} if found else {}
        names = (*TABULATED, "total")
        table.append({"deliveries": list(vector), **{name: read.get(name) for name in names}})
    return table


def listed_regions(ledger: Ledger) -> list[tuple[str, Status, float | None]]:
    listed: list[tuple[str, Status, float | None]] = []
    for counts, found in ledger.entries.items():
        if found:
            listed.append((region_name(counts), "optimal", found.value))
        elif ledger.runaway is None:
            status: Status = "failed" if counts in ledger.failures else "infeasible"
            listed.append((region_name(counts), status, None))
    if ledger.pieces.chain.coordination == "integrated":
        listed.sort(key=lambda region: (region[2] is None, region[2]))
        del listed[_MOST_LISTED:]
    return listed
