"""No part of a hook is ignored. DECAYING orders 579 if it is left alone."""

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

from pyomo_models import SolverError, build, solve
from tests.cases import DECAYING, EOQ


def either(m):
    m.either = Disjunction(expr=[[m.order_quantity <= 300], [m.order_quantity >= 1000]])


def special_set(m):
    m.y = pyo.Var([1, 2], bounds=(0, 1))
    m.one = pyo.SOSConstraint(var=m.y, sos=1)


def special_set_by_suffix(m):
    m.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.sosno[m.own_time] = 1


def complementary(m):
    m.inner = pyo.Block()
    m.inner.pair = Complementarity(expr=complements(m.own_time >= 0, m.order_quantity >= 1000))


def logical(m):
    m.a = pyo.BooleanVar()
    m.rule = pyo.LogicalConstraint(expr=~m.a)


@pytest.mark.parametrize(
    "hook", [either, special_set, special_set_by_suffix, complementary, logical]
)
def test_a_component_that_is_not_translated_is_refused(hook):
    with pytest.raises(SolverError, match="would be ignored"):
        solve(DECAYING, hook=hook, prove=True)
    model = build(DECAYING)
    hook(model)
    with pytest.raises(SolverError, match="would be ignored"):
        pyo.SolverFactory("ipopt_casadi").solve(model)


@pytest.mark.parametrize("solver", ["bonmin", "scip"])
def test_a_disjunction_that_is_turned_into_constraints_is_solved(solver):
    def transformed(m):
        either(m)
        pyo.TransformationFactory("gdp.bigm").apply_to(m, bigM=1e4)

    assert round(solve(DECAYING, solver, hook=transformed).objective, 2) == 3181.88


@pytest.mark.parametrize("solver", ["bonmin", "scip"])
def test_an_integer_variable_stays_whole(solver):
    def in_crates(m):
        m.n = pyo.Var(domain=pyo.PositiveIntegers)
        m.crates = pyo.Constraint(expr=m.order_quantity == 250 * m.n)

    assert solve(DECAYING, solver, hook=in_crates).objective == pytest.approx(2809.969, rel=1e-6)
    with pytest.raises(SolverError, match="relax"):
        solve(DECAYING, hook=in_crates)


def test_a_point_where_a_constraint_is_undefined_shows_nothing():
    def root(m):
        m.root = pyo.Constraint(expr=(m.order_quantity - 1000) ** 0.5 >= 1)

    assert solve(DECAYING, hook=root).objective == pytest.approx(3183.376)
    assert "cannot be evaluated" in solve(DECAYING | {"shelf_life": 0.01}, hook=root).message


def test_a_hook_that_cuts_the_region_in_two_has_both_parts_searched():
    def gap(m):
        m.gap = pyo.Constraint(expr=(m.order_quantity - 100) * (m.order_quantity - 700) >= 0)

    assert solve(EOQ, hook=gap).objective == pytest.approx(8 * 1300 / 700 + 0.225 * 350)


@pytest.mark.parametrize("solver", ["ipopt", "pounce", "scip"])
def test_a_fixed_zero_and_an_infinite_limit_are_no_obstacle(solver):
    def van(m):
        m.z, m.most = pyo.Var(), pyo.Param(mutable=True, initialize=float("inf"))
        m.z.fix(0)
        m.van = pyo.Constraint(expr=m.order_quantity + m.z**0.6 <= 100)
        m.open = pyo.Constraint(expr=m.order_quantity <= m.most)

    assert solve(EOQ, solver, hook=van).objective == pytest.approx(115.25, rel=1e-5)


def test_a_built_model_never_starts_where_it_has_no_slope():
    problem = {"demand": 5e6, "decay_rate": 0.3, "decay_shape": 0.5, "order_cost": 1e10}
    model = build(problem | {"backlog_cost": 300, "impatience": 0.5, "order_quantity": 4e6})
    assert model.own_time.value > 0
    assert pyo.check_optimal_termination(pyo.SolverFactory("ipopt_casadi").solve(model))
    assert pyo.value(model.objective) == pytest.approx(1.0337214e10)
