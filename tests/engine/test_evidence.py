"""The evidence against closed forms, and against finite differences of other solves."""

import math
from pathlib import Path

import numpy as np
import pytest

import pyomo_models as pm
from benchmarks.draws import variant_problem
from pyomo_models.bundled import example_problem
from tests.cases import CHAIN, DECAYING, EOQ
from tests.own_models import HOLDING, D, H, K, lot, solved

MODELS = Path(__file__).parents[2] / "benchmarks" / "models"
BEST = math.sqrt(2 * K / (H * D))


def differences(function, point, step=1e-3):
    """The gradient and the Hessian by central differences."""
    x = np.array(point)
    moves = np.diag(step * x)

    def second(a, b):
        corners = function(x + a + b) - function(x + a - b) - function(x - a + b)
        return (corners + function(x - a - b)) / (4 * a.sum() * b.sum())

    gradient = [(function(x + a) - function(x - a)) / (2 * a.sum()) for a in moves]
    return gradient, [[second(a, b) for b in moves] for a in moves]


def assert_matches(result, function, point):
    gradient, hessian = differences(function, point)
    evidence, size = result.evidence, abs(result.objective)
    ours = np.array([list(row.values()) for row in evidence.hessian.values()])
    scales = np.outer(point, point) / size
    assert ours * scales == pytest.approx(np.array(hessian) * scales, rel=2e-3, abs=1e-5)
    slopes = np.array(list(evidence.gradient.values()))
    assert slopes * point / size == pytest.approx(np.array(gradient) * point / size, abs=2e-4)
    minors = [np.linalg.det(ours[:k, :k]) for k in range(1, len(point) + 1)]
    assert evidence.minors == pytest.approx(minors)


def test_the_economic_order_quantity():
    item = pm.solve({"demand": D, "order_cost": K, "holding_cost": H}, evidence=True).evidence
    for evidence, name in ((item, "cycle_length"), (solved(lot(), evidence=True).evidence, "T")):
        assert evidence.gradient == {name: pytest.approx(0, abs=1e-6)}
        assert evidence.hessian == {name: {name: pytest.approx(2 * K / BEST**3)}}
        assert (evidence.minors, evidence.active) == ([pytest.approx(2 * K / BEST**3)], {})
        assert evidence.conclusion.startswith("A strict local minimum: the gradient is 0")


@pytest.mark.parametrize("stem", ["chosen-decay", "preservation", "fuzzy", "freshness"])
def test_a_model_file_agrees_with_differences_of_the_checker(stem):
    problem = {"model": pm.load_model(MODELS / f"{stem}.toml")}
    result = pm.solve(problem, evidence=True)
    names = list(result.evidence.gradient)
    assert names == problem["model"].decisions

    def objective(x):
        return pm.evaluate(problem, dict(zip(names, x.tolist(), strict=True))).objective

    assert_matches(result, objective, [result.policy[name] for name in names])
    assert ("maximum" in result.evidence.conclusion) == (result.sense == "profit")


@pytest.mark.parametrize(
    ("paper", "names"),
    [
        ("trade-credit", ["cycle_length"]),
        ("cubic-demand", ["cycle_length", "stockout_time"]),
    ],
)
def test_a_paper_agrees_with_differences_of_the_checker(paper, names):
    problem = example_problem(paper)
    result = pm.solve(problem, evidence=True)
    assert list(result.evidence.gradient) == names

    def objective(x):
        return pm.evaluate(problem, dict(zip(names, x.tolist(), strict=True))).objective

    assert_matches(result, objective, [result.policy[name] for name in names])


def test_a_chain_agrees_with_solves_at_other_cycles():
    result = pm.solve(CHAIN, evidence=True)
    pairs = zip(CHAIN["buyers"], result.policy.deliveries, strict=True)
    held = CHAIN | {"buyers": [buyer | {"deliveries": count} for buyer, count in pairs]}
    _, [[curvature]] = differences(
        lambda x: pm.solve(held | {"cycle_length": float(x[0])}).objective,
        [result.policy.cycle_length],
    )
    hessian = np.array([list(row.values()) for row in result.evidence.hessian.values()])
    # With the other decisions chosen anew, the curvature is the Schur complement.
    assert 1 / np.linalg.inv(hessian)[0, 0] == pytest.approx(curvature, rel=1e-4)


