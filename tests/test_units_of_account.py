"""No choice of the units of money or of goods changes a plan, for any kind."""

import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from benchmarks.catalogue import catalogue
from benchmarks.draws import chain_problem, joint_order
from benchmarks.schedules import grocers_schedule
from pyomo_models import solve
from pyomo_models.registry import parse
from tests.released.record import group, season

KINDS = {
    "item": lambda seed: catalogue(1, seed)[0],
    "item in steps": lambda seed: catalogue(1, seed)[0] | {"cycle_step": 1 / 365},
    "chain": lambda seed: chain_problem(seed, 2),
    "season": season,
    "schedule": grocers_schedule,
    "schedule with Weibull decay": lambda seed: (
        grocers_schedule(seed) | {"fresh_period": 1, "decay_rate": 0.02}
    ),
    "group": group,
    "joint order": lambda seed: joint_order(seed) | {"items": joint_order(seed)["items"][:4]},
}
FACTORS = st.floats(-6, 6).map(lambda power: 10.0**power)


def restated(problem, money, goods):
    """Multiply each value by the powers of the factors that its declared unit has."""
    model = type(parse(problem))

    def factor(name):
        unit = "units" if name == "quantity" else getattr(model.declared(name), "unit", "")
        top, *below = unit.split("/")
        return (money if top == "money" else goods if top == "units" else 1) / (
            goods if "unit" in below else 1
        )

    def scaled(name, value):
        if isinstance(value, dict):
            return {key: scaled(key, entry) for key, entry in value.items()}
        if isinstance(value, list):
            return [scaled(name, entry) for entry in value]
        return value * factor(name) if value and factor(name) != 1 else value

    if problem.get("model") == "group":
        problem = {"unit_space": 1.0} | problem
    return scaled("", problem)


def decisions(policy, goods):
    """Each order's time and quantity, in the original goods."""
    members = next(
        (policy[key] for key in ("orders", "products", "buyers") if key in policy), [policy]
    )
    names = ("period", "time", "cycle_length", "multiple", "deliveries")
    return [
        figure
        for own in members
        for figure in (
            own.get("order_quantity", 0) / goods,
            *(own.get(name) or 0 for name in names),
        )
    ]


@pytest.mark.parametrize("kind", KINDS)
@given(seed=st.integers(0, 999), money=FACTORS, goods=FACTORS)
@example(seed=1, money=1e-6, goods=1e6)
@example(seed=2, money=1e6, goods=1e-6)
@settings(max_examples=6, phases=[Phase.explicit, Phase.generate])
def test_restating_money_and_goods_changes_no_plan(kind, seed, money, goods):
    problem = KINDS[kind](seed)
    plain, result = solve(problem), solve(restated(problem, money, goods))
    assert result.status == plain.status
    if plain.objective is not None:
        assert result.objective / money == pytest.approx(plain.objective, rel=1e-6)
        assert decisions(result.policy, goods) == pytest.approx(
            decisions(plain.policy, 1), rel=1e-4, abs=1e-6
        )
