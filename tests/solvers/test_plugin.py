import pyomo.environ as pyo
import pytest

from pyomo_models import SolverError


@pytest.fixture
def model():
    """Problem 71 of Hock and Schittkowski, whose optimum is 17.0140173."""
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    m.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    m.sphere = pyo.Constraint(expr=sum(x[k] ** 2 for k in x) == 40)
    return m


def solve(model, **keywords):
    return pyo.SolverFactory("ipopt_casadi").solve(model, **keywords)


def test_any_smooth_model_is_solved_with_its_duals(model):
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert pyo.check_optimal_termination(solve(model))
    assert pyo.value(model.cost) == pytest.approx(17.0140173)
    assert model.dual[model.product] == pytest.approx(0.552294, rel=1e-4)


def test_loading_can_wait(model):
    results = solve(model, load_solutions=False)
    assert model.x[1].value == 5
    model.solutions.load_from(results)
    assert pyo.value(model.cost) == pytest.approx(17.0140173)


def test_an_iteration_limit_loads_nothing(model):
    results = solve(model, options={"max_iter": 1})
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert model.x[1].value == 5


def test_a_free_integer_is_refused_by_name(model):
    model.x[2].domain = pyo.Integers
    with pytest.raises(SolverError, match=r"x\[2\]"):
        solve(model)


@pytest.mark.parametrize("function", [abs, pyo.floor])
def test_an_unsupported_expression_is_refused_by_name(model, function):
    model.kink = pyo.Constraint(expr=function(model.x[0]) <= 3)
    with pytest.raises(SolverError, match=function.__name__):
        solve(model)
