import tomllib
from pathlib import Path

import pytest

from tests.cases import eoq_cost

HOSTILE = 'Case "qty" \\ $(x)'
EXPORT = 'Ware,Annual Demand,lead_time_weeks,Lager,"Case ""qty"" \\ $(x)",order_cots\n'
EXPORT += "Quark,3650,1,0.5,12,80\n"


@pytest.mark.parametrize("name", ["solve", "report", "export", "sensitivity", "solvers"])
def test_inspect_shows_each_column_and_does_nothing_else(command, saved, name):
    ran = command(name, saved(EXPORT), "--inspect")
    lines = [" ".join(line.split()) for line in ran.out.splitlines()]
    assert ran.status == 0
    assert "lead_time_weeks lead_time its usual words week 1 1 weeks" in lines
    assert "did you mean order_cost" in ran.out and "Missing: order_cost" in ran.out
    assert [path.name for path in Path().iterdir()] == ["items.csv"]


def test_a_written_mapping_repeats_the_flags(command, saved):
    Path("kept").mkdir()
    sales = saved("Tag,Ware,Absatz\n2025-01-01,Quark,10\n2025-01-02,Quark,30\n", "sales.csv")
    flags = ["--column", "name=Ware", "order_cost=order_cots", "holding_cost=Lager", "sold=Absatz"]
    flags += ["--history", sales, "--time-unit", "year", "--default", "shelf_life=1 year"]
    assert (
        command("solve", saved(EXPORT), *flags, "--inspect", "--output", "kept/m.toml").status == 0
    )
    (result,) = command("solve", saved(EXPORT), "--mapping", "kept/m.toml", "--format", "json").json
    assert result["objective"] == pytest.approx(eoq_cost(7300, 80, 0.5))
    offered = Path("kept/m.toml").read_text().replace("# pack_size", "pack_size")
    assert tomllib.loads(offered)["columns"]["pack_size"] == HOSTILE
    ran = command("solve", saved(EXPORT), "--mapping", "kept/m.toml", "--time-unit", "day")
    assert "a day." in ran.out
    assert command("solve", saved(EXPORT), "--inspect", "--output", "kept/m.toml").status == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[colums]\ndemand = 'a'", "did you mean columns"),
        ("columns = 3", "table [columns]"),
        ("[columns]\ndemand = 3", "in quotes"),
        ("time_unit = 'eon'", "hour, day"),
        ("time_unit = year", "not valid TOML"),
    ],
)
def test_a_bad_mapping_is_named(command, saved, text, words):
    ran = command("solve", saved(EXPORT), "--mapping", saved(text, "m.toml"))
    assert ran.status == 2 and "m.toml" in ran.err and words in ran.err
