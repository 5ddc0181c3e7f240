"""The compiled parts, each against SciPy or against the other simulation."""

import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pyomo_models as pm
from benchmarks.mixed_chain import write_chain
from benchmarks.uncertain_draws import draw
from pyomo_models.checker.ordering import PeriodFlows
from pyomo_models.kinds.stochastic.check_customers import Customers, customers
from pyomo_models.kinds.stochastic.check_replay import Replay
from pyomo_models.kinds.stochastic.compiling import compiled
from pyomo_models.kinds.stochastic.cycles import plan_cycles
from pyomo_models.kinds.stochastic.simulated.age_family import AgeFamily
from pyomo_models.kinds.stochastic.simulated.demand_table import expected_shortages, tabulate
from pyomo_models.kinds.stochastic.simulated.paths import simulate
from pyomo_models.kinds.stochastic.simulated.sampling import Sampler
from pyomo_models.kinds.stochastic.simulated.spoilage import draw_spoiled
from pyomo_models.kinds.stochastic.system import System

ONE_DAY = {"periods": 1, "unit_cost": 1, "price": 2, "shelf_life": 1}
DRAWS = 40_000
#: A mean, a deviation and the distribution that they stand for. The last two are too wide to list.
COUNTS = [
    (0.02, None, stats.poisson(0.02)),
    (7.3, None, stats.poisson(7.3)),
    (900, None, stats.poisson(900)),
    (0.5, 2, stats.nbinom(0.25 / 3.5, 0.5 / 4)),
    (120, 35, stats.nbinom(120**2 / (35**2 - 120), 120 / 35**2)),
    (10, 60, stats.nbinom(100 / 3590, 10 / 3600)),
    (1e6, None, stats.poisson(1e6)),
]


def system_of(given):
    return System(pm.Stochastic.model_validate(given))


def sampler_of(system):
    return Sampler(system, plan_cycles(system), seed=0)


def assert_drawn_from(distribution, drawn):
    """By the Dvoretzky-Kiefer-Wolfowitz inequality, right draws fail this once in 10,000 times."""
    values = np.unique(drawn)
    found = np.searchsorted(np.sort(drawn), values, side="right") / len(drawn)
    most = math.sqrt(math.log(2 / 1e-4) / (2 * len(drawn)))
    assert np.abs(found - distribution.cdf(values)).max() < most


@pytest.mark.parametrize(("mean", "sd", "distribution"), COUNTS)
def test_both_simulations_draw_the_stated_demand(mean, sd, distribution):
    system = system_of(ONE_DAY | {"demand": mean, "demand_sd": sd})
    sampler = sampler_of(system)
    for sample in (sampler.for_search(DRAWS), sampler.for_report(DRAWS)):
        assert_drawn_from(distribution, sample.scenario.demand[0])
    checked = customers(system.problem, np.random.default_rng(0), 1, DRAWS)
    assert_drawn_from(distribution, checked.demand[0])


@pytest.mark.parametrize(("mean", "sd", "distribution"), COUNTS[:5])
def test_the_expected_shortage_of_counted_goods_is_exact(mean, sd, distribution):
    table = tabulate(system_of(ONE_DAY | {"demand": mean, "demand_sd": sd}))
    stocks = np.append(distribution.ppf([0.01, 0.5, 0.9, 0.999]), [0.0, 1e7])
    found, units = np.empty(len(stocks)), np.arange(5000)
    expected_shortages(table, 0, True, stocks, found)
    right = np.maximum(units - stocks[:, None], 0) @ distribution.pmf(units)
    assert found == pytest.approx(right, abs=1e-7)


@pytest.mark.parametrize("method", ["quick", "simulation"])
@pytest.mark.parametrize("sd", [0.2, 3, 10])
def test_the_expected_shortage_of_weighed_goods_is_near_the_integral(method, sd):
    weighed = {"demand": 10, "demand_sd": sd, "whole_units": False, "method": method}
    distribution = stats.gamma((10 / sd) ** 2, scale=sd**2 / 10)
    stocks, found = np.append(0.0, distribution.ppf([0.1, 0.5, 0.9, 0.99])), np.empty(5)
    expected_shortages(tabulate(system_of(ONE_DAY | weighed)), 0, False, stocks, found)
    right = [distribution.expect(lambda x, s=s: x - s, lb=s, ub=10 + 40 * sd) for s in stocks]
    assert found == pytest.approx(right, abs=0.005 * sd)


