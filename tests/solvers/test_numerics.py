"""The numerical methods, against closed forms, NumPy and SciPy."""

import numpy as np
import pytest
from pyomo.core import ConcreteModel, Constraint, NonNegativeReals, Objective, Param, Var
from scipy.optimize import LinearConstraint, minimize

from pyomo_models.solvers.numerics.active_set import QuadraticPrograms, solve_qps
from pyomo_models.solvers.numerics.linear_algebra import eigen, row_maxima, row_sums, solve_each
from pyomo_models.solvers.numerics.projection import is_determined, project
from pyomo_models.solvers.numerics.scaling import scaled
from pyomo_models.solvers.numerics.sqp import solve_sqp
from pyomo_models.solvers.numerics.trust_region import box_around, magnitudes, on_edge
from pyomo_models.solvers.time_limit import Clock
from pyomo_models.solvers.translation.program import Program


@pytest.fixture(autouse=True)
def quiet():
    """The methods compute both branches of each choice, and their caller silences NumPy."""
    with np.errstate(all="ignore"):
        yield


def definite(rng, count, size):
    factors = rng.normal(size=(count, size, size))
    return factors @ factors.transpose(0, 2, 1) + 0.1 * np.eye(size)


def instances(objective, relation, data, upper=np.inf):
    """A program in x and y with one parameter a, and a row for each value of it."""
    m = ConcreteModel()
    m.x, m.y = Var(domain=NonNegativeReals), Var(domain=NonNegativeReals)
    m.a = Param(mutable=True, initialize=1.0)
    m.objective, m.rule = Objective(expr=objective(m)), Constraint(expr=relation(m))
    program, ones = Program(m), np.ones((len(data), 2))
    assert program.variable_names == ["x", "y"]
    return program, program.with_data(np.array(data)[:, None], 0 * ones, upper * ones, ones)


@pytest.mark.parametrize("size", [1, 2, 3, 8])
def test_the_linear_algebra_agrees_with_numpy(size):
    rng = np.random.default_rng(size)
    matrices, right = definite(rng, 20, size), rng.normal(size=(20, size))
    expected = np.linalg.solve(matrices, right[:, :, None])[:, :, 0]
    assert solve_each(matrices, right) == pytest.approx(expected)
    values, vectors = eigen(matrices)
    assert np.sort(values) == pytest.approx(np.linalg.eigvalsh(matrices))
    assert matrices @ vectors == pytest.approx(vectors * values[:, None, :])
    assert row_sums(right) == pytest.approx(right.sum(axis=1))
    assert row_maxima(right) == pytest.approx(np.maximum(right.max(axis=1), 0))


def test_quadratic_programs_agree_with_scipy():
    rng, count, size = np.random.default_rng(0), 30, 3
    gradients, hessians = rng.normal(size=(count, size)), definite(rng, count, size) / 10
    normals = np.hstack([np.tile(np.eye(size), (count, 1, 1)), rng.normal(size=(count, 2, size))])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    low, high = -rng.uniform(0.1, 1, (count, 5)), rng.uniform(0.1, 1, (count, 5))
    found = solve_qps(QuadraticPrograms(gradients, hessians, normals, low, high), 0 * low)
    assert found.is_solved.all() and found.is_convex.all() and found.active.any()
    for k in range(count):
        best = minimize(
            lambda d, g=gradients[k], h=hessians[k]: g @ d + d @ h @ d / 2,
            np.zeros(size),
            constraints=LinearConstraint(normals[k], low[k], high[k]),
            tol=1e-14,
        )
        assert found.step[k] == pytest.approx(best.x, abs=1e-5)


def test_a_saddle_is_not_called_convex():
    bounds = np.ones((1, 2))
    saddle = QuadraticPrograms(
        0 * bounds, np.diag([1.0, -1.0])[None], np.eye(2)[None], -bounds, bounds
    )
    assert not solve_qps(saddle, 0 * bounds).is_convex[0]


def test_sqp_finds_the_lagrange_solution_at_any_scale():
    # Minimising 1/x + 4/y with x + y ≤ a gives x = a/3, y = 2a/3 and the multiplier 9/a².
    a = np.array([1e-3, 1.0, 50.0, 1e4])
    program, rows = instances(lambda m: 1 / m.x + 4 / m.y, lambda m: m.x + m.y <= m.a, a)
    found = solve_sqp(program, rows, np.outer(a, [0.01, 0.001]), Clock())
    assert found.converged.all()
    assert found.points == pytest.approx(np.outer(a, [1 / 3, 2 / 3]), rel=1e-9)
    assert found.multipliers.constraints[:, 0] == pytest.approx(9 / a**2, rel=1e-5)


def test_sqp_lands_exactly_on_a_bound():
    program, rows = instances(lambda m: m.x + (m.y - 2) ** 2, lambda m: m.x + m.y <= m.a, [9.0])
    found = solve_sqp(program, rows, np.ones((1, 2)), Clock())
    assert found.converged[0] and found.points[0].tolist() == [0.0, pytest.approx(2)]


def test_sqp_does_not_converge_at_a_maximum():
    program, rows = instances(
        lambda m: -((m.x - 1) ** 2) - (m.y - 1) ** 2, lambda m: m.x + m.y <= m.a, [9.0]
    )
    assert not solve_sqp(program, rows, np.ones((1, 2)), Clock()).converged[0]


def test_a_projection_reaches_a_curve_or_reports_its_miss():
    a = np.array([1e-8, 3.0, 1e5, 8e6])
    program, rows = instances(lambda m: m.x + m.y, lambda m: m.x * m.y**2 == m.a, a, upper=100)
    points, violation = project(program, rows, rows.nominal)
    assert (points[:, 0] * points[:, 1] ** 2)[:3] == pytest.approx(a[:3], rel=1e-11)
    # The bounds allow at most 100³, an eighth of the last value.
    assert violation == pytest.approx([0, 0, 0, np.log(8)], abs=1e-11)


def test_an_equation_determines_a_point_only_with_the_other_variable_fixed():
    program, rows = instances(lambda m: m.x + m.y, lambda m: m.x * m.y == m.a, [1.0])
    fixed = rows.holding(np.array([True, False]), rows.nominal)
    assert [is_determined(program, r, rows.nominal)[0] for r in (rows, fixed)] == [False, True]


def test_the_objectives_scale_is_its_change_and_not_its_size():
    program, rows = instances(lambda m: 1e5 + 3 * m.x + 12 * m.y, lambda m: m.x + m.y <= m.a, [9.0])
    found = scaled(program, rows, rows.nominal, rows.nominal)
    assert (found.objective_scale[0], found.scale[0].tolist()) == (3, [1, 0.5])


def test_a_trust_region_stays_within_the_bounds():
    program, rows = instances(lambda m: m.x + m.y, lambda m: m.x + m.y <= m.a, [9.0], upper=4)
    x = np.array([[1.0, 2.0]])
    box = box_around(program, rows, x, x, 3)
    assert box.upper.tolist() == [[3, 4]]
    assert on_edge(np.array([[3.0, 1.0], [1.0, 4.0]]), x, box, rows).tolist() == [True, False]
    assert magnitudes(np.array([0.0, -5.0]), np.array([2.0, 2.0])).tolist() == [2, 5]
