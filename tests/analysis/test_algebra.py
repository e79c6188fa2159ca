"""The exact layer, against SymPy and against evaluation at points."""

import math
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from epidsl.analysis.algebra.field import REAL, SHARE, Field
from epidsl.analysis.algebra.polynomials import factors
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.region import Unsettled
from epidsl.analysis.algebra.shorten import Shortener, length
from epidsl.analysis.budget import OutOfReach
from epidsl.model.model import Domain

a, b, q, r = sympy.symbols("a b q r", real=True)
seeded = settings(max_examples=120, derandomize=True, deadline=None)

LEAVES = st.sampled_from([a, b, q, r, 1 - q, sympy.S.One, sympy.Integer(-2), a - b])
POLYNOMIALS = st.recursive(
    LEAVES, lambda x: st.one_of(st.builds(sympy.Add, x, x), st.builds(sympy.Mul, x, x)), max_leaves=9
)
POSITIVE = st.fractions(Fraction(1, 20), 20, max_denominator=20)
POINTS = st.tuples(POSITIVE, POSITIVE, POSITIVE, POSITIVE)


def new_field():
    return Field({a: Domain(), b: Domain(), q: SHARE, r: REAL}, spare=6)


def at(field, ratio, point):
    return field.factored(ratio.at({k: field.constant(x) for k, x in enumerate(point)}))


@seeded
@given(POLYNOMIALS, POLYNOMIALS)
def test_shortening_keeps_the_function(top, bottom):
    field = new_field()
    shorten = Shortener(field, [field.convert(a + b).top])
    expression = top / (bottom**2 + 1)
    assert sympy.cancel(shorten(field.convert(expression)) - expression) == 0


@seeded
@given(POLYNOMIALS, POLYNOMIALS)
def test_factors_are_sympys(first, second):
    field = new_field()
    poly = field.convert(first * second).top
    constant, found = factors(poly)
    assert math.prod((factor**power for factor, power in found), start=constant) == poly
    assert sum(power for _, power in found) == sum(
        power for _, power in sympy.factor_list(sympy.expand(first * second))[1]
    )


def test_factors_with_huge_coefficients():
    poly = new_field().convert((10**30 * a**2 + b**2) * (7**40 * a**2 - b**2 * 3)).top
    assert sorted(len(factor) for factor, _ in factors(poly)[1]) == [2, 2]


@seeded
@given(POLYNOMIALS, POLYNOMIALS, POINTS)
def test_a_sign_holds_at_every_point_of_its_region(assumed, asked, point):
    field = new_field()
    try:
        field.whole.decide(field.convert(assumed))
        regions = [field.whole]
    except Unsettled as unsettled:
        regions = list(field.whole.split(unsettled.factor))
    for region in regions:
        sign = region.sign(field.convert(asked))
        is_inside = all(sympy.sign(at(field, Ratio(fact), point)) == side for fact, side in region.facts)
        if sign is not None and is_inside:
            assert sympy.sign(at(field, region.carried(field.convert(asked)), point)) == sign


@pytest.mark.parametrize(
    ("expression", "sign"),
    [
        (a * (1 - q) + b, 1),
        (a**2 - a * b + b**2, 1),
        ((a - b) ** 2, None),
        (a**2 - 3 * a * b + b**2 + 1, None),
        (a + r, None),
        (sympy.sqrt(a**2 + b) - a, 1),
        (sympy.sqrt(a * b) - sympy.sqrt(a) * sympy.sqrt(b), 0),
        (1 - sympy.exp(-a * b), 1),
        (1 - sympy.exp(-a * r), None),
    ],
)
def test_known_signs(expression, sign):
    field = new_field()
    assert field.whole.sign(field.convert(expression)) == sign


def test_a_known_outflow_stays_whole():
    field = new_field()
    expression = (a + b + 1) * (a + r) - q * r
    shorten = Shortener(field, [field.convert(a + b + 1).top, field.convert(a + r).top])
    assert length(shorten(field.convert(sympy.expand(expression)))) <= length(expression)


def test_a_huge_product_is_refused_before_it_starts():
    with pytest.raises(OutOfReach):
        new_field().convert((1 + a + b + q + r) ** 300)
