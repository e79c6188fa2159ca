from fractions import Fraction

import numpy as np
import pytest
from sympy import Rational

from epidsl import InputError, loads
from epidsl.cli.loading import split_settings
from epidsl.language.settings import configure, parse_expression
from epidsl.model.evaluate import declared_values

MODEL = loads(
    "index age = young, old\ncompartments S[age] = N - 1, I = 1\n"
    "parameters N = 10, beta1 = 0.3, D = 5, gamma = 1/D, q = 0.5 in [0, 1]\nlet total = I + S[old]\n"
    "scenario fast beta1 = 0.6, D = 2"
)


@pytest.mark.parametrize(
    ("settings", "name", "expected"),
    [
        ({}, "gamma", 0.5),
        ({"D": 4}, "gamma", 0.25),
        ({"β₁": "1/50"}, "beta1", 0.02),
        ({"beta1": "beta1/2"}, "beta1", 0.3),
        ({"beta1": "3*gamma", "D": "1"}, "beta1", 3),
        ({"S[old]": "0"}, "S", [9, 0]),
        ({"S": np.array([1, 2])}, "S", [1, 2]),
        ({"S": "[1, N]", "N": np.float32(7)}, "S", [1, 7]),
    ],
)
def test_settings_follow_the_scenario(settings, name, expected):
    np.testing.assert_allclose(declared_values(configure(MODEL, "fast", settings))[name], expected)


@pytest.mark.parametrize(("given", "exact"), [(0.1, Rational(1, 10)), (Fraction(1, 3), Rational(1, 3))])
def test_numbers_become_exact(given, exact):
    assert configure(MODEL, settings={"q": given}).declarations["q"].value == exact


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"gama": 1}, "did you mean gamma?"),
        ({"q": 2}, r"outside its domain \[0, 1\]"),
        ({"N": 0}, "would start at -1"),
        ({"D": 0}, "gamma is not a finite number"),
        ({"D": "1/gamma"}, "defined from itself"),
        ({"q": "0,5"}, "0.5"),
        ({"q": float("nan")}, "finite"),
        ({"q": 1j}, "real number"),
        ({"q": "I"}, "compartment"),
        ({"total": 1}, "is a let"),
        ({"S": [1, 2, 3]}, "shape"),
        ({"S[yong]": 1}, "did you mean young?"),
        ({"q": "__import__('os')"}, "cannot set q"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(InputError, match=words):
        configure(MODEL, settings=settings)


def test_an_unknown_scenario_or_name():
    with pytest.raises(InputError, match="did you mean fast"):
        configure(MODEL, "fats")
    with pytest.raises(InputError, match="did you mean total"):
        parse_expression(MODEL, "2*totl")


def test_set_options():
    assert split_settings(["a=1", " S[old] = 1/2 ", "a=2"]) == {"S[old]": "1/2", "a": "2"}
    with pytest.raises(InputError, match="NAME=VALUE"):
        split_settings(["beta"])
