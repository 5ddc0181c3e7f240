import io
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from pyomo_models.registry import MODELS
from tests.cases import CHAIN, CREDIT, EOQ, PROBLEMS, eoq_cost, optimum

SETS = [word for name, value in EOQ.items() for word in ("--set", f"{name}={value}")]
ITEMS = "name,SKU,demand,order_cost,holding_cost\na,007,1300,8,0.225\nb,008,1300,-8,0.225\n"


def test_with_no_arguments_all_five_papers_fit_one_screen(command):
    ran = command("solve")
    assert ran.status == 0
    assert len(ran.out.splitlines()) <= 24
    assert all(
        figure in ran.out
        for figure in (
            "652460.2",
            "1016.80",
            "4271.69",
            "5730.58",
            "1497.5922",
            "979.05",
            "9428.64",
        )
    )


def test_a_single_result_reads_as_advice(command, saved):
    out = command("solve", saved(CREDIT)).out
    assert all(
        words in out
        for words in (
            "Order 992 units every 0.442 time units",
            "Rent space for 872 units",
            "5730.5888",
            "spoilage",
        )
    )


def test_json_is_a_list_in_input_order(command, saved):
    ran = command("solve", saved([CREDIT, EOQ | {"demnd": 1}, 7]), "--format", "json")
    first, second, third = ran.json
    assert ran.status == 1
    assert first["objective"] == optimum(CREDIT["name"])
    assert {
        "name",
        "model",
        "form",
        "solver",
        "warnings",
        "sense",
        "proof",
        "gap",
        "region",
        "regions",
        "policy",
        "costs",
    } < first.keys()
    assert "problem 2: demnd" in second["message"]
    assert third["status"] == "invalid"


def test_set_alone_is_a_whole_problem_and_borrows_from_no_example(command):
    (result,) = command("solve", *SETS, "--model", "general", "--format", "json").json
    assert result["objective"] == pytest.approx(eoq_cost(**EOQ))
    assert command("solve", "--model", "trade-credit", "--set", "capacity=5000").status == 1
    ran = command(
        "solve",
        "--model",
        "trade-credit",
        "--example",
        "--set",
        "capacity=5000",
        "--format",
        "json",
    )
    assert ran.json[0]["objective"] == optimum("trade-credit roomy store")


def test_set_always_takes_a_point_and_never_guesses(command):
    ran = command("solve", *SETS, "holding_cost=1.250", "--decimal", "comma", "--format", "json")
    assert ran.json[0]["objective"] == pytest.approx(eoq_cost(1300, 8, 1.25))
    assert "demand is '1,300'" in command("solve", *SETS, "demand=1,300").out


def test_set_and_form_override_the_file(command, saved):
    (result,) = command("solve", "--set", "capacity=", saved(CREDIT), "--format", "json").json
    assert result["objective"] == optimum("trade-credit roomy store")
    (result,) = command("solve", saved(CREDIT), "--form", "published", "--format", "json").json
    assert round(result["objective"], 2) == 4271.69


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
def test_every_row_is_in_the_output(command, saved, kind):
    ran = command("solve", saved(ITEMS), "--output", f"plan.{kind}")
    read = {"csv": pd.read_csv, "xlsx": pd.read_excel}.get(kind)
    plan = read(f"plan.{kind}", dtype={"SKU": str}) if read else pd.read_parquet("plan.parquet")
    assert (ran.status, ran.out) == (1, "")
    assert plan.SKU.tolist() == ["007", "008"]
    assert plan.objective[0] == pytest.approx(eoq_cost(**EOQ))
    assert "row 3, column D (order_cost)" in plan.message[1]
    assert sorted(path.name for path in Path().iterdir()) == ["items.csv", f"plan.{kind}"]


def test_a_chain_keeps_its_rows_in_place(command):
    shared = {name: value for name, value in CHAIN.items() if name != "buyers"}
    north, south = (shared | b | {"name": "c", "buyer": b["name"]} for b in CHAIN["buyers"])
    pd.DataFrame([north, EOQ, south]).to_parquet("items.parquet")
    rows = command("solve", "items.parquet", "--format", "csv").rows
    assert [(row["buyer"], row["deliveries"]) for row in rows] == [
        ("north", "4"),
        ("", ""),
        ("south", "5"),
    ]
    assert float(rows[2]["objective"]) == optimum(CHAIN["name"])


def test_standard_input_and_several_files(command, saved, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(ITEMS.encode("utf-16"))))
    rows = command("solve", saved(PROBLEMS["pricing example 2"]), "-", "--format", "csv").rows
    assert [row["name"] for row in rows] == ["pricing example 2", "a", "b"]


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "json", "jsonl", "toml", "yaml"])
@pytest.mark.parametrize("name", ["trade-credit example 1", "vendor-buyers integrated"])
def test_a_template_solves_to_its_example(command, name, kind):
    assert (
        command("solve", "--template", PROBLEMS[name]["model"], "--output", f"t.{kind}").status == 0
    )
    assert command("solve", f"t.{kind}", "--format", "json").json[0]["objective"] == optimum(name)


@pytest.mark.parametrize("model", [*MODELS, "catalogue"])
def test_every_template_solves(command, saved, model):
    assert command("solve", saved(command("solve", "--template", model).out)).status == 0


def test_enumeration_prints_the_papers_kind_of_table(command, saved):
    out = command("solve", saved(CHAIN), "--enumeration").out
    assert "n_1 n_2 buyers_cost vendor_cost total" in " ".join(out.split())
    rows = command("solve", saved(CHAIN), "--enumeration", "--format", "csv").rows
    assert [(row["n_1"], row["n_2"]) for row in rows if row["remark"] == "best"] == [("4", "5")]


def test_list_and_describe(command):
    assert all(model in command("solve", "--list").out for model in MODELS)
    described = command("solve", "--describe", "trade-credit", "--format", "json").json
    assert list(described[0].values())[:5] == ["demand", "A_1", "units/time", ">= 0", "required"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("missing.csv", "missing.csv: No such file"),
        ("items.csv --output items.csv", "never overwritten"),
        ("items.csv --output link.csv", "never overwritten"),
        ("items.csv --output no/plan.csv", "folder"),
        ("items.csv --output plan.pdf", "--format"),
        ("items.csv --output plan.csv --format json", "does not fit"),
        ("items.csv --format xlsx", "--output"),
        ("items.csv --resume", "--output"),
        ("items.csv --set demand", "NAME=VALUE"),
        ("items.csv --jobs 0", "at least 1"),
        ("items.csv --solver nonsense", "not installed"),
        ("items.csv --solver-option nonsense=1", "nonsense"),
        ("items.csv --time-limit 0", "above 0"),
        ("--describe pricng", "did you mean pricing"),
        ("--template general --output items.csv", "exists"),
    ],
)
def test_a_wrong_call_exits_2_and_changes_nothing(command, saved, words, said):
    Path("link.csv").symlink_to(saved(ITEMS))
    ran = command("solve", *words.split())
    assert (ran.status, ran.out) == (2, "")
    assert said in ran.err
    assert Path("items.csv").read_text() == ITEMS


def test_a_name_cannot_drive_the_terminal(command, saved):
    assert "\x1b" not in command("solve", saved(EOQ | {"name": "\x1b[2J\ud800"})).out


def test_one_solve_imports_nothing_heavy():
    call = [sys.executable, "-X", "importtime", "-m", "runners.solve", *SETS]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    ran = subprocess.run(call, capture_output=True, text=True, env=environment, check=True)
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "casadi" in imported
    assert not imported & {"pandas", "matplotlib", "pyomo.environ", "openpyxl", "pyarrow", "scipy"}
