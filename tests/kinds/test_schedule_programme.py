"""The programme over the stock, against the MILP, which shares none of its arguments."""

import math

import pytest

from benchmarks.planning import OPTIMA
from benchmarks.schedule_bounds import AGREED, verdict
from benchmarks.schedules import awkward_schedule, grocers_schedule, tight_schedule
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


#: The last of these each need one of the rules for stock that is kept for the run-out.
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 7, 39, 51, 179, 101641, 101910, 102927, 103594])
def test_the_search_its_bound_and_the_milp_agree_on_tight_schedules(seed):
    assert verdict(tight_schedule(seed)) in AGREED


@pytest.mark.parametrize(
    ("changes", "best"),
    [
        ({"forecast": [8, 14, 13, 12, 6, 8], "shelf_life": 8, "unit_cost": 3.6, "capacity": 33,
          "break_1_quantity": 15, "break_1_unit_cost": 3.24, "opening_stock": 12}, 1.3196),
        ({"forecast": [21, 27, 17, 21, 20, 17, 24], "shelf_life": 21, "unit_cost": 4.6,
          "capacity": 83, "break_1_quantity": 50, "break_1_unit_cost": 4.14, "opening_stock": 10},
         -41.86724),
        ({"forecast": [0.7, 0.6, 2.6], "shelf_life": 3, "unit_cost": 1.2, "objective": "profit",
          "price": 1.99, "order_cost": 25, "lost_sale_cost": 0}, 0),
    ],
)  # fmt: skip
def test_opening_stock_may_be_kept_for_the_run_out_and_a_profit_may_be_zero(changes, best):
    result = solve({"model": "schedule", "order_cost": 10, "holding_rate": 0.002} | changes)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-9))
