import math

import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

import epidsl
from epidsl.model.expressions import R0, symbol
from epidsl.report.typeset.boxes import Atom
from epidsl.report.typeset.fitting import Fitter
from epidsl.report.typeset.mathml import mathml
from epidsl.report.typeset.notation import Notation, number
from epidsl.report.typeset.tex import mathtext, tex, tex_text
from tests.report.reading import name_in, value_of
from tests.report.samples import SPECS

MODEL = epidsl.loads(
    "compartments S = 1, I\nparameters beta1 = 1, mu_h = 1, rate = 1\nflows S -> I @ beta1*I"
)
VALUES = {"S": 1.3, "I": 0.7, "beta1": 2.1, "mu_h": 0.4, "rate": 1.9}
AS_READ = {"S": 1.3, "I": 0.7, "β1": 2.1, "μh": 0.4, "rate": 1.9}

expressions = st.recursive(
    st.sampled_from([*map(symbol, VALUES), *map(sympy.Rational, ("2", "-3", "1/3", "0.25", "2e-7"))]),
    lambda parts: st.one_of(
        st.lists(parts, min_size=2, max_size=5).map(lambda terms: sympy.Add(*terms)),
        st.lists(parts, min_size=2, max_size=4).map(lambda factors: sympy.Mul(*factors)),
        st.tuples(parts, parts).map(lambda pair: pair[0] - pair[1]),
        st.tuples(parts, parts).map(lambda pair: pair[0] / (2 + pair[1] ** 2)),
        parts.map(lambda x: sympy.sqrt(1 + x**2)),
        parts.map(lambda x: sympy.exp(-(x**2))),
        parts.map(lambda x: sympy.log(2 + x**2)),
    ),
    max_leaves=30,
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(expressions, st.sampled_from([14, 20, 40]))
def test_a_fitted_formula_reads_as_the_same_number_and_fits(expression, room):
    expected = float(expression.subs({symbol(name): x for name, x in VALUES.items()}))
    assume(math.isfinite(expected))
    fitter = Fitter(Atom("letter", "k"))
    lines = fitter.lines(Notation(MODEL).formula(expression), room)
    definitions = {name_in(mathml(name)): body for name, body in fitter.new_definitions(room + 4)}

    names, waiting = dict(AS_READ), list(definitions)
    for _ in definitions:
        for name in list(waiting):
            try:
                names[name] = value_of(map(mathml, definitions[name]), names)
                waiting.remove(name)
            except NameError:
                continue
    assert value_of(map(mathml, lines), names) == pytest.approx(expected, rel=1e-9, abs=1e-9)
    if room == 40:
        assert all(line.width <= room for line in lines)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(expressions)
def test_matplotlib_sets_every_formula(expression):
    assert MathTextParser("path").parse(mathtext(Notation(MODEL).formula(expression))).width > 0


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("beta1", r"\beta_{1}"),
        ("β₁", r"\beta_{1}"),
        ("mu_h", r"\mu_{h}"),
        ("betaH", r"\beta_{H}"),
        ("Sh", "S_{h}"),
        ("Lambda", r"\Lambda"),
        ("mutation", r"\mathrm{mutation}"),
        ("death_rate", r"\mathrm{death\_rate}"),
        ("dfe.S", "S^{0}"),
        ("endemic.I2^2", "(I_{2}^{*})^{2}"),
        ("beta1[young, j]", r"\beta_{1, \mathrm{young}, j}"),
        ("I*S*beta1/(1 + I)", r"\frac{\beta_{1} S I}{1 + I}"),
        ("2e-5", r"2 \times 10^{- 5}"),
    ],
)
def test_names_and_numbers_are_set_as_in_a_paper(written, expected):
    assert tex(Notation(MODEL).written(written)) == expected


def test_different_names_never_look_alike():
    model = epidsl.loads(
        "index g = 1..2\ncompartments S[g] = 1, S1, Sh, S_h\nparameters beta1 = 1, beta_1 = 2, R0 = 3"
    )
    notation = Notation(model)
    boxes = [
        *map(notation.written, ("S[1]", "S1", "Sh", "S_h", "beta1", "beta_1", "R0")),
        notation.formula(R0),
    ]
    assert len(set(map(tex, boxes))) == len(boxes)
    assert notation.claim("R0") == notation.formula(R0)


def test_strata_keep_their_sums_and_subscripts():
    model = epidsl.load(SPECS / "age_groups.epi")
    force = model.declarations["force"]
    assert tex(Notation(model).formula(force.value, force.loops)) == (
        r"p \sum_{j \in \mathrm{age}} \frac{C_{a, j} I_{j}}{N_{j}}"
    )


@pytest.mark.parametrize(
    ("value", "expected"),
    [(165460.19, "165460"), (9_393_000.4, "9393000"), (-0.5, "- 0.5"), (None, r"\text{--}")],
)
def test_numbers(value, expected):
    assert tex(number(value)) == expected


def test_a_long_name_breaks_at_its_underscores():
    assert tex_text("gamma_1_Stage_I_Wuhan").split(r"\allowbreak{}") == [
        r"gamma\_1\_Stage\_",
        r"I\_",
        "Wuhan",
    ]


def test_text_is_never_a_tex_command():
    assert tex_text(r"\input{x} $5 & 10%") == r"\textbackslash{}input\{x\} \$5 \& 10\%"
    assert tex_text("β₁ é 麻") == r"$\beta$\textsubscript{1} é {[}U+9EBB{]}"
