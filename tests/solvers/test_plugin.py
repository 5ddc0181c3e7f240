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


@pytest.fixture
def square():
    m = pyo.ConcreteModel()
    m.x, m.z = pyo.Var(initialize=1), pyo.Var()
    m.cost, m.dual = pyo.Objective(expr=m.x**2), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.mark.parametrize("domain", [pyo.Integers, pyo.NonNegativeIntegers, pyo.RangeSet(0, 1, 0.5)])
def test_no_discrete_variable_is_relaxed(square, domain):
    square.x.domain = domain
    with pytest.raises(SolverError, match=" x"):
        solve(square)


@pytest.mark.parametrize(
    ("relation", "dual"),
    [
        (lambda m: m.x >= m.z, -10),  # Pyomo's body is z - x
        (lambda m: m.x >= 5, 10),
        (lambda m: m.z == m.x, -10),
        (lambda m: pyo.inequality(5, m.x, 7), 10),
        (lambda m: m.x <= -5, -10),
    ],
)
@pytest.mark.parametrize("loads", [True, False])
def test_duals_have_the_sign_of_pyomos_body(square, relation, dual, loads):
    square.z.fix(5)
    square.row = pyo.Constraint(rule=relation)
    results = solve(square, load_solutions=loads, symbolic_solver_labels=True)
    if not loads:
        square.solutions.load_from(results)
    assert square.dual[square.row] == pytest.approx(dual)


@pytest.mark.parametrize(("bounds", "lower", "upper"), [((2, 9), 4, 0), ((-9, -2), 0, -4)])
def test_bound_multipliers_fill_ipopts_suffixes(square, bounds, lower, upper):
    square.x.bounds = bounds
    square.ipopt_zL_out, square.ipopt_zU_out = (
        pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in "LU"
    )
    solve(square)
    found = square.ipopt_zL_out[square.x], square.ipopt_zU_out[square.x]
    assert found == pytest.approx((lower, upper), abs=1e-6)


@pytest.mark.parametrize("hold", [lambda z: z.fix(0), lambda z: setattr(z, "bounds", (0, 0))])
def test_a_fixed_zero_and_an_infinite_limit_are_no_obstacle(square, hold):
    hold(square.z)
    square.most = pyo.Param(mutable=True, initialize=float("inf"))
    square.row = pyo.Constraint(expr=square.x >= 3 + square.z**0.6)
    square.open = pyo.Constraint(expr=square.x <= square.most)
    assert pyo.check_optimal_termination(solve(square))
    assert square.x.value == pytest.approx(3)


def test_what_cannot_be_solved_gives_a_status_or_a_refusal(square):
    square.x.bounds = (2, 1)
    assert solve(square).solver.termination_condition == pyo.TerminationCondition.infeasible
    square.x.bounds = (1, 2)
    square.z.fix(0)
    square.cost.expr += pyo.log(square.z)
    assert solve(square).solver.termination_condition == pyo.TerminationCondition.error
    square.cost.expr = pyo.Expr_if(square.x >= 1, square.x, 0)
    with pytest.raises(SolverError, match="Expr_if"):
        solve(square)
