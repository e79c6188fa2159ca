import pytest

from epidsl import SpecError, loads

BASE = """\
index age = young, old
compartments S = 99, I = 1, X[age] = 1
parameters beta = 0.3, gamma = 0.1, C[age, age] = 1
"""


# The ‸ marks where the caret belongs.
@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("flows S -> I : beta ‸S I", "E104", "beta*S"),
        ("flows S -> I : 2‸S", "E104", "2*S"),
        ("flows S -> I : ‸betaSI", "E201", "beta*S*I"),
        ("flows S -> I : β*‸gama", "E201", "did you mean gamma?"),
        ("flows S -> I : ‸beta(1 - gamma)", "E204", "beta*(...)"),
        ("flows S -> I : ‸S(t)", "E204", "without (t)"),
        ("flows S -> I : ‸I(t - 3)", "E204", "no delays"),
        ("events at ‸I: S = 1", "E206", "write when"),
        ("flows S -> I : ‸ln(S)", "E204", "log(x)"),
        ("flows S -> I : ‸mod(S)", "E205", "2 arguments"),
        ("flows S -> I : ‸(S + I", "E103", "never closed"),
        ("flows S -> I : S + I‸)", "E103", "closes nothing"),
        ("flows S -> I : (S + I‸]", "E103", "does not match"),
        ("flows S -> I : S/(‸beta - beta)", "E301", "divides by zero"),
        ("flows S -> I : 1/(‸if t < 1 then 1 else 0)", "E301", "division by zero"),
        ("flows S -> I : ‸sqrt(-2)", "E301", "real number"),
        ("flows S -> I : if t ‸= 1 then 1 else 0", "E101", "=="),
        ("flows S -> I : 2*‸if t < 1 then 1 else 0", "E101", "brackets"),
        ("flows S, I -> ‸: 1", "E402", "several sources"),
        ("flows S -> ‸beta : 1", "E207", "compartment"),
        ("parameters q = ‸0,5", "E105", "0.5"),
        ("parameters q = ‸10,000", "E105", "10000"),
        ("parameters q[age] = [‸0,5, 0,3]", "E105", "0.5"),
        ("parameters q = exp(‸0,5)", "E105", "0.5"),
        ("flows S -> I : min(S, ‸1,000)", "E105", "1000"),
        ("events at ‸0,5: S = 1", "E105", "0.5"),
        ("parameters ‸time = 1", "E106", "time_"),
        ("parameters ‸t = 1", "E106", "reserved"),
        ("parameters ‸β = 1", "E202", "line 3"),
        ("parameters ‸año = 1", "E102", "ano"),
        ("parameters q = 2*‸S", "E206", "compartment"),
        ("parameters ‸p = q, q = r, r = p", "E203", "p -> q -> r -> p"),
        ("parameters p = 0, ‸q = 1/p", "E301", "not a finite number"),
        ("compartments R = 100 - ‸I", "E206", "parameters"),
        ("equations d‸s/dt = 1", "E201", "did you mean S?"),
        ("scenario low ‸beta = -1", "E302", "in the scenario low"),
        ("scenario low beta = 1, ‸beta = 2", "E202", "already"),
        ("claims in ‸defualt R0 > 1", "E201", "did you mean default?"),
        ("claims R0 ~ ‸1/3", "E404", "plain number"),
        ("flows S -> I : ‸X", "E501", "sum("),
        ("flows S -> I : ‸C[a]", "E501", "2 subscripts"),
        ("flows S -> X[‸yuong] : 1", "E502", "did you mean young?"),
        ("flows S -> X[‸S] : 1", "E502", "cannot be an index"),
        ("flows X[a] -> X[‸a + 2] : 1", "E504", "never within"),
        ("equations X[a]' = C[a, ‸j]", "E502", "sum("),
        ("let next[a] = X[‸a + 1]", "E504", "one end"),
        ("parameters D[age, age] = [[1, 2], ‸[3]]", "E505", "2 elements"),
    ],
)
def test_the_place_and_the_cause(line, code, words, errors_in):
    (found,) = errors_in(BASE + line.replace("‸", ""))
    assert (found.code, found.span.line, found.span.column) == (code, 4, line.index("‸") + 1)
    assert words in f"{found.message} {found.hint}"


def test_one_run_shows_every_mistake_and_no_echoes(errors_in):
    found = errors_in(
        "compartments S = 99, I = 1\n"
        "parameters beta = 0,3\n"
        "let force = beta I\n"
        "flows\n"
        "  S -> I @ force*(beta\n"
        "  I -> S @ z\n"
        "paramters\n"
        "  gamma = 0.1\n"
        "flows I -> @ gamma*x*y"
    )
    assert [(one.span.line, one.code) for one in found] == [
        *[(2, "E105"), (3, "E104"), (5, "E103"), (6, "E201")],
        *[(7, "E107"), (9, "E201"), (9, "E201")],
    ]


def test_the_rendering():
    with pytest.raises(SpecError) as caught:
        loads("compartments I\nparameters gamma = 1\nflows I -> @ gama")
    assert str(caught.value).splitlines() == [
        "<text>:3:14: error E201: gama is not declared",
        "  3 | flows I -> @ gama",
        "    |              ^^^^",
        "  hint: did you mean gamma?",
    ]
