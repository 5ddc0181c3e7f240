"""A model file in the commands and in the rest of the Python interface."""

import math
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest

import pyomo_models as pm
from benchmarks.own_models import MODELS, PAPERS
from pyomo_models.bundled import example_problem
from pyomo_models.plots import plot_objective
from tests.own_models import BUYING, D, H, K, lot, solved

EOQ = """
minimise = "(K + h*integral(I, 0, T))/T"
parameters = { D = 1000, d = 0, K = 100, h = 2 }
decisions = { T = { min = 0.01, max = 3 } }
formulas = { order_quantity = "I(0)", status = "d" }
stocks = { I = [{ until = "T", rate = "-D - d" }] }
constraints = { empty = "I(T) == 0" }
"""


def eoq(demand=D, setup=K):
    return pytest.approx(math.sqrt(2 * setup * demand * H))


@pytest.fixture
def run(command):
    Path("my.toml").write_text(EOQ)
    return lambda name, *words: command(name, *words, "--model", "my.toml")


@pytest.mark.parametrize("paper", ["", *PAPERS])
def test_a_template_is_a_model_file_with_every_name_in_use(command, paper):
    name = f"model:{paper}".removesuffix(":")
    assert command("solve", "--template", name, "--output", "copy.toml").status == 0
    model = pm.load_model("copy.toml")
    assert set(model.parameters) <= model.statements[0].used_names


def test_a_result_has_the_files_names(run):
    (result,) = run("solve", "--set", "K=50", "--format", "json").json
    assert (result["model"], result["objective"]) == ("my", eoq(setup=50))
    assert list(result["policy"]) == ["T", "order_quantity", "status"]
    assert result["regions"][0]["policy"] == result["policy"]


def test_set_fixes_a_decision(run):
    (result,) = run("solve", "--set", "T=0.5", "--format", "json").json
    assert (result["objective"], result["warnings"]) == (pytest.approx(200 + 500), [])
    assert "decisions.T in my.toml does not allow" in run("solve", "--set", "T=5").out


def test_describe_lists_the_parts(run, command):
    text = command("solve", "--describe", "my.toml").out
    assert all(part in text for part in ("0.01 to 3", "-D - d until T", "I(T) == 0"))


def test_columns_count_only_by_their_exact_names(run, saved):
    rows = saved("sku;D;d;k;model\n=1+1;500;;7;x\nb;1.500,5;20;7;other.toml\nc;lots;;7;x\n")
    ran = run("solve", rows, "--format", "csv")
    first, second, third = ran.rows
    assert [float(first["objective"]), float(second["objective"])] == [eoq(500), eoq(1520.5)]
    assert (first["sku"], second["policy_status"], second["model"]) == ("'=1+1", "20.0", "my")
    assert (ran.status, third["status"]) == (1, "invalid")
    assert "row 4, column 'D'" in third["message"] and "--column K=k" in ran.err


def test_a_row_of_totals_is_not_solved(run, saved):
    rows = run("solve", saved("name,D\na,500\nTotal,500\n"), "--format", "csv").rows
    assert [row["status"] for row in rows] == ["optimal", "invalid"]


def test_a_data_file_cannot_name_a_model_file(run, command, saved):
    ran = command("solve", saved({"model": "my.toml"}), "--format", "json")
    assert ran.status and all(one["status"] == "invalid" for one in ran.json if ran.out)
    assert "--model my.toml" in command("solve", "my.toml").err


@pytest.mark.parametrize(
    "words", [["--unit", "D=days"], ["--form", "published"], ["--together"], ["--set", "k=1"]]
)
def test_a_flag_that_cannot_apply_is_refused(run, words):
    ran = run("solve", *words)
    assert (ran.status, ran.out) == (2, "") and words[0] in ran.err


def test_workers_change_nothing(run, saved):
    rows = saved("D\n" + "\n".join(map(str, range(100, 3100, 100))))
    alone, shared = (run("solve", rows, "--format", "csv", "--jobs", n) for n in (1, 2))
    assert alone.out == shared.out
    assert float(alone.rows[-1]["objective"]) == eoq(3000)


