import logging
import math
import os
import pty
import signal
import subprocess
import sys

import pyomo.environ as pyo
import pytest

from benchmarks.direct_search import best_gains
from benchmarks.draws import chain_problem, variant_problem
from benchmarks.proofs import paper_examples
from pyomo_models import General, solve
from pyomo_models.bundled import example_problem
from pyomo_models.kinds.item import search as item
from pyomo_models.kinds.own import kind as own
from tests.cases import CREDIT, DECAYING, EOQ, eoq_cost, optimum
from tests.own_models import HOLDING, C, D, H, K, least, lot, solved

PUBLISHED = [
    example_problem(model) | {"form": "published"}
    for model in ("lead-time", "trade-credit", "pricing")
]


def formula(goal, constraints=None, **ranges):
    decisions = {name: {"min": low, "max": high} for name, (low, high) in ranges.items()}
    return {"minimise": goal, "decisions": decisions, "constraints": constraints or {}}


@pytest.mark.parametrize("problem", [*dict(paper_examples()).values(), *PUBLISHED])
def test_the_papers_examples_are_proven_global(problem):
    result = solve(problem, prove=True)
    assert (result.status, result.proof) == ("optimal", "global")
    assert 0 <= result.gap <= 1e-4
    assert result.proof_ranges
    assert result.objective == solve(problem).objective


def test_no_direct_search_passes_a_proven_bound():
    lots = [General.model_validate(variant_problem(seed)) for seed in range(12)]
    results = [solve(one, prove=True) for one in lots]
    assert {result.proof for result in results} == {"global"}
    assert all(best_gains(lots, results) <= [result.gap for result in results])


def test_a_better_policy_in_another_region_wins(monkeypatch):
    monkeypatch.setattr(item, "best_of", lambda found: sorted(found, key=lambda f: f.value)[1])
    assert solve(CREDIT).objective != optimum(CREDIT["name"])
    result = solve(CREDIT, prove=True)
    assert (result.objective, result.proof) == (optimum(CREDIT["name"]), "global")
    assert result.warnings == ["The proof found a better policy than the local search had."]


@pytest.mark.parametrize("factor", [1.025, 3, 200])
def test_a_poor_incumbent_is_never_proven(monkeypatch, factor):
    """The first is 0.03% too poor. The last has the optimum outside its own ranges."""
    cycle = factor * math.sqrt(2 * EOQ["order_cost"] / EOQ["holding_cost"] / EOQ["demand"])
    search = item.search_item

    def poor_search(problem, precision):
        return search(problem.changed({"cycle_length": cycle}), precision)

    monkeypatch.setattr("pyomo_models.kinds.item.kind.search_item", poor_search)
    assert solve(EOQ).objective > 1.0003 * eoq_cost(**EOQ)
    result = solve(EOQ, prove=True)
    assert (result.objective, result.proof) == (pytest.approx(eoq_cost(**EOQ)), "global")


def test_it_finds_a_dip_that_no_grid_would():
    tables = lot(goal=HOLDING + " - 3000*exp(-((T - 1.7321)/1e-6)^2)")
    assert solved(tables).objective == pytest.approx(eoq_cost(D, K, H))
    result = solved(tables, prove=True)
    assert result.proof == "global"
    assert result.objective == pytest.approx(K / 1.7321 + H * D * 1.7321 / 2 - 3000)


def test_it_finds_a_feasible_set_that_no_grid_would():
    spot = {"spot": "exp(-1e4*((x - 7.1)^2 + (y - 2.2)^2)) >= 0.5"}
    result = solved(formula("x + y", spot, x=(0, 10), y=(0, 10)), prove=True)
    assert (result.status, result.proof) == ("optimal", "global")
    assert result.objective == pytest.approx(9.3 - math.sqrt(2e-4 * math.log(2)))


