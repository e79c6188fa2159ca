import pytest
import sympy
from sympy import Rational

from epidsl import loads
from epidsl.model.claims import Comparison, Compound, Not, Printed, Property
from epidsl.model.expressions import R0, TIME, coordinate, symbol
from epidsl.model.model import At, Domain, Every, TimeSpan, When

S, I, beta = map(symbol, ("S", "I", "beta"))  # noqa: E741
BASE = "compartments S = 99, I = 1\nparameters beta = 0.3\n"


def test_layout_is_free():
    tidy = loads("compartments S = 99, I = 1\nparameters beta = 0.3\nflows S -> I : beta*S*I/(S + I)")
    loose = loads(
        "flows\n\n\tS -> I :  # total\n beta*\n S*I/(S\n + I)\n"
        "compartments S = 99,\nI = 1,\nparameters\nβ = 0.3"
    )
    assert loose == tidy


def test_headers():
    model = loads('model flu "Flu # 1"\ntime -1 to 2*365 "days"\n' + BASE)
    assert (model.name, model.title, model.time) == ("flu", "Flu # 1", TimeSpan(-1, 730, "days"))


def test_contextual_words_and_functions_are_ordinary_names():
    model = loads(
        "compartments at = 1\nparameters to = 1, from = 2, every = 3, when = 4, sum = 5, exp = 6, pi = 7\n"
        "equations at' = exp(exp)*pi*sum\nevents every every from from: at = to*when"
    )
    assert model.equations[0].rate == sympy.exp(symbol("exp")) * symbol("pi") * symbol("sum")
    assert model.events[0].trigger == Every(symbol("every"), symbol("from"))


def test_flows():
    flows = loads(BASE + "flows\n-> S : 5\nS => I @ beta*I\nS, I -> @ 0.5").flows
    assert [(flow.source, flow.target, flow.rate, flow.marked) for flow in flows] == [
        (None, S, 5, False),
        (S, I, beta * I * S, True),
        (S, None, S / 2, False),
        (I, None, I / 2, False),
    ]


@pytest.mark.parametrize("left", ["S'", "S′", "S’", "dS/dt"])
def test_equations(left):
    (equation,) = loads(f"{BASE}equations {left} = 1 - beta*S").equations
    assert (equation.target, equation.rate) == (S, 1 - beta * S)
    assert [term for term, _ in equation.term_spans] == [1, -beta * S]


def test_only_the_declaration_sets_a_domain():
    model = loads("compartments S\nparameters a = 0, b = -1, c = a - 1, q = 0.5 in [0, 1], r in [-inf, 2]")
    real = Domain(-sympy.oo, sympy.oo)
    assert [one.domain for one in model.parameters] == [
        Domain(),
        real,
        real,
        Domain(0, 1),
        Domain(-sympy.oo, 2),
    ]


def test_rounding_does_not_push_a_value_out_of_its_domain():
    model = loads("compartments S = 1 - p - q\nparameters p = 0.9, q = 0.1, r = 1 - p - q in [0, 1]")
    assert model.warnings == ()


def test_lets_follow_what_they_read():
    model = loads(BASE + "let force = beta*share, share = I/N, N = S + I, spare = 1")
    assert [let.name for let in model.lets] == ["N", "share", "force", "spare"]


def test_events():
    model = loads(
        BASE + "events\nat 30, 60: beta = beta/2\nevery 7: S = 0, I = S\nwhen not I <= 50 + t: beta = 0"
    )
    assert [event.trigger for event in model.events] == [At(30), At(60), Every(7), When(I > 50 + TIME)]
    assert [(one.target, one.value) for one in model.events[2].assignments] == [(S, 0), (I, S)]


@pytest.mark.parametrize(
    ("text", "statement"),
    [
        ("R0 ~ 4163.20", Printed(R0, Rational(41632, 10), Rational(1, 100))),
        ("R₀ ≈ -1.5e-3", Printed(R0, Rational(-15, 10000), Rational(1, 10000))),
        ("not exists(endemic)", Not(Property("exists", "endemic"))),
        ("stable(dfe) if R0 < 1", Compound(Property("stable", "dfe"), "if", Comparison(R0, "<", 1))),
        ("0 < R0 <= 1", Compound(Comparison(0, "<", R0), "and", Comparison(R0, "<=", 1))),
        ("endemic.N == dfe.S", Comparison(coordinate("endemic", "N"), "==", coordinate("dfe", "S"))),
    ],
)
def test_claims(text, statement):
    (claim,) = loads(f'{BASE}let N = S + I\nclaims in default "label": {text}  # why').claims
    assert (claim.label, claim.statement, claim.scenario, claim.text) == ("label", statement, "default", text)
