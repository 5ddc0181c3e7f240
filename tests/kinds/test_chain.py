import pytest

from benchmarks.chains import agree, best_neighbour
from benchmarks.draws import chain_problem
from pyomo_models import solve
from pyomo_models.kinds.chain import branching
from tests.cases import CHAIN, OPTIMA, assert_matches


@pytest.mark.parametrize(
    ("seed", "buyers", "most"), [*((s, 2, 6) for s in range(6)), (6, 3, 4), (7, 3, 4), (8, 4, 3)]
)
def test_the_fast_search_equals_enumeration(seed, buyers, most):
    chain = chain_problem(seed, buyers, most)
    fast = solve(chain)
    assert fast.deliveries_proven
    assert agree(fast, solve(chain, search="exhaustive"))


def test_no_single_count_improves_a_larger_chain():
    chain = chain_problem(3, 6)
    result = solve(chain)
    assert result.deliveries_proven
    assert best_neighbour(chain, result) > result.objective


@pytest.mark.parametrize("search", ["fast", "exhaustive"])
def test_counts_go_as_high_as_they_need_to(search):
    """Without decay or shortage, n deliveries cost √(2·(K + n·A)·(vendor's + buyer's/n))."""
    chain = {"model": "vendor-buyers", "production_rate": 2000, "setup_cost": 9000}
    chain |= {"vendor_unit_cost": 1, "vendor_holding_rate": 0.2}
    chain["buyers"] = [{"demand": 1000, "order_cost": 10, "unit_cost": 5, "holding_rate": 0.2}]
    costs = {n: (2 * (9000 + 10 * n) * (0.2 * 500 + 1000 / n)) ** 0.5 for n in range(1, 300)}
    result = solve(chain, search=search)
    assert result.policy.deliveries == [min(costs, key=costs.get)] == [95]
    assert result.objective == pytest.approx(min(costs.values()))


def test_a_search_that_is_cut_short_gives_its_gap(monkeypatch):
    monkeypatch.setattr(branching, "_MOST_BOXES", 1)
    result = solve(CHAIN | {"max_deliveries": None})
    assert result.deliveries_proven is False
    assert 0 < result.deliveries_gap <= 1
    assert "not proven" in result.warnings[0]


def test_the_enumeration_holds_every_vector():
    table = solve(CHAIN, enumeration=True).enumeration
    best = min(table, key=lambda row: row.total)
    assert len(table) == 100
    assert best.deliveries == OPTIMA[CHAIN["name"]]["deliveries"]
    assert all(row.total == pytest.approx(row.buyers_cost + row.vendor_cost) for row in table)


def test_bonmin_takes_a_chain_whole():
    assert_matches(solve(CHAIN, "bonmin", search="whole"), CHAIN["name"])


def test_scip_takes_a_chain_whole():
    buyers = [{"demand": 4000}, {"demand": 8000}]
    simple = CHAIN | {"decay_rate": 0, "backlog_cost": None, "buyers": buyers}
    whole, enumerated = solve(simple, "scip"), solve(simple, search="exhaustive")
    assert whole.proof == "global"
    assert whole.objective == pytest.approx(enumerated.objective, rel=1e-4)


@pytest.mark.parametrize("coordination", ["integrated", "independent"])
def test_a_chain_that_is_assembled_equals_one_that_is_translated_whole(coordination):
    chain = chain_problem(2, 8) | {"coordination": coordination}
    assembled = solve(chain)
    counted = zip(chain["buyers"], assembled.policy.deliveries, strict=True)
    fixed = chain | {"buyers": [buyer | {"deliveries": count} for buyer, count in counted]}
    assert assembled.deliveries_proven
    assert assembled.objective == pytest.approx(
        solve(fixed, hook=change_nothing).objective, rel=1e-8
    )


def change_nothing(model):
    """Any hook has the chain translated whole."""


def test_many_equal_buyers_cost_what_the_closed_form_says():
    chain = {"model": "vendor-buyers", "production_rate": 400_000, "setup_cost": 9000}
    chain |= {"vendor_unit_cost": 1, "vendor_holding_rate": 0.2}
    chain["buyers"] = [
        {"demand": 1000, "order_cost": 10, "unit_cost": 5, "holding_rate": 0.2}
    ] * 200
    costs = {n: (2 * (9000 + 2000 * n) * (20_000 + 200_000 / n)) ** 0.5 for n in range(1, 50)}
    result = solve(chain)
    assert set(result.policy.deliveries) == {min(costs, key=costs.get)}
    assert (result.objective, result.deliveries_proven) == (
        pytest.approx(min(costs.values())),
        True,
    )


def test_an_enumeration_that_would_never_end_is_refused():
    result = solve(chain_problem(1, 8, 10), search="exhaustive")
    assert result.status == "invalid"
    assert "fast search" in result.message
