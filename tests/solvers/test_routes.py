import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_models import SolverError, solve
from pyomo_models.solvers import registry
from pyomo_models.solvers.bonmin import Bonmin
from tests.cases import CHAIN, CREDIT, EOQ, PROBLEMS, assert_matches, optimum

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
    registry._tested.cache_clear()


def test_a_missing_scip_gets_its_install_command(monkeypatch):
    registry._tested.cache_clear()
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(SolverError, match="pip install pyscipopt"):
        solve(EOQ, prove=True)


@pytest.mark.parametrize("solver", LOCAL)
def test_an_iteration_limit_is_never_optimal(solver):
    assert solve(CREDIT, solver, solver_options={"max_iter": 1}).status == "failed"


@pytest.mark.parametrize("solver", [*LOCAL, "scip"])
def test_a_time_limit_is_never_optimal(solver):
    result = solve(CREDIT, solver, time_limit=1e-6)
    assert result.status == "failed"
    assert "time limit" in result.message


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
        return instance.start[0] + np.where(program.integers, 0.4, 0), ""

    monkeypatch.setattr(Bonmin, "solve_one", relaxing)
    result = solve(CHAIN, "bonmin", search="whole")
    assert result.status == "failed"
    assert "fraction" in result.message
