"""Warnings about how a problem was solved."""

from pyomo_models.messages import Severity, WarningType

NO_EVIDENCE = WarningType(
    "no-evidence",
    "There is no evidence for this model: only an item, a chain or a model file has one smooth "
    "objective to differentiate.",
    Severity.METHOD,
)
VALUES_NOT_TRIED = WarningType(
    "values-not-tried", "Some values could not be tried: {reason}.", Severity.METHOD
)
CURRENT_ORDER_NOT_COMPARED = WarningType(
    "current-order-not-compared",
    "Today's order is not compared, as a parameter is decided.",
    Severity.METHOD,
)
DECIDED_NOT_PROVEN = WarningType(
    "decided-not-proven", "No proof covers a parameter that is decided.", Severity.METHOD
)
REGION_FAILED = WarningType(
    "region-failed",
    "The solver failed in region {region} ({termination}), which may hold a better policy.",
    Severity.METHOD,
)
OPTIONS_OF_ANOTHER_SOLVER = WarningType(
    "options-of-another-solver",
    "The solver options are IPOPT's; give --solver highs for it.",
    Severity.METHOD,
)
OTHER_SOLVER_RAN = WarningType(
    "other-solver-ran",
    "{solver} {why}, so {method} ran instead.",
    Severity.METHOD,
    about="solver why method",
)
SCHEDULE_NOT_PROVEN = WarningType(
    "schedule-not-proven", "Not proven: time ran out at a gap of {gap:.3g}.", Severity.METHOD
)
SOLVER_DID_NOT_RUN = WarningType(
    "solver-did-not-run", "{solver} did not run, as {reason}.", Severity.METHOD, about="solver"
)
SOLVER_NOT_NEEDED = WarningType(
    "solver-not-needed",
    "{solver} was not needed, so a {method} ran instead.",
    Severity.METHOD,
    about="solver method",
)
BREAK_NOT_USED = WarningType(
    "break-not-used", "The break at {quantity:g} is not used: {reason}.", Severity.METHOD
)
SEARCH_CUT_SHORT = WarningType(
    "search-cut-short", "The time limit cut the search short.", Severity.METHOD
)
QUICK_PROVES_NOTHING = WarningType(
    "quick-proves-nothing",
    'The method quick proves nothing; give method = "auto" for that.',
    Severity.METHOD,
)
SIMULATED_NOT_PROVEN = WarningType(
    "simulated-not-proven", "It is simulated and cannot be proven, as {reason}.", Severity.METHOD
)
NO_PROOF_TRIED = WarningType("no-proof-tried", "No proof was tried: {reason}.", Severity.METHOD)
PROVEN_INFEASIBLE = WarningType(
    "proven-infeasible", "The proof confirms that no policy is feasible.", Severity.METHOD
)
NOT_PROVEN = WarningType("not-proven", "Not proven global: {reason}.", Severity.METHOD)
PROOF_FOUND_BETTER = WarningType(
    "proof-found-better",
    "The proof found a better policy than the local search had.",
    Severity.METHOD,
)
SCIP_NOT_CLOSED = WarningType(
    "scip-not-closed", "Not proven global: SCIP stopped {reached}.", Severity.METHOD
)
