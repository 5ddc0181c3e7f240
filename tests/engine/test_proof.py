import pytest

from pyomo_models import solve
from pyomo_models.inputs.bundled import example_problem
from pyomo_models.kinds.item import search as item
from tests.cases import CREDIT, DECAYING, PROBLEMS, optimum


@pytest.mark.parametrize("form", ["published", "corrected"])
@pytest.mark.parametrize("model", ["lead-time", "trade-credit", "pricing"])
def test_the_examples_are_proven_global(model, form):
    result = solve(example_problem(model) | {"form": form}, prove=True)
    assert (result.status, result.proof) == ("optimal", "global")
    assert 0 <= result.gap <= 1e-4
    assert result.proof_ranges


def test_out_of_time_it_stays_local():
    result = solve(PROBLEMS["cubic-demand shortage"], prove=True, time_limit=0.5)
    assert (result.status, result.proof) == ("optimal", "local")
    assert result.gap is None or result.gap > 1e-4
    assert "Not proven" in result.warnings[0]


def test_a_better_policy_from_scip_wins(monkeypatch):
    monkeypatch.setattr(item, "best_of", lambda found: sorted(found, key=lambda f: f.value)[1])
    assert solve(CREDIT).objective != optimum(CREDIT["name"])
    result = solve(CREDIT, prove=True)
    assert (result.objective, result.proof) == (optimum(CREDIT["name"]), "global")


def test_packs_are_integers_to_scip():
    result = solve(DECAYING | {"pack_size": 144}, "scip")
    assert result.objective == optimum("terms pack size")
