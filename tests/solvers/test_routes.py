import itertools
import re
import shutil
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.draws import chain_problem
from pyomo_models import SolverError, solve
from pyomo_models.nonlinear import descent
from pyomo_models.solvers import selection, time_limit
from pyomo_models.solvers.backends.bonmin import Bonmin
from pyomo_models.solvers.backends.factory import Factory
from pyomo_models.solvers.backends.interface import ModelClass
from pyomo_models.solvers.numerics.sqp import SqpResult
from pyomo_models.solvers.termination import CONVERGED
from pyomo_models.solvers.translation.rows import Multipliers
from tests.cases import CHAIN, CREDIT, DECAYING, EOQ, PROBLEMS, assert_matches, optimum

LOCAL = ["ipopt", "bonmin", "pounce"]
PAPERS = [n for n, p in PROBLEMS.items() if p["model"] in ("lead-time", "trade-credit", "pricing")]


@pytest.fixture
def pounce():
    import pyomo_pounce  # noqa: F401 (registers the solver)

    return pyo.SolverFactory("pounce").executable()


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("solver", ["bonmin", "pounce"])
def test_other_local_solvers_agree(solver, name):
    assert_matches(solve(PROBLEMS[name], solver), name)


@pytest.mark.parametrize("name", PAPERS)
def test_scip_agrees_to_its_gap(name):
    result = solve(PROBLEMS[name], "scip")
    assert result.proof == "global"
    assert result.objective == pytest.approx(optimum(name).expected, rel=result.gap + 1e-8)


def test_pyomo_ipopt_runs_a_named_executable(pounce):
    assert_matches(solve(CREDIT, "pyomo:ipopt", executable=pounce), CREDIT["name"])


@pytest.mark.skipif(shutil.which("ipopt") is not None, reason="an ipopt on PATH comes first")
def test_pyomo_ipopt_is_missing_until_it_is_in_the_idaes_folder(pounce, tmp_path, monkeypatch):
    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path))
    with pytest.raises(SolverError, match="conda install -c conda-forge ipopt"):
        solve(EOQ, "pyomo:ipopt")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "ipopt").symlink_to(pounce)
    assert solve(CREDIT, "pyomo:ipopt").objective == optimum(CREDIT["name"])
    selection._tried.cache_clear()


def test_a_missing_scip_gets_its_install_command(monkeypatch):
    selection._tried.cache_clear()
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(SolverError, match="pip install pyscipopt"):
        solve(EOQ, "scip")
    assert solve(EOQ, prove=True).proof == "global"


@pytest.mark.parametrize("solver", LOCAL)
def test_an_iteration_limit_is_never_optimal(solver):
    assert solve(CREDIT, solver, solver_options={"max_iter": 200}).status == "optimal"
    result = solve(CREDIT, solver, solver_options={"max_iter": 1})
    assert result.status == "failed"
    assert re.search("failed in region .*: .*(limit|Ipopt exited|ended without)", result.message)


@pytest.mark.parametrize("solver", [*LOCAL, "scip"])
@pytest.mark.parametrize("problem", [CREDIT, chain_problem(1, 20)], ids=["item", "chain"])
def test_no_step_begins_after_the_time_limit(solver, problem, monkeypatch):
    """On a clock that moves by a second each time that it is read."""
    solve(EOQ, solver)
    readings = itertools.count()
    monkeypatch.setattr(time_limit, "time", SimpleNamespace(monotonic=lambda: next(readings)))
    result = solve(problem, solver, time_limit=5)
    assert (result.status, "time limit" in result.message) == ("failed", True)
    assert next(readings) <= 8


def test_bonmin_is_stopped_in_the_middle_of_a_long_search():
    result = solve(chain_problem(1, 30), "bonmin", search="whole", time_limit=3)
    assert (result.status, "time limit" in result.message) == ("failed", True)
    assert solve(CREDIT, "bonmin").objective == optimum(CREDIT["name"])


@pytest.mark.parametrize("solver", LOCAL)
def test_loose_tolerances_never_give_a_wrong_optimum(solver):
    breaks = {"break_1_quantity": 800, "break_1_unit_cost": 3.9}
    milk = DECAYING | breaks | {"break_2_quantity": 3000, "break_2_unit_cost": 3.8}
    result = solve(
        milk, solver, solver_options={"acceptable_tol": 0.01, "acceptable_iter": 1, "tol": 0.01}
    )
    assert result.status == "failed" or result.objective == pytest.approx(2364.334)


def test_a_solver_that_stops_where_it_starts_is_found_out(monkeypatch):
    monkeypatch.setattr(Bonmin, "solve_one", lambda _, __, one: (0.9 * one.start[0], CONVERGED))
    assert "tighten its tolerances" in solve(EOQ, "bonmin").message


def test_ipopt_has_the_last_word(monkeypatch):
    """Newton steps that claim a wrong point are overruled."""

    def idle(program, rows, points, *_):
        zeros = Multipliers(0 * points, np.zeros((len(points), program.rows)))
        return SqpResult(points, np.ones(len(points), dtype=bool), zeros)

    monkeypatch.setattr(descent, "solve_sqp", idle)
    assert solve(DECAYING).objective == optimum(DECAYING["name"])


def test_mindtpy_is_not_offered_for_whole_numbers():
    assert not Factory("mindtpy").takes(ModelClass.MINLP)


@pytest.mark.parametrize("solver", [*LOCAL, "scip"])
def test_an_unknown_option_is_refused(solver):
    with pytest.raises(SolverError, match="max_itr"):
        solve(EOQ, solver, solver_options={"max_itr": 5})


@pytest.mark.parametrize("solver", [*LOCAL, "scip"])
def test_statuses_agree_and_nothing_is_printed_or_left_behind(solver, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    problems = [EOQ, EOQ | {"min_order": 900, "shelf_life": 0.1}, EOQ | {"holding_cost": 0}]
    assert [solve(p, solver).status for p in problems] == ["optimal", "infeasible", "unbounded"]
    assert capfd.readouterr().out == ""
    assert list(Path().iterdir()) == []


def test_a_solver_that_would_relax_the_counts_is_refused():
    with pytest.raises(SolverError, match="relax"):
        solve(CHAIN, search="whole")


def test_a_fractional_count_is_never_optimal(monkeypatch):
    def relaxing(self, program, instance):
        return instance.start[0] + np.where(program.integers, 0.4, 0), CONVERGED

    monkeypatch.setattr(Bonmin, "solve_one", relaxing)
    result = solve(CHAIN, "bonmin", search="whole")
    assert result.status == "failed"
    assert "fraction" in result.message
