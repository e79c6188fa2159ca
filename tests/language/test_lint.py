import pytest

from epidsl import loads
from epidsl.language.lint import lint


def warnings_for(equations, parameters):
    """Each warning's code and line; the first equation is on line 1."""
    states = ", ".join(f"{line.partition(chr(39))[0]} = 1" for line in equations)
    text = "equations " + "\n".join(equations) + f"\ncompartments {states}\nparameters {parameters}"
    return [(found.code, found.span.line) for found in lint(loads(text))]


@pytest.mark.parametrize(
    ("equations", "parameters", "expected"),
    [
        (["S' = -b*S*I", "I' = 2*b*S*I - I"], "b = 1", [("W101", 2)]),
        (["S' = -b*S*I/(S + I)", "I' = b*S*I - I"], "b = 1", [("W101", 2)]),
        (["S' = -b*S*I", "I' = c*S*I - I"], "b = 1, c = 1", [("W101", 2)]),
        (["E' = -s*E - m*E", "I' = g*E - g*I - m*I"], "s = 1, g = 1, m = 1", [("W101", 2)]),
        (["S' = -doses", "V' = doses"], "doses = 0", [("W102", 1)]),
        (["S' = -m*I", "I' = -m*I"], "m", [("W102", 1)]),
    ],
)
def test_slips(equations, parameters, expected):
    assert warnings_for(equations, parameters) == expected


@pytest.mark.parametrize(
    ("equations", "parameters"),
    [
        pytest.param(["I' = b*V*(9 - I) - I", "V' = c*I*(9 - V) - V"], "b = 1, c = 2", id="Ross-Macdonald"),
        pytest.param(["S' = -b*S*W", "I' = b*S*W - g*I", "W' = x*I - d*W"], "b, g, x, d", id="shedding"),
        pytest.param(["T' = -b*T*V", "I' = b*T*V - d*I", "V' = n*d*I - b*T*V"], "b, d, n", id="within host"),
        pytest.param(["S' = -b*S*I", "I' = p*b*S*I", "A' = (1 - p)*b*S*I"], "b, p = 0.5", id="a split"),
        pytest.param(["S' = -b*S*I - S*I", "I' = b*S*I", "C' = r*b*S*I"], "b, r", id="a counter"),
        pytest.param(["S' = m*(S + I) - b*S*I - m*S", "I' = b*S*I - m*I"], "b, m", id="births"),
    ],
)
def test_sound_models_get_no_warning(equations, parameters):
    assert warnings_for(equations, parameters) == []


def test_strata():
    model = loads(
        "index g = 1..3\ncompartments S[g] = 9, I[g] = 1, V[g] = 1\nequations\nS[a]' = -S[a]*I[a]\n"
        "I[j]' = 2*S[j]*I[j]\nflows V[a] -> V[b] : V[b]"
    )
    assert [(found.code, found.span.line) for found in lint(model)] == [("W101", 5), ("W102", 6)]


def test_unused_names():
    model = loads(
        'compartments S = S0, R\nparameters S0 = 1, a = 1, b = 1\nlet x = S, y = S "output", z = S\n'
        "flows S -> @ a\nclaims dfe.z == 0"
    )
    assert [found.message.split()[0] for found in lint(model)] == ["R", "b", "x"]
