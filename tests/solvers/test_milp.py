"""The boundary that every MILP goes through."""

import signal
import threading
from dataclasses import dataclass
from random import Random

import highspy
import numpy as np
import pytest
from pyomo.core import Binary, ConcreteModel, ConstraintList, NonNegativeReals, Objective, Var

from pyomo_models import solve
from pyomo_models.solvers import interrupts
from pyomo_models.solvers.backends.highs import Highs
from pyomo_models.solvers.backends.interface import Backend, Effort, MilpSolution, ModelClass
from pyomo_models.solvers.milp import solve_milp
from pyomo_models.solvers.selection import SolverChoice
from pyomo_models.solvers.termination import CONVERGED, OUT_OF_TIME, StopReason
from pyomo_models.solvers.time_limit import Clock
from tests.own_models import lot, solved


def fixed_charge(goods=1.0, money=1.0, demand=10):
    """Two sources of 8 and 20 units. The first alone is too small, so the best cost is 9 + 20."""
    m = ConcreteModel()
    m.x, m.y = Var([0, 1], domain=NonNegativeReals), Var([0, 1], domain=Binary)
    m.rules = ConstraintList()
    m.rules.add(m.x[0] + m.x[1] == demand * goods)
    m.rules.add(m.x[0] <= 8 * goods * m.y[0])
    m.rules.add(m.x[1] <= 20 * goods * m.y[1])
    m.cost = Objective(expr=money * (9 * m.y[0] + 9 * m.y[1] + (m.x[0] + 2 * m.x[1]) / goods))
    return m


def market_split():
    """A small model that takes any branch and bound very long, but has obvious feasible points."""
    rng, m = Random(0), ConcreteModel()
    m.x, m.miss = Var(range(60), domain=Binary), Var(range(7), domain=NonNegativeReals)
    m.rules = ConstraintList()
    for row in range(7):
        weights = [rng.randrange(100) for _ in m.x]
        m.rules.add(
            sum(w * m.x[k] for k, w in enumerate(weights)) + m.miss[row] == sum(weights) // 2
        )
    m.cost = Objective(expr=sum(m.miss.values()))
    return m


@dataclass
class Scripted(Backend):
    answer: MilpSolution = None

    def solve_milp(self, matrix, effort, seconds):
        return self.answer


@pytest.mark.parametrize("name", ["highs", "scip", "pyomo:appsi_highs"])
@pytest.mark.parametrize(
    ("goods", "money"), [(1, 1), (1e-9, 1), (1, 1e-9), (1e9, 1e-9), (1e9, 1e9)]
)
def test_no_unit_changes_the_answer(name, goods, money):
    model = fixed_charge(goods, money)
    outcome = solve_milp(model, SolverChoice(name).backend(ModelClass.MILP), Effort())
    assert [model.x[0]() / goods, model.x[1]() / goods] == pytest.approx([0, 10])
    assert outcome.bound / money == pytest.approx(29)


def test_infeasible_is_told_from_failed():
    assert solve_milp(fixed_charge(demand=29), Highs(), Effort()).is_infeasible
    stopped = solve_milp(fixed_charge(), Scripted("", answer=MilpSolution(OUT_OF_TIME)), Effort())
    assert not (stopped.has_point or stopped.is_infeasible)


def test_a_point_that_breaks_the_model_is_never_loaded():
    model = fixed_charge()
    outcome = solve_milp(
        model, Scripted("", answer=MilpSolution(CONVERGED, 0, np.zeros(4))), Effort()
    )
    assert (outcome.termination.reason, outcome.has_point) == (StopReason.OUTSIDE, False)
    assert model.x[0].value is None


@pytest.mark.parametrize("name", ["highs", "scip", "pyomo:appsi_highs"])
def test_the_incumbent_is_kept_at_a_time_limit(name):
    model, backend = market_split(), SolverChoice(name).backend(ModelClass.MILP, Clock(0.5))
    backend.clock.start()
    outcome = solve_milp(model, backend, Effort())
    assert outcome.has_point and not outcome.termination.converged
    assert outcome.bound < model.cost()


def test_ctrl_c_stops_highs(usual_ctrl_c):
    # HiGHS has no time limit here, so the test ends only if it is interrupted.
    model = market_split()
    with pytest.raises(KeyboardInterrupt), interrupts.deferred():
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        solve_milp(model, Highs(), Effort())


def test_our_runs_and_the_users_may_have_different_numbers_of_threads():
    def users_run():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addVariable(lb=1, obj=1)
        return highs.run().name

    assert users_run() == "kOk"
    for backend in (Highs(), Highs(options={"threads": 3})):
        assert solve_milp(fixed_charge(), backend, Effort()).bound == pytest.approx(29)
    # A model file's conditions are ordered by linear programmes.
    assert solved(lot(goal="K/T + D*max(T, 0.123) + D*max(T, 0.456)")).status == "optimal"
    assert users_run() == "kOk"
    highspy.Highs.resetGlobalScheduler(True)


def test_a_log_files_name_keeps_its_case(tmp_path):
    options = {
        "log_file": str(tmp_path / "Run.LOG"),
        "output_flag": "True",
        "log_to_console": "False",
    }
    problem = {"model": "schedule", "forecast": [5, 7], "order_cost": 3, "pack_size": 4}
    assert solve(problem, "highs", solver_options=options).status == "optimal"
    assert [path.name for path in tmp_path.iterdir()] == ["Run.LOG"]