@pytest.mark.parametrize(
    ("tables", "name", "per_unit_of_T"),
    [
        (lot(constraints={"fits": "Q <= 200"}), "fits", 1 / D),
        (lot(constraints={"fits": "200 >= Q"}), "fits", -1 / D),
        (lot(constraints={"least": "Q >= 500"}), "least", 1 / D),
        (lot(constraints={"least": "Q >= 400 + 200*T"}), "least", 1 / (D - 200)),
        (lot(constraints={"soon": "T <= 0.2"}), "soon", 1),
        (lot(decisions={"T": {"min": 0.01, "max": 0.2}}), "T", 1),
        (lot(decisions={"T": {"min": 0.5, "max": 3}}), "T", 1),
    ],
)
def test_a_price_is_the_change_as_the_right_side_rises(tables, name, per_unit_of_T):
    result = solved(tables, evidence=True)
    slope = H * D / 2 - K / result.policy.T**2
    assert result.evidence.active == {name: pytest.approx(slope * per_unit_of_T)}
    assert "boundary" in result.evidence.conclusion


@pytest.mark.parametrize(
    "terms",
    [
        {"shelf_life": 0.03, "backlog_cost": 9},
        {"capacity": 100},
        {"min_order": 3000},
        {"max_cycle_length": 0.02, "price": 20, "objective": "profit"},
    ],
)
def test_an_items_price_agrees_with_solving_again(terms):
    name, level = next(iter(terms.items()))
    [slope], _ = differences(
        lambda x: pm.solve(DECAYING | terms | {name: float(x[0])}).objective, [level], 1e-4
    )
    active = pm.solve(DECAYING | terms, evidence=True).evidence.active
    assert active == {name: pytest.approx(slope, rel=1e-5)}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (lot(goal=HOLDING + " + (0 if T <= 0.25 else 900)"), "kink, at T <= 0.25"),
        (
            lot(goal=HOLDING + " + 0*u", decisions={"u": {"min": 0, "max": 1}}),
            "flat in 1 direction",
        ),
        (lot(decisions={"T": {"min": 1, "max": 1}}), "No continuous decision"),
    ],
)
def test_the_conclusion_names_what_is_unusual(tables, words):
    assert words in solved(tables, evidence=True).evidence.conclusion


def test_the_curvature_is_judged_on_the_free_directions():
    """The Hessian of -x·y is indefinite, but it curves up along x + y = 2."""
    ranges = {name: {"min": 0, "max": 5} for name in "xy"}
    tables = {"minimise": "-x*y", "decisions": ranges, "constraints": {"total": "x + y <= 2"}}
    evidence = solved(tables, evidence=True).evidence
    assert (evidence.minors, evidence.active) == (
        pytest.approx([0, -1]),
        pytest.approx({"total": -1}),
    )
    assert evidence.conclusion.startswith("A strict local minimum: the Lagrangian")


def test_every_drawn_optimum_meets_the_conditions_and_keeps_its_answer():
    for seed in range(24):
        plain, shown = (
            pm.solve(variant_problem(seed), evidence=e).to_dict() for e in (False, True)
        )
        assert shown.pop("evidence")["conclusion"].startswith(("A strict", "No continuous")), seed
        assert shown == plain


def test_every_output_shows_the_evidence(command, saved):
    path = saved([EOQ | {"name": "a", "capacity": 100}, EOQ | {"name": "b"}])
    assert "Evidence for b: A strict" in command("solve", path, "--evidence").out
    first, second = command("solve", path, "--evidence", "--format", "csv").rows
    assert float(first["evidence_active_capacity"]) == pytest.approx(0.225 / 2 - 8 * 1300 / 100**2)
    assert second["evidence_active_capacity"] == ""
    assert "evidence" not in command("solve", path, "--format", "json").json[0]
    command("report", saved(EOQ))
    assert "the Hessian is positive definite" in Path("report.html").read_text(encoding="utf-8")


def test_a_model_with_no_evidence_says_so():
    plan = {"model": "schedule", "forecast": [9, 12], "order_cost": 5, "holding_cost": 2}
    result = pm.solve(plan, evidence=True)
    assert (result.evidence, len(result.warnings)) == (None, 1)
