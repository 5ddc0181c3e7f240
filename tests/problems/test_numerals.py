import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyomo_models import InputError
from pyomo_models.problems.numerals import NumberReader


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1 234,5", 1234.5), ("1'234.5", 1234.5),
        ("1\u202f234", 1234), ("12,34,567", 1234567), ("1,234,567", 1234567), ("0,125", 0.125),
        ("12%", 0.12), ("1,1 %", 0.011), ("$1,200.50", 1200.5), ("4,50 €", 4.5), ("Rs. 16", 16),
        ("(5)", -5), ("−5", -5), ("5-", -5), ("-$5", -5), ("1,5E+03", 1500), (".5", 0.5),
    ],
)  # fmt: skip
def test_a_number_is_read_as_it_is_meant(text, value):
    assert NumberReader().read(text)[0] == value


@pytest.mark.parametrize(
    "text",
    ["", "-", "n/a", "nan", "inf", "1,2,3", "1.2.3", "12 34", "5 days", "5k",
     "10²", "1/2", "1_000", "3-4", "=1+1", "--5"],
)  # fmt: skip
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        NumberReader().read(text)


@pytest.mark.parametrize(
    ("text", "reader", "value"),
    [
        ("1,234", NumberReader("."), 1234),
        ("1,234", NumberReader(","), 1.234),
        ("1,234", NumberReader(texts=lambda: ["0.5"]), 1234),
        ("1,234", NumberReader(texts=lambda: ["0,5"]), 1.234),
        ("1.234", NumberReader(), 1.234),
        ("1.234", NumberReader(presumes_point=False, texts=lambda: ["0,5"]), 1234),
        ("1,234", NumberReader(), None),
        ("1.234", NumberReader(presumes_point=False), None),
        ("1.234", NumberReader(texts=lambda: ["0,5"]), None),
        ("1,234", NumberReader(texts=lambda: ["0,5", "0.5"]), None),
    ],
)
def test_an_ambiguous_number_needs_evidence(text, reader, value):
    if value is None:
        with pytest.raises(InputError, match="--decimal"):
            reader.read(text)
    else:
        assert reader.read(text)[0] == value


@given(st.integers(-(10**12), 10**12), st.integers(0, 5), st.sampled_from(".,"))
def test_any_formatted_number_comes_back(whole, places, mark):
    text = f"{whole / 10**places:,.{places}f}"
    written = text if mark == "." else text.translate(str.maketrans(".,", ",."))
    assert NumberReader(mark).read(written)[0] == float(text.replace(",", ""))
