import math
from contextlib import suppress
from random import Random

import pytest

from pyomo_models import InputError, load_model
from pyomo_models.equations.parser import parse_amount, parse_relation
from tests.own_models import lot


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*3 - 4/8", 6.5),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("-2^2", -4),
        ("1 + 2^2", 5),
        ("8/4/2", 1),
        ("1 - 2 - 3", -4),
        ("1.e1 + .5", 10.5),
        ("3 \u2212 2 \u00d7 4", -5),
        ("max(1, 5, 3) + min(2, 4) + abs(-1) + sqrt(4)", 10),
        ("exp(2)*log(3)", math.exp(2) * math.log(3)),
    ],
)
def test_arithmetic_binds_as_in_a_paper(text, value):
    assert parse_amount(text).value == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2T", "'T' at character 2 .* write \\* for a product"),
        ("h*(T + 1", "add a closing bracket"),
        ("h*[T]", "use round brackets"),
        ("0,5*T", "decimal point"),
        ("1 if T else 2", "compare it"),
        ("1 if T > 0", "add else"),
        ("T > 1", "a condition, not a number"),
        ("integral(I, T)", r"write integral\(x, from, to\)"),
        ("9^9^9^9", "too large"),
        ("1e999", "too large"),
        ("T/0", "divides by 0"),
        ("log(-1)", "not a real number"),
        ("", "ends too early"),
        ("(" * 31 + "T" + ")" * 31, "nested over 30"),
        ("-" * 4000 + "T", "nested over 30"),
        ("T+" * 3000 + "T", "the limit is 5,000"),
        ("T*" * 2000 + "T", "too many factors"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_gets_its_cure(text, message):
    with pytest.raises(InputError, match=message):
        parse_amount(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [("T = 1", "write =="), ("T < 1", "write <="), ("0 <= T <= 1", "exactly one"), ("T", "one")],
)
def test_a_constraint_has_one_closed_relation(text, message):
    with pytest.raises(InputError, match=message):
        parse_relation(text)


def test_no_text_is_run(tmp_path):
    trace = tmp_path / "trace"
    for text in (f"open({str(trace)!r}, 'w')", "__import__('os')", "T.real", "(lambda: 1)()"):
        with pytest.raises(InputError, match="minimise"):
            load_model(lot(goal=text))
    assert not trace.exists()


WORDS = [*"+-*/^(),.<>=!'\"[\\ \n\0θ²٣", "**", "<=", "==", "if", "else", "and", "or", "t", "T", "I"]
WORDS += ["D", "Q", "0", "1", "9", "1e308", "1e-400", "exp(", "log(", "min(", "integral(", "I("]


def drawn_expression(rng, depth=0):
    """Most of these parse, so they reach the code behind the parser."""
    if depth > 4 or rng.random() < 0.25:
        return rng.choice(["t", "T", "I", "D", "Q", "0", "-1", "0.5", "9", "1e200"])
    forms = ["({} + {})", "{} - {}", "{}*{}", "{}/{}", "{}^{}", "exp({})", "log({})", "abs({})"]
    forms += ["max({}, {})", "I({})", "integral({}, {}, {})", "({} if {} < {} else {})"]
    return rng.choice(forms).format(*(drawn_expression(rng, depth + 1) for _ in range(4)))


def test_drawn_text_is_read_or_refused():
    rng, accepted = Random(0), 0
    for _ in range(4000):
        text = drawn_expression(rng)
        if rng.random() < 0.5:
            cut = rng.randrange(len(text))
            noise = "".join(rng.choices(WORDS, k=rng.randrange(1, 9)))
            text = text[:cut] + noise + text[cut + rng.randrange(3) :]
        with suppress(InputError):
            load_model(rng.choice([lot(goal=text), lot(rate=text), lot(formulas={"Q": text})]))
            accepted += 1
    assert 400 < accepted < 3600


def test_a_tree_is_written_as_it_is_read():
    rng, compared = Random(1), 0
    for _ in range(500):
        text = drawn_expression(rng)
        with suppress(InputError):
            written = str(parse_amount(text))
            assert str(parse_amount(written)) == written
            compared += 1
    assert compared > 250
