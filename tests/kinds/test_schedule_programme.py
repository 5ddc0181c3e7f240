"""The programme over the stock, against the MILP, which shares none of its arguments."""

import math

import pytest

from benchmarks.planning import OPTIMA
from benchmarks.schedules import awkward_schedule, grocers_schedule
from pyomo_models import solve
from pyomo_models.kinds.schedule.period_data import PeriodData
from pyomo_models.kinds.schedule.plans import plan_of_outline
from pyomo_models.kinds.schedule.programme import is_applicable, solve_programme
from pyomo_models.kinds.schedule.solving import ScheduleMilp
from pyomo_models.registry import parse
from pyomo_models.solvers.backends.highs import Highs
from pyomo_models.solvers.backends.interface import Effort

#: Each of these needs a rule of the programme that few others do.
RARE = [122, 239, 470, 1160, 2544]


@pytest.mark.parametrize("seed", [*range(120), *RARE])
def test_the_bound_holds_and_is_exact_for_one_price_in_packs(seed):
    problem = awkward_schedule(seed)
    data = PeriodData(parse(problem))
    best, outcome = ScheduleMilp(data, Highs(), None).solve(Effort(1e-9, 2000), None)
    result = solve(problem)
    assert (result.status == "infeasible") == outcome.is_infeasible
    if not is_applicable(data):
        return
    bound, outline = solve_programme(data, is_proving=True)
    if best is None:
        assert bound == math.inf
        return
    assert bound <= best.value + 1e-7 * (1 + abs(best.value))
    if "pack_size" in problem and "break_1_quantity" not in problem and outline:
        assert plan_of_outline(data, outline).value <= best.value + 1e-7 * (1 + abs(best.value))


def test_a_grocers_plans_are_proven_and_match_the_reference():
    results = {seed: solve(grocers_schedule(int(seed))) for seed in OPTIMA}
    for seed, (best, bound) in OPTIMA.items():
        result = results[seed]
        assert bound - 1e-6 * (1 + abs(best)) <= result.objective <= best + 0.005 * abs(best), seed
        assert result.objective - result.gap * abs(result.objective) <= best + 1e-6 * (
            1 + abs(best)
        )
    assert sum(result.status == "optimal" for result in results.values()) >= 0.85 * len(results)
