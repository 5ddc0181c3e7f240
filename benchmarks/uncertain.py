"""Uncertain demand on one core: the exact method against mdpax, and simulation against stockpyl."""

import argparse
import json
import subprocess
from statistics import median
from typing import Any

import numpy as np

import pyomo_models as pm
from benchmarks.timing import judge, python, timed, use_one_core
from pyomo_models.kinds.stochastic.evaluation import EVALUATED_PERIODS
from pyomo_models.kinds.stochastic.min_max import MinMax
from pyomo_models.kinds.stochastic.simulated.measuring import measure
from pyomo_models.kinds.stochastic.simulated.search import SimulatedSearch
from pyomo_models.kinds.stochastic.system import System

REPEATS = 3
#: De Moor et al. (2022), in our cost convention. Its states are 11 to the power life + lead − 1.
DE_MOOR: dict[str, Any] = {
    "model": "stochastic",
    "demand": 4,
    "demand_sd": 2,
    "max_order": 10,
    "unit_cost": 3,
    "lost_sale_cost": 2,
    "disposal_cost": 7,
    "holding_cost": 1,
}
GROCERY: dict[str, Any] = {
    "model": "stochastic",
    "method": "simulation",
    "demand": 200,
    "demand_sd": 60,
    "lead_time": 1,
    "shelf_life": 9,
    "unit_cost": 1,
    "price": 2.2,
    "holding_cost": 0.01,
}
#: mdpax also charges the units that are sold, and stops at a span of epsilon. This epsilon is the
#: width of our own bounds at the default gap.
MDPAX = """
import sys, time
from mdpax.problems.perishable_inventory.de_moor_single_product import DeMoorSingleProductPerishable
from mdpax.solvers.relative_value_iteration import RelativeValueIteration
start = time.perf_counter()
problem = DeMoorSingleProductPerishable(
    max_useful_life=int(sys.argv[1]), lead_time=int(sys.argv[2]), issue_policy="fifo"
)
solved = RelativeValueIteration(problem=problem, epsilon=1.3e-4, verbose=0).solve()
print([time.perf_counter() - start, -float(solved.info.gain) - 3 * 4])
"""


def seconds_for(problem: dict[str, Any], **settings: Any) -> tuple[float, pm.Result]:
    runs = [timed(pm.solve, problem, **settings) for _ in range(REPEATS)]
    return median(seconds for seconds, _ in runs), runs[0][1]


def against_mdpax(interpreter: str) -> list[bool]:
    met = []
    for life, lead in ((3, 2), (4, 1)):
        problem = DE_MOOR | {"shelf_life": life, "lead_time": lead}
        ours, result = seconds_for(problem)
        printed = subprocess.check_output([interpreter, "-c", MDPAX, str(life), str(lead)])
        theirs, cost = json.loads(printed.splitlines()[-1])
        label = (
            f"life {life}, lead {lead}: {result.objective:.5f} in {ours:.2f} s, and mdpax "
            f"{cost:.5f} in {theirs:.1f} s; times as fast"
        )
        met.append(judge(label, theirs / ours, ">= 30", theirs / ours >= 30))
        ratio = theirs / seconds_for(problem, prove=True)[0]
        met.append(judge("  with all 14,641 states in the tables", ratio, ">= 30", ratio >= 30))
    return met


def largest_proof() -> list[bool]:
    met = []
    problem = DE_MOOR | {"shelf_life": 5, "lead_time": 2}
    for words, prove in (("all 1.77 million states", True), ("the states that matter", False)):
        script = f"import pyomo_models as pm; r = pm.solve({problem}, prove={prove}); "
        run = python(
            "-c", script + "assert r.status == 'optimal' and abs(r.objective - 2.6986) < 5e-5"
        )
        label = f"{words}, proven in {run.seconds:.1f} s; MB"
        met.append(judge(label, run.megabytes, "< 2,000", run.megabytes < 2000))
    return met


def against_stockpyl() -> list[bool]:
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import single_stage_system

    periods = 3000
    network = single_stage_system(
        holding_cost=1,
        stockout_cost=9,
        demand_type="P",
        mean=21,
        shipment_lead_time=1,
        policy_type="sS",
        reorder_point=30,
        order_up_to_level=65,
    )
    theirs = periods / timed(simulation, network, periods, rand_seed=1, progress_bar=False)[0]
    problem = {"model": "stochastic", "method": "simulation", "demand": 21, "lead_time": 1}
    problem |= {"holding_cost": 1, "backlog_cost": 9}
    rule = {"reorder_point": 30, "order_up_to": 65}
    met = []
    for words, more in (("the same item", {}), ("with a shelf life of 5", {"shelf_life": 5})):
        search = SimulatedSearch(System(pm.Stochastic.model_validate(problem | more)), 0, None)
        sample = search.sampler.for_report(EVALUATED_PERIODS)
        same_rule = MinMax(search.system, np.array([30.0]), np.array([65.0])).rules
        searching = median(
            timed(measure, search.system, same_rule, sample)[0] for _ in range(REPEATS)
        )
        checking = median(timed(pm.evaluate, problem | more, rule)[0] for _ in range(REPEATS))
        # Only the periods that are measured count, and not the warm-up that is simulated too.
        for whose, seconds in (("the search's", searching), ("evaluate's", checking)):
            ours = EVALUATED_PERIODS / seconds
            label = f"{words}, {whose}: {ours:,.0f} periods a second ÷ stockpyl's {theirs:,.0f}"
            met.append(judge(label, ours / theirs, ">= 500", ours / theirs >= 500))
    return met


def scaling() -> list[bool]:
    met = []
    for share in (0, 0.5, 1):
        base = GROCERY | {"freshest_share": share}
        seconds, _ = seconds_for(base)
        for words, changes, most in (
            ("demand", {"demand": 2000, "demand_sd": 600}, 2),
            ("shelf life", {"shelf_life": 90}, 20),
        ):
            ratio = seconds_for(base | changes)[0] / seconds
            label = f"freshest share {share}, {seconds:.2f} s; ten times the {words}, times as long"
            met.append(judge(label, ratio, f"<= {most}", ratio <= most))
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mdpax", metavar="PYTHON", help="an interpreter that has mdpax and JAX")
    interpreter = parser.parse_args().mdpax
    use_one_core()
    met = largest_proof()
    met += against_mdpax(interpreter) if interpreter else []
    return int(not all([*met, *against_stockpyl(), *scaling()]))


if __name__ == "__main__":
    raise SystemExit(main())
