from contextlib import suppress
from random import Random

import pytest

import pyomo_models as pm
from tests.own_models import CYCLE, lot, solved

DOUBLING = {f"f{k + 1}": f"f{k}*f{k} + T" for k in range(60)} | {"f0": "T"}
CHAIN = {f"f{k}": f"f{k + 1} + T" for k in range(400)} | {"f400": "T"}
MISTAKES = [
    (lot(goal="K/T + thetta"), "minimise: thetta is unknown; did you mean theta?"),
    (lot(rate="-d"), "stocks.I[1].rate: d is unknown; did you mean D?"),
    (lot(goal="ln(T)"), "did you mean log(x)?"),
    (lot(goal="T²"), "T² is unknown; write T^2"),
    (lot(goal="ceil(Q/9)"), "use a decision n with whole = true, and the constraint n >= x"),
    (lot(goal="h(T + 1)"), "h*(...) for a product"),
    (lot(formulas={"a": "b", "b": "a + 1"}), "in a circle, a -> b -> a"),
    (lot(goal="K/T + t"), "minimise: t stands outside a rate or an integral"),
    (lot(goal="K/T + I"), "give a time, as in I(0)"),
    (lot(constraints={"x": "w <= 1"}, formulas={"w": "D*t"}), "constraints.x: w depends on t"),
    (lot(decisions={"T": {"min": 0}}), "decisions.T: a decision needs its range"),
    (lot(decisions={"T": {"min": 2, "max": 1}}), "decisions.T: its min is above its max"),
    (lot(decisions={"T": CYCLE | {"hole": True}}), "decisions.T.hole: this key is unknown; did"),
    (lot(decisions={"u": {"min": 0, "max": "T"}}), "put the bound with T in [constraints]"),
    (lot(decisions={"D": CYCLE}), "decisions.D: there is parameters.D already"),
    (lot(parameters={"t": 1}), "parameters.t: the name t is reserved"),
    (lot(parameters={"D": "many"}), "parameters.D: 'many' is not a number"),
    (lot(parameters={"D": True}), "parameters.D: 'True' is not a number"),
    (lot(parameters={"D": float("nan")}), "parameters.D: it is not a finite number"),
    (lot(parameters={"D": {"fuzzy": [3, 2, 1]}}), "parameters.D: its fuzzy values do not rise"),
    (lot(parameters={"maximise": "T"}), "move it above the first table"),
    (lot(stocks={"I": [{"until": "T"}]}), "stocks.I[1]: a phase is incomplete"),
    (lot(maximise="T"), "maximise: there is minimise already"),
    (lot(constraint={}), "constraint: this key is unknown; did you mean constraints?"),
    (lot(defuzzify="mean"), "defuzzify: 'mean' is unknown; use signed-distance"),
    (lot(cases={"a": {"formulas": {"Q": "x"}}}), "cases.a.formulas.Q: x is unknown"),
    (lot(cases={"a": {}, "b": {"maximise": "T"}}), "give them all one sense"),
    (lot(printed={"Z": "1"}), "printed.Z: this key is unknown"),
    ({"parameters": {"D": 1}}, "there is no objective"),
    (lot("+".join(f"max(t, {k})" for k in range(99))), "I[1].rate: it has over 30 conditions"),
    (lot(formulas=DOUBLING), "passes the limits of 20,000 operations"),
    (lot(formulas=CHAIN), "and 100 levels"),
    (lot(parameters={f"p{k}": 1 for k in range(600)}), "keep to the limit of 500"),
    (lot(formulas={f"f{k}": "T+" * 2000 + "T" for k in range(99)}), "passes 30,000 characters"),
]


@pytest.mark.parametrize(("tables", "message"), MISTAKES, ids=[text for _, text in MISTAKES])
def test_a_mistake_is_named_with_its_key_and_cure(tables, message):
    with pytest.raises(pm.InputError) as raised:
        pm.load_model(tables)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('minimise = "x"\n', "my.toml: minimise: x is unknown"),
        ("minimise = K/T\n", "line 1"),
        ("# " + "long " * 50_000, "bytes for a model file"),
        ("a = " + "[" * 5000, "my.toml"),
        (b"\x00\xff\xfe\x00\x01", "my.toml"),
    ],
    ids=["name", "quotes", "size", "nesting", "bytes"],
)
def test_the_command_names_the_file(command, saved, text, message):
    ran = command("solve", "--model", saved(text, "my.toml"))
    assert (ran.status, ran.out) == (2, "")
    assert "my.toml" in ran.err and message in ran.err


def test_a_value_of_any_type_in_any_place_is_read_or_refused():
    strangers = [
        None,
        True,
        -1,
        1e400,
        10**400,
        "",
        "T",
        [],
        [1, 2, 3],
        [[]],
        {},
        {"a": {}},
        {1: 2},
    ]
    rng, accepted = Random(0), 0
    for _ in range(3000):
        tables = pm.load_model(
            lot(
                parameters={"D": {"fuzzy": [1, 2, 3]}},
                decisions={"n": CYCLE | {"whole": True, "start": 1}},
                cases={"a": {"constraints": {"x": "T <= 1"}}},
                printed={"T": "1", "case": "a"},
                defuzzify="centroid",
            )
        ).tables
        inner = tables
        while True:
            key = rng.choice(list(inner) if isinstance(inner, dict) else range(len(inner)))
            if not isinstance(inner[key], dict | list) or rng.random() < 0.3:
                break
            inner = inner[key]
        inner[key] = rng.choice(strangers)
        with suppress(pm.InputError):
            pm.load_model(tables)
            accepted += 1
    assert 0 < accepted < 1500


def test_too_many_regions_are_refused():
    decisions = {f"x{k}": {"min": 0, "max": 2} for k in range(30)}
    goal = " + ".join(f"abs({name} - 1)" for name in decisions)
    result = solved({"minimise": goal, "decisions": decisions})
    assert result.status == "invalid" and "over 200 regions" in result.message


def test_a_logarithm_with_no_value_is_named():
    result = solved(lot(goal="K/T + fee", formulas={"fee": "log(-T)"}))
    assert result.status == "invalid"
    assert "formulas.fee: log(-T) takes a logarithm of" in result.message


def test_a_start_that_nothing_bounds_is_named():
    result = solved(lot() | {"constraints": {}})
    assert result.status == "unbounded" and "stocks.I: nothing bounds its start" in result.message
