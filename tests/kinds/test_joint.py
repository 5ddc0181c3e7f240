"""Joint deliveries, with packs, limits and steps."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import LinearConstraint, milp

from benchmarks.catalogue import catalogue
from benchmarks.draws import joint_order
from pyomo_models import build, evaluate, plots, solve
from tests.cases import FAULTS


def best_at(group, cycle):
    """The least cost at one base cycle, by closed forms and a MILP over the multiples."""
    options = []
    for number, item in enumerate(group["items"]):
        rate, demand, listed = item.get("decay_rate"), item["demand"], item["unit_cost"]
        for time in cycle * np.arange(1, item["shelf_life"] / cycle + 1e-9):
            needed = demand * math.expm1(rate * time) / rate if rate else demand * time
            held = (needed - demand * time) / rate if rate else demand * time**2 / 2
            quantity = max(needed, item.get("pack_size", 0))
            paid = (
                item["break_1_unit_cost"]
                if quantity >= item.get("break_1_quantity", 1e9)
                else listed
            )
            cost = item["order_cost"] + paid * (0.0007 * held + quantity) - listed * demand * time
            if quantity >= item.get("min_order", 0):
                options.append((number, cost / time, needed * item["unit_space"], paid * quantity))
    owners, costs, *uses = np.array(options).T
    one_each = LinearConstraint(owners == np.arange(len(group["items"]))[:, None], 1, 1)
    limits = [group.get(name, np.inf) for name in ("space_limit", "budget")]
    found = milp(costs, constraints=[one_each, LinearConstraint(uses, ub=limits)], integrality=1)
    return found.fun + group["joint_order_cost"] / cycle if found.success else math.inf


@pytest.mark.parametrize(
    ("name", "changes", "objective", "cycle"),
    [
        ("joint-pack", {}, 17.12, 5),
        ("joint-fixed-cycle", {}, 18.002, 3),
        ("joint-whole-days", {"cycle_step": "1 day"}, 65.5862, 4),
    ],
)
def test_reference_values(name, changes, objective, cycle):
    problem = FAULTS[name] | changes
    result = solve(problem)
    assert (result.status, result.policy.cycle_length) == ("optimal", pytest.approx(cycle))
    assert round(result.objective, len(str(objective)) - 3) == objective
    assert evaluate(problem, result).violations == []
    assert pyo.value(build(problem).objective) == pytest.approx(result.objective)
    assert solve(problem, "bonmin").objective == pytest.approx(result.objective)


def test_a_fixed_quantity_fixes_the_base_cycle_too():
    first, second = FAULTS["joint-fixed-cycle"]["items"]
    sized = {**first, "cycle_length": None, "order_quantity": 40 * math.expm1(0.06) / 0.02}
    result = solve(FAULTS["joint-fixed-cycle"] | {"items": [sized, second]})
    assert result.objective == pytest.approx(18.002, abs=5e-4)


@pytest.mark.parametrize(("cycles", "base"), [((3, 4.5), 1.5), ((3, math.pi), None)])
def test_two_fixed_cycles_need_a_common_measure(cycles, base):
    items = [{"demand": 9, "cycle_length": cycle} for cycle in cycles]
    result = solve({"model": "group", "joint_order_cost": 5, "holding_cost": 1, "items": items})
    assert result.policy.get("cycle_length") == (base and pytest.approx(base))


def test_todays_orders_share_the_truck():
    result = solve(FAULTS["joint-saving"])
    assert (round(result.current_objective, 4), round(result.saving, 3)) == (16.7022, 1.276)


def test_an_order_is_at_least_one_pack():
    result = solve(FAULTS["joint-pack"])
    slow = result.policy.products[1]
    assert (slow.order_quantity, slow.written_off) == pytest.approx((12, 7))
    assert "For 'c': One pack of 12 cannot all be sold in time" in " ".join(result.warnings)


def test_a_shadow_price_is_what_solving_again_shows():
    problem = FAULTS["joint-shadow"]
    result, roomier = solve(problem), solve(problem | {"space_limit": 916})
    price = result.policy.shadow_prices.space_limit
    assert price == pytest.approx(result.objective - roomier.objective, rel=0.01)
    assert price == pytest.approx(0.018, abs=0.001)


def test_sixty_items_under_two_limits():
    problem = FAULTS["joint-limit"]
    loose = [{**item, "pack_size": None} for item in problem["items"]]
    assert solve(problem | {"items": loose}).objective <= 132.575
    # With at least one pack of each item, the MILP finds 143.74 at T = 1.55.
    result = solve(problem)
    assert result.objective * (1 - result.gap) <= 143.74 and result.objective <= 1.005 * 143.74


@pytest.mark.parametrize("seed", [1, 4, 7, 8, 15, 28, 50, 52])
def test_no_base_cycle_has_a_better_plan(seed):
    group = joint_order(seed)
    result = solve(group)
    cycles = result.policy.cycle_length * 1.04 ** np.arange(-10.5, 11)
    assert result.objective <= min(best_at(group, cycle) for cycle in cycles) + 1e-6
    stepped = solve(group | {"cycle_step": 0.5})
    assert stepped.objective == pytest.approx(min(best_at(group, k / 2) for k in range(1, 15)))


def test_steps_must_agree():
    items = [{"demand": 9, "cycle_step": step} for step in (1, 7)]
    result = solve({"model": "group", "joint_order_cost": 5, "holding_cost": 1, "items": items})
    assert (result.status, "it is the truck's" in result.message) == ("invalid", True)


@pytest.mark.parametrize("shared", [{"joint_order_cost": 50}, {"space_limit": 150}])
def test_an_item_with_no_demand_needs_no_order(shared, command, saved):
    busy = {
        "model": "group",
        "order_cost": 50,
        "holding_cost": 2,
        "items": [{"demand": 900}],
    } | shared
    problem = busy | {"items": [{"name": "idle", "demand": 0}, {"demand": 900}]}
    result = solve(problem)
    assert result.objective == pytest.approx(solve(busy).objective)
    assert result.policy.products[0].order_quantity == 0
    assert evaluate(problem, result).objective == pytest.approx(result.objective)
    assert plots.plot_stock(problem, result).axes
    assert "Order nothing of idle." in command("solve", saved(problem)).out
    assert solve(busy | {"items": [{"demand": 0}]}).objective == 0


def test_an_item_whose_cost_has_a_kink_in_its_cycle():
    """Beyond its shelf life an item runs short.

    The value is from 19edaae's search, with no tables.
    """
    items = [item | {"pack_size": None, "current_order_quantity": None} for item in catalogue(5, 3)]
    result = solve({"model": "group", "items": items, "joint_order_cost": 300})
    assert (result.status, result.objective) == ("optimal", pytest.approx(76478.23554))
    stepped = solve(
        {"model": "group", "items": items, "joint_order_cost": 300, "cycle_step": 0.004}
    )
    assert result.objective < stepped.objective < 1.01 * result.objective
