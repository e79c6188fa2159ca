"""The NumPy evaluator and its derivatives, against SymPy on the model written out."""

import numpy as np
import pytest
import sympy

from epidsl import loads
from epidsl.analysis.numeric.dynamics import VectorField
from epidsl.language.settings import configure
from epidsl.model.evaluate import contributions, declared_values
from epidsl.model.flatten import flatten
from epidsl.model.inline import Inliner

MODEL = """
index age = 1..3
index place = town, farm
compartments S[age, place] = 10, I[age, place] = 1, W = 2
parameters C[age, age] = [[1, 2, 3], [4, 5, 6], [7, 8, 9]], b = 0.1, g = b/2, m[place] = [0.3, b]
let N[a, p] = S[a, p] + I[a, p]
flows
  S[a, p] -> I[a, p] @ b*sum(C[a, j]*I[j, p]/N[j, p] for j in age) + W/(1 + W^1.5)
  S[a, p] -> S[a + 1, p] @ g*exp(-I[a, p])
  S[a, p] -> S[a, q] @ m[q]
  I[a, p] -> W : min(I[a, p], 1.5)*(if S[a, p] > 1 then g else abs(b - W))
"""


def symbolic_rhs(model):
    flat = flatten(model)
    inline = Inliner([*flat.lets, *(p for p in flat.parameters if p.value.free_symbols)])
    rates = dict.fromkeys(flat.states, 0)
    for place, rate, _ in contributions(flat):
        rates[place.name] += inline(rate)
    return sympy.Matrix(list(rates.values())), {p.name: p.value for p in flat.parameters}


@pytest.mark.parametrize("seed", range(3))
def test_values_and_derivatives_agree_with_sympy(seed):
    model = loads(MODEL)
    rhs, parameters = symbolic_rhs(model)
    names = {name.name: name for name in rhs.free_symbols}
    state = np.random.default_rng(seed).uniform(0.2, 3, len(model.states))
    values = parameters | dict(zip(model.states, state, strict=True))
    at = {symbol: values[name] for name, symbol in names.items()}
    field = VectorField(model, contributions(model))

    np.testing.assert_allclose(field(state, {}), np.array(rhs.xreplace(at), float).ravel(), rtol=1e-12)
    jacobian = rhs.jacobian([names[name] for name in model.states]).xreplace(at)
    np.testing.assert_allclose(field.jacobian(state, {}), np.array(jacobian, float), rtol=1e-10, atol=1e-14)
    by_b = field.gradients(state, {}, state)[1]["b"]
    assert by_b == pytest.approx(float(rhs.diff(names["b"]).xreplace(at).dot(state)), rel=1e-10)


def test_a_batch_equals_its_members():
    model = loads(MODEL)
    field, generator = VectorField(model, contributions(model)), np.random.default_rng(0)
    states, b = generator.uniform(0.2, 3, (4, len(model.states))), generator.uniform(0.1, 1, 4)
    each = [field.jacobian(state, {"b": x}) for state, x in zip(states, b, strict=True)]
    np.testing.assert_allclose(field.jacobian(states, {"b": b}), each, rtol=1e-12)


def test_derived_values_follow_an_override():
    values = declared_values(configure(loads(MODEL), settings={"b": 4, "C[1,2]": 0}))
    assert (values["g"], *values["m"], *values["C"][0]) == (2, 0.3, 4, 1, 0, 3)
