"""A schedule's search and bound against the whole MILP, which shares no argument with them."""

import argparse
import math
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks import schedules
from benchmarks.draws import Draw
from benchmarks.timing import judge
from pyomo_models import solve
from pyomo_models.kinds.schedule.period_data import PeriodData
from pyomo_models.kinds.schedule.problem import Schedule
from pyomo_models.kinds.schedule.programme import is_applicable, solve_programme
from pyomo_models.kinds.schedule.solving import ScheduleMilp
from pyomo_models.solvers.backends.highs import Highs
from pyomo_models.solvers.backends.interface import Effort
from pyomo_models.solvers.backends.scip import DEFAULT_GAP

DRAWS = {"tight": schedules.tight_schedule, "awkward": schedules.awkward_schedule}
AGREED = ("optimal", "feasible", "infeasible")


def verdict(problem: Draw) -> str:
    """Return the result's status if all three agree, or else what is wrong."""
    result, data = solve(problem), PeriodData(Schedule.model_validate(problem))
    best, outcome = ScheduleMilp(data, Highs(), None).solve(Effort(1e-9, 20_000), None)
    if result.status not in AGREED:
        return result.status
    if best is None or result.objective is None:
        agree = outcome.is_infeasible and result.status == "infeasible"
        return "infeasible" if agree else "only one has a plan"
    found = -result.objective if result.sense == "profit" else result.objective
    slack = 1e-6 * (1 + abs(best.value))
    bound = solve_programme(data, is_proving=False).bound if is_applicable(data) else -math.inf
    gap = DEFAULT_GAP if result.status == "optimal" else result.gap
    if bound > best.value + slack:
        return "the programme's bound is above the MILP's plan"
    if found < outcome.bound - slack:
        return "the search's plan is below the MILP's bound"
    if gap is not None and found - gap * abs(found) > best.value + slack:
        return "the search's plan is worse than it claims"
    return result.status


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draw", choices=DRAWS, default="tight")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.count)
    with ProcessPoolExecutor(args.jobs) as pool:
        verdicts = list(pool.map(verdict, map(DRAWS[args.draw], seeds), chunksize=20))
    wrong = {seed: own for seed, own in zip(seeds, verdicts, strict=True) if own not in AGREED}
    for seed, own in list(wrong.items())[:20]:
        print(f"seed {seed}: {own}")
    print(dict(Counter(verdicts)))
    return int(not judge("disagreements", len(wrong), "0", not wrong))


if __name__ == "__main__":
    raise SystemExit(main())
