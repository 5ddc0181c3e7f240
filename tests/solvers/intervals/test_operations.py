"""Each operation encloses its exact values, which come from Fraction and Decimal."""

import math
from decimal import Decimal, Overflow, localcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

from pyomo_models.solvers.intervals import arithmetic
from pyomo_models.solvers.intervals.arithmetic import WeightedSums, without_underflow
from pyomo_models.solvers.intervals.functions import Exponential, Logarithm, Power, Sine

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
EDGES = [0.0, 5e-324, 1e-200, 1e-140, 1e-17, 1.0, 709.0, 710.0, 1e155, 1.7e308, math.inf]
ends = st.one_of(
    st.sampled_from([*EDGES, *(-edge for edge in EDGES)]),
    st.floats(allow_nan=False),
    st.floats(-4, 4),
)
often = settings(max_examples=150)


@st.composite
def intervals(draw):
    """An interval, and some finite numbers in it, its ends among them."""
    lower, upper = sorted([draw(ends), draw(ends)])
    lower, upper = min(lower, 1.7e308), max(upper, -1.7e308)
    first, last = max(lower, -1.79e308), min(upper, 1.79e308)
    first = min(first, last)
    inside = [first, last, first / 2 + last / 2, 0.0, -1e-300, 1e-300]
    points = [x for x in inside if lower <= x <= upper]
    return without_underflow(np.array([lower]), np.array([upper])), points


def assert_holds(found, exact):
    lower, upper = float(found.lower.item()), float(found.upper.item())
    assert lower == -math.inf or type(exact)(lower) <= exact
    assert upper == math.inf or exact <= type(exact)(upper)


def in_decimals(function, x):
    with localcontext(prec=60, Emax=10**9, Emin=-(10**9)) as context:
        context.traps[Overflow] = False
        return function(Decimal(x))


@often
@given(intervals(), intervals())
def test_a_product(a, b):
    found = arithmetic.product(a[0], b[0])
    for x in a[1]:
        for y in b[1]:
            assert_holds(found, Fraction(x) * Fraction(y))


@often
@given(
    st.lists(st.tuples(intervals(), st.floats(-1e200, 1e200).filter(bool)), min_size=1, max_size=4)
)
def test_a_weighted_sum(terms):
    weights = [weight for _, weight in terms]
    is_exact = np.array([len(terms) <= 2 and all(abs(weight) == 1 for weight in weights)])
    operands = arithmetic.Intervals(*np.array([own for (own, _), _ in terms]).transpose(1, 0, 2))
    found = WeightedSums(csr_array([weights]), is_exact).of(operands)
    products = [[Fraction(w) * Fraction(x) for x in points] for (_, points), w in terms]
    assert_holds(found, sum(map(min, products)))
    assert_holds(found, sum(map(max, products)))


@often
@given(intervals())
def test_an_exponential(x):
    found = Exponential().range_over(x[0])
    for point in x[1]:
        assert_holds(found, in_decimals(Decimal.exp, min(max(point, -1e6), 1e6)))


@often
@given(intervals())
def test_a_logarithm(x):
    found = Logarithm().range_over(x[0].intersected(0.0, math.inf))
    for point in (point for point in x[1] if point > 0):
        assert_holds(found, in_decimals(Decimal.ln, point))


@settings(max_examples=400)
@given(intervals(), st.sampled_from([-3.0, -2.0, -1.0, -0.5, 0.001, 0.5, 1.5, 2.0, 3.0, 41.0]))
def test_a_power_or_a_division(x, exponent):
    power = Power(exponent)
    found = power.range_over(x[0].intersected(power.domain_start, math.inf))
    for point in x[1]:
        if point >= power.domain_start and (point or exponent > 0):
            assert_holds(found, in_decimals(lambda base: (+base) ** Decimal(exponent), point))


@given(intervals(), st.booleans())
def test_a_sine_or_a_cosine(x, is_shifted):
    found = Sine(is_shifted).range_over(x[0])
    for share in np.linspace(0, 1, 50):
        point = min(max(x[1][0] * (1 - share) + x[1][1] * share, x[1][0]), x[1][1])
        assert_holds(found, (math.cos if is_shifted else math.sin)(point))


def test_a_range_is_tight_and_keeps_its_sign_at_a_pole():
    x = without_underflow(np.array([0.0, -2.0, 2.0]), np.array([4.0, 3.0, 4.0]))
    lower, upper = Power(-1.0).range_over(x)
    assert lower.tolist() == pytest.approx([0.25, -math.inf, 0.25], rel=1e-13)
    assert upper.tolist() == pytest.approx([math.inf, math.inf, 0.5], rel=1e-13)
    assert Power(2.0).range_over(x).lower.tolist() == pytest.approx([0, 0, 4], rel=1e-13, abs=0)