def test_a_workbook_solves_again_from_its_inputs(run, saved):
    run("solve", saved("D,K\n500,\n700,30\n"), "--output", "plan.xlsx")
    again = run("solve", "plan.xlsx#Inputs", "--format", "json").json
    assert [one["objective"] for one in again] == [eoq(500), eoq(700, 30)]


def test_sensitivity_moves_each_parameter(run):
    rows = run("sensitivity", "--percent", "44", "--format", "csv").rows
    changes = {row["parameter"]: float(row["objective_change_percent"]) for row in rows}
    assert changes == pytest.approx({"base": 0, "D": 20, "K": 20, "h": 20})


def test_reports_show_the_policy_and_keep_text_as_text(run, saved):
    assert run("report").status == 0
    assert "632.4555" in Path("report.html").read_text(encoding="utf-8")
    assert run("report", saved("name,D\n<b>x</b>,500\ny,600\n")).status == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;x" in page and "<b>x" not in page


def test_the_objectives_plot_names_the_regions_as_the_result_does():
    problem = {"model": pm.load_model(lot(goal="K/T + D*T + D*max(T - 0.25, 0)/9"))}
    (legend,) = plot_objective(problem).legends
    names = {region.name for region in pm.solve(problem).regions}
    assert len(names) == 2 and names < {text.get_text() for text in legend.get_texts()}


@pytest.mark.parametrize("solver", ["bonmin", "scip", "pounce"])
def test_another_solver_agrees(solver):
    pytest.importorskip({"scip": "pyscipopt", "pounce": "pyomo_pounce"}.get(solver, "casadi"))
    assert solved(lot(), solver).objective == pytest.approx(math.sqrt(2 * K * D * H), rel=1e-4)


def test_a_hook_sees_the_files_names():
    def small_van(model):
        model.van = pyo.Constraint(expr=model.Q <= model.D / 5)

    assert solved(lot(), hook=small_van).objective == pytest.approx(700)


@pytest.mark.parametrize("rate", ["-D - theta*I", "-D - I^2/1000"])
def test_a_built_model_stands_alone(rate):
    problem = {"model": pm.load_model(lot(rate, BUYING))}
    model = pm.build(problem)
    model.K.set_value(300)
    pyo.assert_optimal_termination(pyo.SolverFactory("ipopt_casadi").solve(model))
    assert pyo.value(model.objective) == pytest.approx(pm.solve(problem | {"K": 300}).objective)


def test_export_writes_each_region_with_its_whole_numbers(command):
    ran = command("export", "--model", MODELS / "step-holding.toml", "--format", "nl")
    assert len(set(ran.out.split())) == 3
    ran = command("export", "--model", MODELS / "bulk-release.toml", "--format", "gams")
    assert "INTEGER VARIABLES" in Path(ran.out.strip()).read_text()


def test_evaluate_costs_any_policy():
    problem = {"model": pm.load_model(lot(constraints={"fits": "Q <= 400"}))}
    account = pm.evaluate(problem, {"Q": 500})
    assert (account.objective, account.policy["T"]) == pytest.approx((700, 0.5))
    assert len(account.violations) == 1 and "fits" in account.violations[0]
    with pytest.raises(pm.InputError, match="did you mean T"):
        pm.evaluate(problem, {"TT": 0.5})


def test_evaluate_optimises_what_is_left_open_but_drops_no_figure():
    goal = "(K + h*integral(I, 0, T))/T + (u - 1)^2"
    problem = {"model": pm.load_model(lot(goal=goal, decisions={"u": {"min": 0, "max": 3}}))}
    assert pm.evaluate(problem, {"T": 0.5}).objective == pytest.approx(700)
    with pytest.raises(pm.InputError, match="leaves the model open"):
        pm.evaluate(problem, {"Q": 500})


