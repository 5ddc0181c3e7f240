"""Cycles in whole steps, and average orders of at least one pack."""

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_models import build, evaluate, solve

MILK = {"time_unit": "day", "demand": 25, "order_cost": 9, "unit_cost": 2, "holding_cost": 0.04}


def cost_at(cycle, item, write_off_to=0.0):
    """The closed form for a constant decay, with the order raised to `write_off_to`."""
    rate, demand = item.get("decay_rate", 1e-9), item["demand"]
    needed = demand * np.expm1(rate * cycle) / rate
    held = (needed - demand * cycle) / rate if "decay_rate" in item else demand * cycle**2 / 2
    wasted = np.maximum(needed, write_off_to) - demand * cycle
    return (item["order_cost"] + item["holding_cost"] * held + item["unit_cost"] * wasted) / cycle


@pytest.mark.parametrize("keywords", [{}, {"prove": True}, {"solver": "bonmin"}])
@pytest.mark.parametrize(("step", "days"), [("1 day", 1), ("1 week", 7), ("12 hours", 0.5)])
def test_the_cycle_is_the_best_whole_multiple(step, days, keywords):
    item = MILK | {"decay_rate": 0.01}
    cycles = days * np.arange(1, 40)
    result = solve(item | {"cycle_step": step}, **keywords)
    assert result.policy.cycle_length == pytest.approx(cycles[cost_at(cycles, item).argmin()])
    assert result.objective == pytest.approx(cost_at(cycles, item).min())


def test_an_order_is_an_average_of_at_least_one_pack():
    result = solve(MILK | {"cycle_step": 1, "pack_size": 12})
    assert (result.policy.order_quantity, result.policy.packs) == pytest.approx((100, 100 / 12))
    large = solve(MILK | {"cycle_step": 1, "pack_size": 170})
    assert (large.policy.cycle_length, large.warnings) == (7, [])


def test_what_one_pack_cannot_sell_in_time_is_written_off():
    item = MILK | {"cycle_step": 1, "pack_size": 170, "shelf_life": 5.5}
    result = solve(item)
    assert (result.policy.cycle_length, result.policy.written_off) == (5, pytest.approx(45))
    assert result.objective == pytest.approx(cost_at(5, MILK, 170))
    assert "One pack of 170 cannot all be sold in time" in result.warnings[0]
    assert evaluate(item, {"cycle_length": 5}).objective == pytest.approx(result.objective)


@pytest.mark.parametrize(
    ("policy", "violation"),
    [
        ({"cycle_length": 4.5}, "no multiple of cycle_step"),
        ({"cycle_length": 4, "order_quantity": 150}, "more than one pack is written off"),
    ],
)
def test_the_checker_follows_the_rules(policy, violation):
    (found,) = evaluate(MILK | {"cycle_step": 1, "pack_size": 12}, policy).violations
    assert violation in found


@pytest.mark.parametrize("term", [{"shelf_life": 5}, {"max_cycle_length": 6}, {"cycle_length": 10}])
def test_a_step_that_no_cycle_can_keep_is_named(term):
    result = solve(MILK | {"cycle_step": 7} | term)
    assert result.status == "infeasible"
    assert "cycle_step = 7" in result.message and next(iter(term)) in result.message


def test_the_built_model_counts_steps():
    model = build(MILK | {"cycle_step": 2})
    assert (model.steps.is_integer(), pyo.value(model.steps)) == (True, 2)


def test_items_under_a_limit_each_keep_to_the_step():
    items = [MILK | {"demand": 25}, MILK | {"demand": 7, "order_cost": 30}]
    first, second = np.meshgrid(np.arange(1, 30), np.arange(1, 30))
    costs = cost_at(first, items[0]) + cost_at(second, items[1])
    result = solve({"model": "group", "items": items, "cycle_step": 1, "space_limit": 140})
    assert result.objective == pytest.approx(costs[25 * first + 7 * second <= 140].min())


def test_the_advice_is_in_whole_days_and_packs(command, saved):
    ran = command("solve", saved(MILK | {"cycle_step": 1, "pack_size": 12}))
    assert ("Order 8 or 9 packs (100 units on average) every 4 days." in ran.out, ran.err) == (
        True,
        "",
    )


@pytest.mark.parametrize(
    ("changes", "hints"),
    [({}, 1), ({"time_unit": None}, 0), ({"order_cost": 900}, 0), ({"shelf_life": 4}, 0)],
)
def test_a_short_broken_cycle_gets_one_hint(command, saved, changes, hints):
    ran = command("solve", saved([MILK | changes] * 3))
    assert (ran.out + ran.err).count("give cycle_step") == hints
