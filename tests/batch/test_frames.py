import pandas as pd
import pytest

from benchmarks.baselines import scipy_script
from benchmarks.draws import trade_credit_problem
from pyomo_models import InputError, solve, solve_many
from tests.cases import EOQ, PROBLEMS, eoq_cost, optimum


def test_mixed_models_keep_their_order_and_index():
    frame = pd.DataFrame(PROBLEMS.values(), index=list(PROBLEMS))
    plan = solve_many(frame)
    assert list(plan.index) == list(PROBLEMS)
    assert plan.objective.tolist() == [optimum(name) for name in PROBLEMS]


def test_a_batch_agrees_with_closed_forms_under_scipy():
    rows = [trade_credit_problem(seed) for seed in range(60)]
    plan = solve_many(pd.DataFrame(rows))
    assert plan.objective.tolist() == pytest.approx([scipy_script(row) for row in rows], rel=1e-6)
    assert plan.region.nunique() >= 4


def test_an_answer_does_not_depend_on_its_neighbours():
    rows = [trade_credit_problem(seed) for seed in range(40)]
    hostile = [rows[0] | {"demand": 1e25}, rows[0] | {"demand": -1}, rows[0] | {"decay_rate": 1e9}]
    plan = solve_many(pd.DataFrame(hostile + rows[::-1])).iloc[:2:-1]
    alone = [solve(row) for row in rows]
    assert plan.objective.tolist() == pytest.approx([r.objective for r in alone], rel=1e-13)
    assert plan.cycle_length.tolist() == pytest.approx(
        [r.policy.cycle_length for r in alone], rel=1e-11
    )


def test_extra_columns_pass_through_and_never_collide():
    frame = pd.DataFrame([EOQ, EOQ | {"demand": -1}], index=["a", "b"])
    frame = frame.assign(
        sku=["007", "008"], status="active", ean=pd.array([10**17 + 1, None], "Int64")
    )
    plan = solve_many(frame)
    assert plan.loc["a", ["sku", "input_status", "ean"]].tolist() == ["007", "active", 10**17 + 1]
    assert plan.objective["a"] == pytest.approx(eoq_cost(**EOQ))
    assert plan.message["b"].startswith("row b, column 'demand'")


def test_a_row_that_raises_fails_alone():
    def fussy(model):
        if model.demand.value == 2:
            raise KeyError("two")

    plan = solve_many(pd.DataFrame([EOQ | {"demand": d} for d in (1, 2, 3)]), hook=fussy)
    assert plan.status.tolist() == ["optimal", "failed", "optimal"]


def test_an_empty_frame_gives_an_empty_plan():
    assert solve_many(pd.DataFrame(columns=list(EOQ))).status.tolist() == []


def test_a_misspelt_column_is_an_error():
    with pytest.raises(InputError, match="did you mean decay_rate"):
        solve_many(pd.DataFrame([EOQ | {"decay_rat": 1}]))
