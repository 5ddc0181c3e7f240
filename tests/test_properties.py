"""Seeded properties of the general model."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.direct_search import best_gains
from benchmarks.draws import general_problem, varied
from pyomo_models import General, evaluate, solve
from pyomo_models.inputs.schema.names import PARAMETERS
from pyomo_models.problems.parameters import declared_name
from tests.cases import CREDIT, PROBLEMS, eoq_cost

_POWERS = {"": 1, "²": 2, "³": 3, "⁴": 4}


def sizes(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


def restated(problem, days, millions):
    """The same problem, with `days` new time units and `millions` new money units to the old."""
    new = dict(problem)
    for name, value in problem.items():
        if type(value) is not float:
            continue
        unit = PARAMETERS[declared_name(name)].unit
        if unit.endswith("^shape"):
            time = -problem.get(name.replace("rate", "shape"), 1)
        else:
            time = -_POWERS[per[1]] if (per := re.search("/time([²³⁴]?)", unit)) else unit == "time"
        money = -1 if "per money" in unit else "money" in unit
        if name.startswith("demand") and name != "demand_growth":
            money += problem.get("price_elasticity", 0)
        new[name] = value * days**time * millions**money
    return new


@pytest.mark.parametrize("seed", [*range(24), 204, 1988])
def test_stock_balances_and_no_policy_found_by_direct_search_is_better(seed):
    problem = General(**general_problem(seed))
    result = solve(problem)
    assert result.status == "optimal"
    stepped = evaluate(problem, result)
    assert stepped.feasible
    assert abs(stepped.balance.unaccounted) <= 1e-6 * stepped.balance.ordered
    assert best_gains([problem], [result], seed)[0] <= 1e-6


def test_the_direct_search_does_beat_a_poor_policy():
    problem = General(**PROBLEMS["general everything"])
    assert best_gains([problem], [solve(problem.changed({"cycle_length": 0.2}))])[0] > 1e-3


@pytest.mark.parametrize("seed", range(30, 42))
@pytest.mark.parametrize(("days", "millions"), [(365, 1), (1, 1e-6)])
def test_other_units_change_only_the_units(seed, days, millions):
    problem = general_problem(seed)
    old, new = solve(problem), solve(restated(problem, days, millions))
    assert new.objective == pytest.approx(old.objective * millions / days, rel=1e-6, abs=0)
    assert new.policy.cycle_length == pytest.approx(old.policy.cycle_length * days, rel=1e-4)
    assert new.policy.order_quantity == pytest.approx(old.policy.order_quantity, rel=1e-4)


@given(st.integers(0, 10**6), st.sampled_from(["capacity", "credit_period"]), st.floats(1.01, 20))
def test_more_capacity_or_longer_credit_never_hurts(seed, name, factor):
    # Own space must be the cheaper, decay included, as it is always filled first.
    problem = varied(CREDIT | {"rented_holding_cost": 8}, seed)
    assert (
        solve(problem | {name: problem[name] * factor}).objective <= solve(problem).objective + 1e-6
    )


@given(sizes(0, 7), sizes(-1, 4), sizes(-2, 2), sizes(-1, 2), st.sampled_from([0, 1e-12]))
def test_without_decay_the_classical_formulas_come_out(demand, order_cost, holding, ratio, decay):
    classical = {"demand": demand, "order_cost": order_cost, "holding_cost": holding}
    problem = classical | {"unit_cost": 5 * holding, "decay_rate": decay}
    plain, short = solve(problem), solve(problem | {"backlog_cost": ratio * holding})
    assert plain.objective == pytest.approx(eoq_cost(**classical), rel=1e-8)
    assert plain.policy.order_quantity == pytest.approx(eoq_cost(**classical) / holding, rel=1e-6)
    assert short.objective == pytest.approx(
        eoq_cost(**classical) * (ratio / (1 + ratio)) ** 0.5, rel=1e-8
    )
