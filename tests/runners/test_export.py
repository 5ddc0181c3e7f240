from pathlib import Path

import pyscipopt
import pytest

from tests.cases import CHAIN, CREDIT, DECAYING, OPTIMA


def test_each_region_is_written_in_three_formats_under_a_safe_name(command, saved):
    ran = command("export", saved(CREDIT | {"name": "../$(x)"}))
    paths = [Path(line) for line in ran.out.splitlines()]
    assert sorted(path.suffix for path in paths) == [".gms"] * 5 + [".nl"] * 5 + [".txt"] * 5
    assert all(path.parent == Path("models") and "$" not in path.name for path in paths)
    assert "SOLVE" in paths[1].read_text() and "order_cost" in paths[2].read_text()


def test_another_solver_finds_the_optimum_in_the_nl_file(command, saved):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(command("export", saved(DECAYING), "--format", "nl").out.strip())
    (time,) = (variable for variable in model.getVars() if variable.name == "own_time")
    model.chgVarLb(time, 0.01)
    model.chgVarUb(time, 1)
    model.setParam("limits/gap", 1e-5)
    model.optimize()
    assert model.getObjVal() == pytest.approx(OPTIMA[DECAYING["name"]]["objective"], rel=1e-4)


def test_a_chain_keeps_its_integers_and_a_bad_problem_is_named(command, saved):
    ran = command("export", saved([CHAIN, {"demand": -1}]), "--format", "gams")
    assert ran.status == 1 and "problem 2" in ran.err
    assert "INTEGER VARIABLES" in Path(ran.out.strip()).read_text()
