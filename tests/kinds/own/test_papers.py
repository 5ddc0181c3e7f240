"""Each paper's model file against its built-in model, which shares no formula with it."""

from random import Random

import pandas as pd
import pytest

import pyomo_models as pm
from benchmarks.draws import trade_credit_problem
from pyomo_models.api import solve_all
from pyomo_models.bundled import DATA, example_problem
from pyomo_models.engine.settings import Settings

#: For each paper, some of its file's symbols with the names of the built-in parameters.
NAMES = {
    "trade-credit": "A1 demand, lambda demand_growth, P price, A order_cost, C unit_cost, "
    "w capacity, ho holding_cost, gamma decay_rate, hr rented_holding_cost, "
    "beta rented_decay_rate, M credit_period, Ic interest_charged, Ie interest_earned",
    "pricing": "a demand, A order_cost, C unit_cost, h holding_cost, alpha holding_cost_linear, "
    "theta decay_linear, C1 backlog_cost",
    "lead-time": "a demand, p price, b price_elasticity, A order_cost, c unit_cost, w capacity, "
    "ho holding_cost, alpha decay_rate, hr rented_holding_cost, beta rented_decay_rate, "
    "s backlog_cost, L lead_time, T cycle_length",
    "cubic-demand": "a demand, d demand_cubic, p price, K order_cost, C unit_cost, q capacity, "
    "alpha decay_rate, beta rented_decay_rate, a2 rented_holding_cost, Cs backlog_cost",
    "vendor-buyers": "P production_rate, csv setup_cost, pv vendor_unit_cost, "
    "hv vendor_holding_rate, alpha decay_rate",
}


def both(paper, problems):
    names = dict(pair.split() for pair in NAMES[paper].split(", "))
    rows = [{symbol: one[name] for symbol, name in names.items()} for one in problems]
    ours = pm.solve_many(pd.DataFrame(rows), model=DATA / "models" / f"{paper}.toml")
    assert set(ours.status) == {"optimal"}
    expected = [result.objective for result in solve_all(problems, Settings())]
    assert ours.objective.tolist() == pytest.approx(expected, rel=1e-6)
    return ours


@pytest.mark.parametrize("paper", NAMES)
def test_a_papers_file_agrees_with_its_built_in_model(paper):
    example, rng = example_problem(paper), Random(0)
    example.pop("rented_empty_time", None)
    moved = [pair.split()[1] for pair in NAMES[paper].split(", ")]
    near = [example | {n: example[n] * rng.uniform(0.9, 1.1) for n in moved} for _ in range(2)]
    both(paper, [example, *near])


def test_the_lead_time_file_agrees_where_space_is_rented():
    example = example_problem("lead-time") | {"capacity": 5, "rented_empty_time": None}
    assert both("lead-time", [example])["case"].tolist() == ["renting"]


def test_two_warehouses_agree_in_every_ordering_of_their_events():
    plan = both("trade-credit", [trade_credit_problem(seed) for seed in range(200)])
    assert set(plan.region) == {
        *("own_only: T <= M", "own_only: M <= T", "renting: T <= M"),
        *("renting: M <= T, tw <= M", "renting: M <= T, M <= tw"),
    }
