import pandas as pd
import pytest

from pyomo_models import InputError, solve_many
from tests.cases import eoq_cost

ITEMS = (
    "name,Supplier,demand,holding_cost\na,North,100,1\nb,south ,100,1\nc,East,100,1\nd,West,100,1\n"
)
TERMS = "supplier,Ordering Cost,phone\nNorth,8,1\nSouth,2,2\nEast,3,3\nEast,4,4\nFar,5,5\n"


def test_no_row_is_dropped_or_multiplied(command, saved):
    ran = command("solve", saved(ITEMS), "--join", saved(TERMS, "terms.csv"), "--format", "json")
    a, b, c, d = ran.json
    assert [a["objective"], b["objective"]] == pytest.approx([40, 20])
    assert a["extra"] == {"Supplier": "North", "phone": "1"}
    assert c["status"] == "invalid" and "'East' matches rows 4, 5 of" in c["message"]
    assert "has no row for it" in d["warnings"][0]
    assert all(words in ran.err for words in ("no row for 'West'", "no problem matches 'Far'"))


def test_on_names_the_columns_and_a_rows_own_value_stands():
    items = pd.DataFrame({"sku": [7, 8], "demand": 100, "holding_cost": 1, "order_cost": [None, 2]})
    terms = pd.DataFrame({"code": ["7", "8"], "order_cost": 8})
    with pytest.raises(InputError, match="--on"):
        solve_many(items, join=terms)
    plan = solve_many(items, join=terms, on="sku=code")
    assert plan.objective.tolist() == pytest.approx([eoq_cost(100, 8, 1), eoq_cost(100, 2, 1)])
    assert "order_cost is 2.0 here and 8 in" in plan.warnings[1]


def test_a_bad_cell_is_located_in_its_own_file(command, saved):
    terms = saved("name,order_cost\na,lots\nb,-1\n", "terms.csv")
    a, b, *_ = command("solve", saved(ITEMS), "--join", terms, "--format", "json").json
    assert "terms.csv, row 2, column B (order_cost)" in a["message"]
    assert "terms.csv, column B (order_cost)" in b["message"]


def test_a_join_that_matches_nothing_is_refused(command, saved):
    ran = command("solve", saved(ITEMS), "--join", saved("name,order_cost\n1,2\n", "terms.csv"))
    assert ran.status == 2 and "one has 'a', the other '1'" in ran.err


def test_a_joined_file_is_never_overwritten(command, saved):
    terms = saved(TERMS, "terms.csv")
    assert (
        "never overwritten"
        in command("solve", saved(ITEMS), "--join", terms, "--output", terms).err
    )


def test_a_default_fills_a_chains_buyers_and_skips_a_model_without_it():
    rows = [
        {
            "name": "c",
            "buyer": "n",
            "production_rate": 900,
            "setup_cost": 50,
            "vendor_unit_cost": 1,
        },
        {"name": "c", "buyer": "s", "order_cost": 5},
    ]
    defaults = {"demand": 100, "order_cost": 9, "unit_cost": 2, "holding_rate": 0.2}
    defaults |= {"vendor_holding_rate": 0.2, "setup_cost": 1, "pack_size": 4}
    spelt_out = [defaults | row | {"pack_size": None, "setup_cost": 50} for row in rows]
    plan = solve_many(pd.DataFrame(rows), defaults=defaults)
    assert plan.objective[0] == solve_many(pd.DataFrame(spelt_out)).objective[0]
    assert "--default pack_size is not applied" in plan.warnings[0]
