"""Pyomo's own ways to state and fix things work with our solvers and models."""

import math

import pyomo.environ as pyo
import pytest
from pyomo import dae

import pyomo_models as pm
from pyomo_models.study.formula import recover

EOQ = {"demand": 1300, "order_cost": 8, "holding_cost": 0.225}


def decay():
    model = pyo.ConcreteModel()
    model.t = dae.ContinuousSet(bounds=(0, 1))
    model.stock = pyo.Var(model.t)
    model.rate = dae.DerivativeVar(model.stock)
    model.balance = pyo.Constraint(model.t, rule=lambda m, t: m.rate[t] == -100 - m.stock[t])
    model.empty = pyo.Constraint(expr=model.stock[1] == 0)
    model.objective = pyo.Objective(expr=model.stock[0])
    return model


def test_a_dae_model_is_solved_after_collocation_and_refused_before():
    model, solver = decay(), pyo.SolverFactory("ipopt_casadi")
    with pytest.raises(pm.SolverError, match=r"dae\.collocation"):
        solver.solve(model)
    pyo.TransformationFactory("dae.collocation").apply_to(model, nfe=5, ncp=3)
    solver.solve(model)
    assert model.stock[0].value == pytest.approx(100 * (math.e - 1), rel=1e-6)


def test_a_hook_may_fix_a_named_expression():
    result = pm.solve(EOQ, hook=lambda model: model.cycle_length.fix(0.2))
    assert result.objective == pytest.approx(8 / 0.2 + 0.225 * 1300 * 0.1)


def test_a_hook_may_fix_a_schedules_order():
    problem = {"model": "schedule", "forecast": [10, 10], "order_cost": 50, "holding_cost": 1}
    result = pm.solve(problem, hook=lambda model: model.order_quantity[2].fix(4))
    assert [own["order_quantity"] for own in result.policy.orders] == pytest.approx([16, 4])


def test_a_solver_that_refuses_a_model_is_one_row_of_the_comparison(command):
    flags = [
        "--model",
        "cubic-demand",
        "--solver",
        "ipopt",
        "--solver",
        "highs",
        "--format",
        "json",
    ]
    rows = command("solvers", *flags).json
    assert [(row["solver"], row["status"]) for row in rows] == [
        ("ipopt", "optimal"),
        ("highs", "failed"),
    ]


def test_an_input_is_recovered_or_the_failure_is_reported():
    # At T = 0.5 the economic order quantity needs K = h·D·T²/2.
    policy = {"stock_time": 0.5, "own_time": 0.5}
    assert recover(EOQ, policy, ["order_cost"]) == pytest.approx({"order_cost": 36.5625})
    with pytest.raises(ArithmeticError, match="no unit_cost make"):
        recover(EOQ, policy, ["unit_cost"])


def test_a_study_in_the_terminal_shows_the_decisions(command):
    heading = command("sensitivity", "--model", "trade-credit", "--vary", "demand").out.split("\n")[
        0
    ]
    assert "t_r" in heading.split() and "price" not in heading
