"""Formulas mean what Python's own arithmetic says they do, and print back to themselves."""

import math

import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from epidsl import InputError, loads
from epidsl.language.expression_text import expression_text
from epidsl.language.settings import parse_expression
from epidsl.model.expressions import symbol
from epidsl.names import ascii_name, display_name

VALUES = {"a": 0.7, "b": 1.9, "I": 2.3, "beta1": 0.4, "t": 3.0}
MODEL = loads("compartments I = 1\nparameters a = 1, b = 1, beta1 = 1")
FUNCTIONS = {"abs": abs, "min": min, "max": max} | {
    name: getattr(math, name) for name in ("exp", "sqrt", "log", "sin", "cos", "tanh")
}
a, b, q = map(symbol, "abq")


def value_of(text):
    return float(parse_expression(MODEL, text).subs({symbol(name): x for name, x in VALUES.items()}))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8/4/2", 1),
        ("8/(4/2)", 4),
        ("1 - 2 - 3", -4),
        ("1 - -2*-3", -5),
        ("3 − 2×2·2 ÷ 4", 1),
        ("I² + 2³ + 10⁻¹", 2.3**2 + 8.1),
        ("β₁ + β1 + beta1", 1.2),
        ("I*I", 2.3**2),
        ("1e-2 + .5 + 2. + 1E+1", 12.51),
        ("mod(-1, 3) + floor(2.5) + ceil(2.5)", 7),
        ("cos(pi) + log(exp(2)) + tan(t + pi/2)", 1 + math.tan(3 + math.pi / 2)),
        ("12^0.123456789", 12**0.123456789),
        ("if not t < 9 then 1 else 2", 2),
        ("if not t > 9 and a > 1 then 1 else 2", 2),
        ("if a > 1 and b > 2 or t ≥ 3 then 1 else 2", 1),
        ("if 1 < t <= 2 then 1 else if 2 < t <= 3 then 2 else 3", 2),
        ("if (if a < 1 then b else a) > 1 then 1 else 2", 1),
    ],
)
def test_meaning(text, expected):
    assert value_of(text) == pytest.approx(expected, rel=1e-12)


def test_decimals_are_exact():
    assert parse_expression(MODEL, "0.1 + 0.2 - 0.3") == 0


@pytest.mark.parametrize(
    ("expr", "text"),
    [
        (1 - q, "1 - q"),
        (a / (b * q), "a/(b*q)"),
        (a / 2, "a/2"),
        (2 * a / (3 * b), "2*a/(3*b)"),
        (sympy.Rational(143, 10000) * a, "0.0143*a"),
        (sympy.Rational(1, 50000), "2e-5"),
        (-(a**2), "-a^2"),
        ((-a) ** b, "(-a)^b"),
        (a ** (1 / b), "a^(1/b)"),
        (1 / sympy.sqrt(a * b), "1/sqrt(a*b)"),
        (sympy.Add(q, b, a, evaluate=False), "q + b + a"),
        (sympy.Mul(q, a + b, a, evaluate=False), "q*(a + b)*a"),
        (sympy.Mul(-1, a + b, evaluate=False), "-(a + b)"),
        (sympy.Add(a, sympy.Mul(-1, b + q, evaluate=False), evaluate=False), "a - (b + q)"),
        (a * sympy.Piecewise((1, a > b), (0, True)), "a*(if a > b then 1 else 0)"),
    ],
)
def test_printing(expr, text):
    assert expression_text(expr) == text


def test_printing_in_greek():
    assert expression_text(symbol("beta1") / symbol("mu_h"), display_name) == "β₁/μ_h"


def _compound(parts):
    operators = st.sampled_from(["+", "-", "*", "/", "* -"])
    return st.one_of(
        st.builds("{} {} {}".format, parts, operators, parts),
        st.builds("({}) {} ({})".format, parts, operators, parts),
        st.builds("({})^{}".format, parts, st.sampled_from(["2", "-1", "0.5", "-1.5", "a", "(1/3)"])),
        st.builds("{}({})".format, st.sampled_from(["exp", "sqrt", "log", "sin", "tanh", "abs"]), parts),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), parts, parts),
    )


FORMULAS = st.recursive(st.sampled_from([*VALUES, "2", "3", "0.25", "1e-3"]), _compound, max_leaves=7)


def python_value(text):
    return eval(text.replace("^", "**"), FUNCTIONS | VALUES)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(FORMULAS)
def test_reading_and_printing_agree_with_python(text):
    try:
        expected, expr = float(python_value(text)), parse_expression(MODEL, text)
    except (ArithmeticError, TypeError, ValueError, InputError):
        assume(False)
    printed = expression_text(expr)
    assert python_value(printed) == pytest.approx(expected, rel=1e-7, abs=1e-9)
    assert parse_expression(MODEL, printed) == expr


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("beta1", "β₁"),
        ("Lambda", "Λ"),
        ("R0", "R₀"),
        ("dfe.I2", "dfe.I₂"),
        ("gamma[group1]", "γ[group1]"),
        ("mutation", "mutation"),
        ("Beta", "Beta"),
        ("m1h", "m1h"),
    ],
)
def test_display_names(name, shown):
    assert (display_name(name), ascii_name(shown)) == (shown, name)


def test_pasted_letters_are_the_plain_ones():
    assert [ascii_name(text) for text in ("µ", "μ", "ϵ", "ϕ", "𝛽ₕ", "𝑆")] == [
        "mu",
        "mu",
        "epsilon",
        "phi",
        "betah",
        "S",
    ]


@settings(max_examples=100, derandomize=True)
@given(
    st.lists(st.sampled_from(["beta", "eta", "mu", "Pi", "S", "h", "_", "1", "20"]), min_size=1).map("".join)
)
def test_display_loses_nothing(name):
    assert ascii_name(display_name(name)) == name
