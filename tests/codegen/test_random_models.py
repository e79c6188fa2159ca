"""Generated `rhs` and `jac` against SymPy's own derivatives of the model written out in full."""

import random

import mpmath
import numpy as np
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import epidsl
from epidsl.model.evaluate import contributions
from epidsl.model.expressions import TIME, symbol
from epidsl.model.flatten import flatten

SHAPES = (
    "({} + {})", "({} - {})", "{}*{}", "{}*{}*{}", "{}/(1 + ({})^2)", "({})^3/7", "exp(-({})^2)", "sin({})",
    "cos({})", "tanh({})", "tan(sin({}))", "log(2 + cos({}))", "sqrt(1 + ({})^2)", "(2 + sin({}))^cos({})",
    "(1 + ({})^2)^-1.5", "abs({} - 0.77)", "min({}, {})", "max({}, {}, 0.6)", "floor({} + 0.31)*{}",
    "ceil({} + 0.13)", "mod({} + 0.17, 0.7)", "(if {} > 0.713 then {} else {})",
    "(if {} < 0.519 and not {} >= 0.911 or t > 2.1 then {} else 2)",
)  # fmt: skip


def formula(rng, tag, names, indices, depth=2):
    """`names` maps what may be read to its number of subscripts."""
    if depth and rng.random() < 0.2 and (free := [j for j in "jk" if j not in indices]):
        return f"sum({formula(rng, tag, names, (*indices, free[0]), depth - 1)} for {free[0]} in group)"
    if depth and rng.random() < 0.85:
        shape = rng.choice(SHAPES)
        return shape.format(*(formula(rng, tag, names, indices, depth - 1) for _ in range(shape.count("{}"))))
    name = rng.choice(list(names))
    subscripts = [rng.choice([*indices, *indices, "young", "old"]) for _ in range(names[name])]
    return name + tag * (name != "t") + (f"[{', '.join(subscripts)}]" if subscripts else "")


def random_part(seed, tag=""):
    rng = random.Random(seed)
    names = {"t": 0, "X": 0, "Y": 1, "Z": 1, "p": 0, "q": 1, "M": 2}
    values = [round(rng.uniform(0.2, 1.2), 3) for _ in range(6)]
    lines = [
        f"compartments X{tag}, Y{tag}[group], Z{tag}[group]",
        f"parameters p{tag} = 0.83, q{tag}[group] = {values[:2]}",
        f"parameters M{tag}[group, group] = {[values[2:4], values[4:]]}",
    ]
    for name, indices in (("u", ()), ("v", ("a",)), ("w", ("a", "b"))):
        written = f"[{', '.join(f'{index} in group' for index in indices)}]" if indices else ""
        lines.append(f"let {name}{tag}{written} = {formula(rng, tag, names, indices)}")
        names[name] = len(indices)
    lines.append("flows")
    for ends, indices in (
        ("X# -> Y#[a] :", "a"), ("Y#[a] -> Z#[b] @", "ab"), ("Z#[a] -> Z#[a + 1] :", "a"), ("X# -> @", ""),
        ("-> Y#[old] :", ""),
    ):  # fmt: skip
        lines.append(f"{ends.replace('#', tag)} {formula(rng, tag, names, tuple(indices))}")
    return "\n".join(lines)


def model_of(*parts):
    return epidsl.loads("\n".join(["index group = young, old", *parts]))


def by_sympy(model, t, y):
    """Differences at 60 digits, so that neither our derivatives nor SymPy's for jumps are relied on."""
    flat = flatten(model)
    rates = dict.fromkeys(flat.states, sympy.S.Zero)
    for target, rate, _ in contributions(flat):
        rates[target.name] += rate
    definitions = [(symbol(one.name), one.value) for one in (*flat.parameters, *flat.lets)]
    plain = {name: sympy.Symbol(f"x{k}") for k, name in enumerate([*map(symbol, rates), *dict(definitions)])}

    def written_out(value):
        # lambdify prints -x*Mod(a, b) as -x*a % b.
        return value.xreplace(plain).replace(sympy.Mod, lambda a, b: a - b * sympy.floor(a / b))

    steps = [(plain[name], written_out(value)) for name, value in definitions]
    function = sympy.lambdify(
        [TIME, *list(plain.values())[: len(y)]],
        list(map(written_out, rates.values())),
        "mpmath",
        cse=lambda formulas: (steps, formulas),
    )
    with mpmath.workdps(60):
        point, step = mpmath.matrix(y.tolist()), mpmath.mpf("1e-30")
        here = mpmath.matrix(function(mpmath.mpf(t), *point))
        moved = (function(mpmath.mpf(t), *(point + step * mpmath.eye(len(y))[:, j])) for j in range(len(y)))
        slopes = [list((mpmath.matrix(there) - here) / step) for there in moved]
    return np.array(list(here), dtype=float), np.array(slopes, dtype=float).T


def check(model, build, seed):
    system, rng = epidsl.compile(model, build=build).System(), np.random.default_rng(seed)
    t, y = rng.uniform(0, 3), rng.uniform(0.2, 1.2, len(model.states))
    rates, jacobian = by_sympy(model, t, y)
    assert_allclose(system.rhs(t, y), rates, rtol=1e-9, atol=1e-11)
    assert_allclose(system.jac(t, y), jacobian, rtol=1e-9, atol=1e-11)
    assert not (np.abs(jacobian) > 1e-20)[system.jac_sparsity.toarray() == 0].any()


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32))
def test_generated_python_agrees_with_sympy(seed):
    check(model_of(random_part(seed)), False, seed)


def test_compiled_code_agrees_with_sympy():
    """Four models side by side, in one build."""
    check(model_of(*(random_part(seed, str(seed)) for seed in range(4))), True, 0)