@pytest.mark.parametrize(
    ("printed", "verdict", "objective"),
    [
        ('objective = "632.46", T = "0.316"', "reproduced", 100 / 0.316 + 316),
        ('objective = "623.46", T = "0.3162"', "misprint", 100 / 0.3162 + 316.2),
        ("objective = 600, order_quantity = 500", "not an optimum", 700),
        ('T = "4.00"', "infeasible", 4025),
    ],
)
def test_a_printed_answer_is_judged(command, saved, printed, verdict, objective):
    path = saved(f"{EOQ}printed = {{ {printed} }}\n", "paper.toml")
    (judged,) = command("reproduce", path, "--format", "json").json
    assert (judged["verdict"], judged["objective"]) == (verdict, pytest.approx(objective))
    assert judged["optimum"] == eoq()


def test_a_printed_count_that_is_one_off_is_not_reproduced(command, saved):
    text = 'minimise = "(n - 5)^2 + 1"\ndecisions.n = { min = 0, max = 9, whole = true }\n'
    path = saved(f"{text}printed.n = 4", "paper.toml")
    assert command("reproduce", path, "--format", "json").json[0]["verdict"] == "not an optimum"


def test_a_greek_name_needs_no_quotes(saved):
    text = 'minimise = "(x - θ)^2"\n[parameters]\nθ = 2\n[decisions]\nx = { min = 0, max = 9 }'
    assert pm.solve({"model": pm.load_model(saved(text, "m.toml"))}).policy.x == pytest.approx(2)


def test_decide_makes_a_parameter_a_decision():
    # The cost of an order is cut by investing, as in Porteus 1985. The optimum is K = 2·b²/(D·h).
    result = solved(lot(goal="(K + h*integral(I, 0, T))/T - 200*log(K)"), decide={"K": (1, 100)})
    assert result.policy["K"] == pytest.approx(2 * 200**2 / (D * H), rel=1e-6)


def test_decide_says_that_it_sets_a_given_value_aside(run):
    (result,) = run("solve", "--decide", "K=50:80", "--set", "K=1", "--format", "json").json
    assert result["objective"] == eoq(setup=50)
    assert "K is decided, so the value" in " ".join(result["warnings"])


def test_decide_on_a_built_in_model_agrees_with_its_file():
    built_in = example_problem("pricing")
    ours = pm.solve(built_in, decide={"stock_share": (0.1, 1)})
    file = pm.load_model(Path(__file__).parents[3] / "data" / "models" / "pricing.toml")
    theirs = pm.solve({"model": file}, decide={"beta": (0.1, 1)})
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-8)
    assert ours.policy["stock_share"] == pytest.approx(theirs.policy["beta"], rel=1e-4)
    assert pm.evaluate(built_in, ours).objective == pytest.approx(ours.objective)


def test_decide_on_an_item_is_worded_and_compares_no_other_world(command):
    item = ["demand=1000", "order_cost=100", "holding_cost=2", "current_order_quantity=100"]
    ran = command("solve", "--set", *item, "--decide", "order_cost=50:80", "holding_cost=2:3")
    assert "Choose order_cost = 50." in ran.out and "447" in ran.out
    assert "Today's order is not compared" in ran.out


@pytest.mark.parametrize(
    ("model", "name", "message"),
    [("pricing", "theta", "write decay_linear"), ("vendor-buyers", "decay_rate", "only an item")],
)
def test_what_cannot_be_decided_is_refused(model, name, message):
    result = pm.solve(example_problem(model), decide={name: (0, 1)})
    assert result.status == "invalid" and message in result.message


@pytest.mark.parametrize("model", ["trade-credit", "vendor-buyers", "horizon"])
def test_each_region_of_a_built_in_model_has_a_policy_that_gives_its_objective(model):
    problem = example_problem(model)
    regions = [one for one in pm.solve(problem).regions if one.objective is not None]
    checked = [pm.evaluate(problem, one.policy).objective for one in regions]
    assert len(regions) > 1 and checked == pytest.approx([one.objective for one in regions])


def test_a_frame_takes_a_model_and_a_fuzzy_cell():
    rows = pd.DataFrame({"D": [500, {"fuzzy": [400, 500, 1000]}]})
    plan = pm.solve_many(rows, model=pm.load_model(lot()))
    assert plan.objective.tolist() == [eoq(500), eoq(600)]
