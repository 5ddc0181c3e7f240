"""Random models over random boxes: no sampled point escapes an enclosure or a bound."""

import math
from random import Random

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from pyomo_models.solvers.intervals.arithmetic import Intervals
from pyomo_models.solvers.intervals.branching import BoxSearch
from pyomo_models.solvers.intervals.enclosed import EnclosedProgram
from pyomo_models.solvers.intervals.relaxation import bound_boxes
from pyomo_models.solvers.intervals.simplex import solve_programmes
from pyomo_models.solvers.time_limit import Clock
from pyomo_models.solvers.translation.program import Program

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
BOXES, POINTS = 200, 40


def expression(rng, x, depth):
    if not depth:
        return rng.choice(x) * rng.choice([1, 1, -1, 0.3, 2.5]) + rng.choice([0, 0, 1, -0.7])
    a, b = (expression(rng, x, rng.randrange(depth)) for _ in range(2))
    choices = [a + b, a - b, a * b, a * b, a / b, a * b - a * rng.choice(x), pyo.exp(a), pyo.log(a)]
    choices += [a ** rng.choice([2, 3, -2, 0.5, 1.7, -0.4]), pyo.sin(a), pyo.cos(a), a**b, 2**a]
    return rng.choice(choices)


def translated(model, lower, upper):
    program = Program(model)
    ends = (np.full((1, program.size), float(end)) for end in (lower, upper, 1))
    rows = program.with_data(np.empty((1, 0)), *ends)
    return program, rows, EnclosedProgram(program, rows, {}, Clock())


def random_case(seed):
    rng, draws = Random(seed), np.random.default_rng(seed)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3))
    x = list(model.x.values())
    model.goal = pyo.Objective(expr=expression(rng, x, 4) + sum(x))
    model.limits = pyo.ConstraintList()
    for _ in range(seed % 3):
        model.limits.add(expression(rng, x, 2) + x[0] * x[1] <= rng.uniform(0, 2))
    program, rows, enclosed = translated(model, -1e3, 1e3)
    # Some boxes end at exactly 0, some have 0 in their middle, and some overflow.
    middles = draws.choice([0, 0.5, 1, 2, 300], (BOXES, 3)) * draws.uniform(-0.3, 1, (BOXES, 3))
    radii = 10 ** draws.uniform(-4, 0.5, (BOXES, 1)) * np.ones(3)
    middles = np.where(draws.random((BOXES, 3)) < 0.1, radii, middles)
    shares = draws.uniform(-1.3, 1.3, (BOXES, POINTS, 3)).clip(-1, 1)
    boxes = Intervals(middles - radii, middles + radii)
    points = boxes.middle[:, None] + boxes.radius[:, None] * shares * (1 - 1e-9)
    objective, bodies = program.values(points.reshape(-1, 3), np.empty((BOXES * POINTS, 0)))
    values = objective.reshape(BOXES, POINTS)
    is_feasible = (bodies <= rows.ceiling).all(axis=1) & np.isfinite(bodies).all(axis=1)
    is_feasible = is_feasible.reshape(BOXES, POINTS) & np.isfinite(values)
    return enclosed, boxes, shares * (1 - 1e-9), points, values, is_feasible


@pytest.mark.parametrize("seeds", [range(start, start + 30) for start in (0, 30, 60)])
def test_no_feasible_point_escapes(seeds):
    tried = tight = 0
    for seed in seeds:
        enclosed, boxes, shares, points, values, is_feasible = random_case(seed)
        even = np.full((BOXES, 3), 1 / 3)
        # The sampled values are rounded too.
        noise = 1e-9 * (1 + np.abs(values))
        planes = enclosed.planes(boxes, even)
        on_plane = planes.centre[:, :1] + np.einsum("kn,kpn->kp", planes.slopes[:, 0], shares)
        assert not (np.abs(values - on_plane) > planes.error[:, :1] + noise)[is_feasible].any(), (
            seed
        )

        cutoff = np.median(values[is_feasible]) if is_feasible.any() else 0.0
        found = bound_boxes(enclosed, boxes, cutoff, even)
        is_better = is_feasible & (values + noise < cutoff)
        assert not (values + noise < found.bounds[:, None])[is_better].any(), seed
        lower, upper = (ends[:, None] for ends in found.boxes)
        assert ((lower <= points) & (points <= upper)).all(axis=2)[is_better].all(), seed
        tried += is_better.sum()
        tight += (values - found.bounds[:, None] < 1e-2)[is_better].sum()
    assert tight > tried / 10 > 1000


def test_the_programmes_agree_with_highs():
    rng = np.random.default_rng(0)
    costs, matrix = rng.normal(size=(150, 4)), rng.normal(size=(150, 3, 4))
    floor = rng.normal(size=(150, 3))
    ceiling = floor + rng.choice([0.01, 1, math.inf], (150, 3))
    points, multipliers = solve_programmes(costs, matrix, floor, ceiling)
    limits = np.where(multipliers > 0, ceiling, floor)
    slopes = costs + np.einsum("kj,kjn->kn", multipliers, matrix)
    bounds = -np.abs(slopes).sum(axis=1) - (multipliers * limits).sum(axis=1)
    statuses = set()
    for k in range(150):
        rows, sides = np.vstack([matrix[k], -matrix[k]]), np.r_[ceiling[k], -floor[k]]
        solved = linprog(costs[k], rows, np.minimum(sides, 1e9), bounds=(-1, 1))
        statuses.add(solved.status)
        if solved.success:
            assert (bounds[k], costs[k] @ points[k]) == pytest.approx((solved.fun, solved.fun))
        else:
            assert bounds[k] > 1e3
    assert statuses == {0, 2}


def test_the_open_boxes_keep_to_their_room():
    """This objective is 0 everywhere, but its enclosures do not show it, so few boxes close."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4))
    a, b, c, d = model.x.values()
    model.goal = pyo.Objective(expr=a * b * c * d - pyo.exp(pyo.log(a * b) + pyo.log(c * d)))
    program, rows, enclosed = translated(model, 1, 9)
    most_open = 600
    search = BoxSearch(enclosed, rows, program.integers, room=9 * most_open)
    counts = []
    for _ in range(3 * most_open // 2):
        search.step(-1e-4)
        counts.append(search.open_boxes)
    assert search.bound < 0
    assert most_open <= max(counts) < 1.3 * most_open