@pytest.mark.parametrize(("units", "chance"), [(1, 0.3), (40, 0.05), (40, 0.9), (1e6, 0.2)])
def test_spoiled_units_are_binomial(units, chance):
    stock, spoiled = np.full(DRAWS, float(units)), np.empty(DRAWS)
    compiled(draw_spoiled)(stock, chance, (1, 2, 3), False, spoiled)
    assert_drawn_from(stats.binom(int(units), chance), spoiled)
    compiled(draw_spoiled)(stock, chance, (1, 2, 3), True, spoiled)
    variance = units * chance * (1 - chance)
    assert spoiled.mean() == pytest.approx(units * chance, abs=4 * math.sqrt(variance / DRAWS))
    assert 0 <= spoiled.min() <= spoiled.max() <= units


LOTS = st.lists(
    st.fixed_dictionaries(
        {"quantity": st.integers(1, 20)},
        optional={"arrives": st.integers(1, 6), "expires": st.integers(-1, 30)},
    ),
    max_size=4,
)


@given(st.integers(0, 10_000), LOTS)
def test_the_search_and_the_checker_agree_on_every_path_of_the_same_customers(seed, lots):
    # Counted goods spoil by chance, which the two draw apart.
    given = draw(seed) | {"lots": lots, "method": "quick"}
    is_decaying = given.get("decay_rate") or given.get("decay_linear")
    system = system_of(given | ({"whole_units": False} if is_decaying else {}))
    family, sample = AgeFamily(system, plan_cycles(system)), sampler_of(system).for_report(100)
    rule, scenario = family.single(family.typical), sample.scenario
    simulate(system, rule, sample)
    freshest = scenario.freshest * bool(system.problem.freshest_share)
    replay = Replay(system.problem, Customers(scenario.demand, freshest), np.random.default_rng(0))
    ledger = np.concatenate([block.copy() for block in replay.run(rule)])
    checked = np.tensordot(scenario.weights, ledger, 1)[: len(PeriodFlows._fields)]
    assert sample.shelves.sums == pytest.approx(checked, rel=1e-7, abs=1e-7)


def test_a_call_with_other_types_is_caught_while_testing():
    with pytest.raises(TypeError, match="is compiled for"):
        spoil = compiled(draw_spoiled)
        spoil(np.ones(2), 0.1, (1, 2, 3), False, np.empty(2))
        spoil(np.ones(2, int), 0.1, (1, 2, 3), False, np.empty(2))


def test_a_plan_depends_on_neither_the_rows_order_nor_its_batch_nor_the_workers(command, tmp_path):
    write_chain(tmp_path, 500)
    files = ["items.csv", "--history", "history.csv", "--stock", "stock.csv", "--by", "store"]

    def plans(*flags):
        ran = command("solve", *files, "--model", "stochastic", "--format", "json", *flags)
        assert ran.status == 0
        return {own["name"]: (own["objective"], own["policy"]) for own in ran.json}

    together = plans()
    header, *rows = (tmp_path / "items.csv").read_text().splitlines()
    (tmp_path / "items.csv").write_text("\n".join([header, *reversed(rows)]))
    assert plans("--jobs", 2) == together
    assert plans("--where", "item=item 7") == {"item 7": together["item 7"]}


def test_only_a_stochastic_problem_loads_the_compiler_and_none_loads_scipys_statistics():
    script = """
import sys, pyomo_models as pm
pm.solve({"demand": 1300, "order_cost": 8, "holding_cost": 0.225})
assert "numba" not in sys.modules
pm.solve({"model": "stochastic", "demand": 5, "shelf_life": 2, "price": 1, "unit_cost": 0.5})
assert "numba" in sys.modules and "scipy.stats" not in sys.modules
from pyomo.common.dependencies import scipy
assert scipy.stats.norm.cdf(0) == 0.5
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_stored_machine_code_runs_without_the_compiler_and_gives_the_same_plan():
    problem = {"model": "stochastic", "method": "quick", "demand": 9, "shelf_life": 4, "price": 1}
    problem |= {"unit_cost": 0.5, "decay_rate": 0.05, "freshest_share": 0.5, "lead_time": 1}
    script = f"""
import sys, numba, pyomo_models as pm
from pyomo_models.kinds.stochastic.compiling import _LAST_TESTED_VERSION
assert pm.solve({problem}).objective == {pm.solve(problem).objective!r}
assert ("numba.np.arraymath" in sys.modules) == (numba.version_info.short > _LAST_TESTED_VERSION)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