def test_it_confirms_that_nothing_is_feasible():
    result = solved(formula("x + y", {"big": "x*y >= 101"}, x=(0, 10), y=(0, 10)), prove=True)
    assert (result.status, len(result.warnings)) == ("infeasible", 1)


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (formula("100*(y - x^2)^2 + (1 - x)^2", x=(-2, 2), y=(-2, 2)), 0),
        (formula("x - log(x)", x=(-2, 4)), 1),
        (formula("1/(1 - x) + 4/x", x=(0, 1)), 9),
        (formula("abs(x - 1) + abs(y - 2) + 1", x=(0, 3), y=(0, 3)), 1),
        (formula("(100 + 1e4*T)/(1 - exp(-0.2*T))", T=(0, 5)),
         least(lambda t: (K + C * D * t) / (1 - math.exp(-0.2 * t)))),
        (lot(decisions={"T": {"min": 0, "max": 1e4}}), eoq_cost(D, K, H)),
    ],
)  # fmt: skip
def test_it_closes_at_a_zero_and_beside_a_pole(tables, expected):
    result = solved(tables, prove=True)
    assert (result.objective, result.proof) == (pytest.approx(expected, abs=1e-9), "global")


def test_an_objective_with_no_floor_is_not_called_optimal():
    result = solved(formula("1/(x - 1) + x^2", x=(0, 3)), prove=True)
    assert (result.status, result.proof, result.gap) == ("feasible", "local", None)
    assert "no useful bound" in result.warnings[-1]


def test_a_point_that_the_checker_rejects_never_wins(monkeypatch):
    tables = lot(goal=HOLDING + " - 3000*exp(-((T - 1.7321)/1e-6)^2)")
    check = own.check_claim

    def doubting(problem, claim, tolerance):
        review = check(problem, claim, tolerance)
        return review._replace(objection="it is off") if claim.objective < 0 else review

    monkeypatch.setattr(own, "check_claim", doubting)
    result = solved(tables, prove=True)
    assert (result.objective, result.proof) == (pytest.approx(eoq_cost(D, K, H)), "local")
    assert "the checker disagrees" in result.warnings[0]


def test_a_hook_is_proven_too_unless_it_cannot_be_enclosed():
    def wavy(m):
        m.wave = pyo.Constraint(expr=pyo.sin(m.cycle_length) <= math.sin(0.1))

    def arched(m):
        m.arch = pyo.Constraint(expr=pyo.atan(m.cycle_length) <= math.atan(0.1))

    expected = pytest.approx(8 / 0.1 + 0.225 * 1300 * 0.1 / 2)
    proven, unproven = (solve(EOQ, hook=hook, prove=True) for hook in (wavy, arched))
    assert (proven.objective, proven.proof) == (expected, "global")
    assert (unproven.objective, unproven.proof) == (expected, "local")
    assert "cannot bound atan" in unproven.warnings[0]


def test_out_of_time_it_says_that_it_has_no_useful_bound(command, saved):
    ran = command("solve", saved(chain_problem(0, 8)), "--prove", "--time-limit", "0.3")
    assert (ran.status, "no useful bound" in " ".join(ran.out.split())) == (0, True)


def test_out_of_time_a_chain_keeps_its_answer():
    chain = chain_problem(0, 8)
    result = solve(chain, prove=True, time_limit=0.2)
    assert (result.status, result.proof) == ("optimal", "local")
    assert result.objective == solve(chain).objective


def test_ctrl_c_stops_a_proof(usual_ctrl_c, caplog):
    class Pressing(logging.Handler):
        def emit(self, record):
            if not hasattr(record, "is_final"):
                signal.raise_signal(signal.SIGINT)

    logger, handler = logging.getLogger("pyomo_models.proof"), Pressing()
    logger.addHandler(handler)
    with caplog.at_level(logging.INFO, logger.name), pytest.raises(KeyboardInterrupt):
        solve(example_problem("vendor-buyers"), prove=True)
    logger.removeHandler(handler)
    assert len(caplog.records) == 2


def test_a_terminal_shows_the_progress():
    reader, writer = pty.openpty()
    words = [sys.executable, "-m", "runners.solve", "--model", "pricing", "--prove"]
    ran = subprocess.run(words, stderr=writer, stdout=subprocess.PIPE, text=True, check=True)
    assert "Proving: " in os.read(reader, 100_000).decode()
    assert "Proving" not in ran.stdout
    os.close(reader), os.close(writer)


@pytest.mark.parametrize("keywords", [{"solver": "scip"}, {"prove": True}])
def test_packs_are_whole_in_a_global_search(keywords):
    result = solve(DECAYING | {"pack_size": 144}, **keywords)
    assert (result.objective, result.proof) == (optimum("terms pack size"), "global")
