"""Ordinary models in the forms that papers print, against results worked out on paper."""

import pytest

from epidsl import loads
from epidsl.analysis.budget import Budget
from epidsl.analysis.subject import Subject
from epidsl.analysis.verdicts.counterexample import recheck
from tests.analysis.support import analysed, same, theorem


def model(compartments, parameters, *lines, section="equations"):
    return "\n".join([f"compartments {compartments}", f"parameters {parameters}", section, *lines])


@pytest.mark.parametrize("b", ["0.3", "0.5", "0.7", "1.1"])
def test_a_closed_sis_turns_forward(b):
    flows = "S -> I @ b*I/(S + I)", "I -> S @ g"
    analysis = analysed(model("S = 10, I = 90", f"b = {b}, g = 0.1", *flows, section="flows"))
    assert (analysis.bifurcation.direction, analysis.bifurcation.always) == ("forward", True)


def test_closed_hosts_of_a_vector_have_a_condition():
    flows = (
        "S1 -> I1 @ b1*W", "S2 -> I2 @ b2*W", "I1 -> S1 @ g", "I2 -> S2 @ g",
        "-> U : L", "U -> W @ c*(I1 + I2)", "U, W -> @ m",
    )  # fmt: skip
    values = "b1 = 1, b2 = 2, c = 1, g = 1, m = 1, L = 1"
    analysis = analysed(model("S1 = 1, I1, S2 = 2, I2, U, W", values, *flows, section="flows"), budget=3)
    assert analysis.r0.value == pytest.approx(5**0.5)
    assert theorem(analysis, "R0 = 1 is forward").verdict == "proved"


@pytest.mark.parametrize("first", range(3))
def test_a_virion_that_is_used_up_is_not_what_gets_infected(first):
    lines = ["V' = p*I - c*V - b*T*V", "T' = L - m*T - b*T*V", "I' = b*T*V - d*I"]
    values = "b = 0.01, d = 0.5, p = 20, c = 2, L = 10, m = 0.1"
    analysis = analysed(model("V = 1000, T = 100, I", values, *lines[first:], *lines[:first]))
    assert analysis.infected == ("V", "I")
    assert same(analysis.r0.formula, "b*p*L/(d*(c*m + b*L))")


def test_immune_cells_that_sustain_themselves_are_not_infected():
    lines = "x' = L - d*x - b*x*y", "y' = b*x*y - a*y - p*y*N", "F' = y + N - F", "N' = N*(1 - N) + q*N*F"
    values = "L = 10, d = 0.1, b = 0.01, a = 0.2, p = 0.1, q = 0.5"
    analysis = analysed(model("x = 100, y = 5, F, N = 0.1", values, *lines), budget=1)
    assert analysis.infected == ("y",)
    assert analysis.r0.value == pytest.approx(0.01 * 100 / (0.2 + 0.1 * 2))


def test_vaccination_with_the_susceptibles_left_out():
    """Kribs-Zaleta and Velasco-Hernández's model, in their reduced form."""
    lines = "I' = b*(N - I - (1 - s)*V)*I/N - (m + c)*I", "V' = f*(N - I - V) - s*b*V*I/N - (m + h)*V"
    values = "b = 3, c = 1, m = 0.01, h = 0.01, f = 0.1, s = 0.1 in [0, 1], N = 1000"
    analysis = analysed(model("I = 10, V = 100", values, *lines), budget=2)
    assert same(analysis.r0.formula, "b*(m + h + s*f)/((m + c)*(m + h + f))")
    assert analysis.bifurcation.direction == "backward"
    assert theorem(analysis, "goes negative from every start with I + V <= N").verdict == "proved"
    assert theorem(analysis, "bounded from every start with I + V <= N").verdict == "proved"


@pytest.mark.parametrize("extra", [" + w", " - w"])
def test_a_remainder_proves_nothing_where_the_flow_crosses_a_side(extra):
    lines = "s' = -b*s*i + w*(1 - s - i)", f"i' = b*s*i - g*i{extra}"
    analysis = analysed(model("s = 0.9, i = 0.1", "b = 0.3, g = 0.1, w = 0.01", *lines), budget=2)
    assert theorem(analysis, "goes negative").verdict == "refuted"
    assert theorem(analysis, "bounded").verdict == "undecided"


@pytest.mark.parametrize(
    ("lines", "r0"),
    [
        (("x' = (3*x + y)*(n - x) - g*x", "y' = (x + 3*y)*(1 - n - y) - g*y"), 2),
        (("x' = 3*x*(1 - x - y) - g*x", "y' = 4*n*y*(1 - x - y) - g*y"), 3),
    ],
)
def test_two_groups_or_strains_with_the_susceptibles_left_out(lines, r0):
    analysis = analysed(model("x = 0.1, y = 0.1", "g = 1, n = 0.5 in [0, 1]", *lines), budget=1)
    assert analysis.infected == ("x", "y")
    assert analysis.r0.value == pytest.approx(r0)


def test_a_total_in_place_of_the_susceptibles():
    flows = "-> N : r*N*(1 - N/K)", "-> I : b*(N - I)*I", "I -> @ g"
    analysis = analysed(
        model("N = 0.5, I = 0.01", "r = 0.3, K = 1/3, b = 3, g = 0.5", *flows, section="flows")
    )
    assert analysis.infected == ("I",)
    assert same(analysis.r0.formula, "b*K/g")


@pytest.mark.parametrize(("back", "count"), [("0*w", 0), ("w", 1)])
def test_closed_groups_have_an_endemic_state_only_if_immunity_wanes(back, count):
    size = 1 if count else 4
    analysis = analysed(f"""
        index k = 1..{size}
        compartments S[k] = 100, E[k] = 0, I[k] = 1, R[k] = 0
        parameters b = 0.5, s = 0.3, g = 0.2, w = 0.1
        flows
          S[i] -> E[i] @ b*sum(I[j]/(S[j] + E[j] + I[j] + R[j]) for j in k)
          E[i] -> I[i] @ s
          I[i] -> R[i] @ g
          R[i] -> S[i] @ {back}
    """)
    assert len(analysis.equilibria) == 1 + count
    proved = [str(t.statement) for t in analysis.theorems if t.verdict == "proved"]
    assert ("There is no endemic state, whatever R0 is." in proved) == (count == 0)


def test_equal_groups_that_do_not_mix_keep_the_formula_of_r0():
    flows = "S -> A @ b*A + c*B", "U -> B @ b*B + c*A", "A -> S @ g", "B -> U @ g"
    analysis = analysed(
        model("S = 1, A, U = 1, B", "b = 1, g = 0.2, c = 0", *flows, section="flows"), budget=2
    )
    point = {"b": 3, "c": 1, "g": 2}
    value = analysis.r0.formula.subs({s: point.get(s.name, 1) for s in analysis.r0.formula.free_symbols})
    assert value == 2


def test_rounding_in_a_search_refutes_nothing():
    """With a concave force of infection the endemic state is unique and stable (Korobeinikov)."""
    lines = "S' = m - k*S*log(1 + b*I/k) - m*S", "I' = k*S*log(1 + b*I/k) - (g + m)*I"
    text = model("S = 0.9, I = 0.1", "b = 4900, g = 1220, m = 0.000193, k = 9e7", *lines)
    parsed = loads(f'{text}\nclaims "stable": stable(endemic)')
    assert recheck(Subject(parsed, Budget(5)), parsed.claims[0].statement, {}) is None
    (endemic,) = analysed(text, budget=0.5).equilibria[1:]
    assert endemic.stability == "stable"
    assert endemic.state["S"] == pytest.approx(1220.000193 / 4900, rel=1e-9)


@pytest.mark.parametrize(
    "lines",
    [
        ("flows", "-> S : L - b*S*I - m*S", "-> I : b*S*I - (g + m)*I"),
        ("let dI = b*S*I - g*I - m*I", "equations", "S' = L - b*S*I - m*S", "I' = dI"),
    ],
)
def test_net_rates_are_gains_and_losses(lines):
    analysis = analysed(model("S = 900, I = 1", "b = 0.001, g = 0.2, m = 0.01, L = 10", *lines, section=""))
    assert same(analysis.r0.formula, "b*L/(m*(g + m))")


def test_malaria_that_kills_has_its_quadratic():
    """Elimination also leaves a second quadratic, at whose roots it has divided by zero."""
    flows = (
        "-> Sh : Lh", "-> Sv : Lv", "Sh -> Ih @ b1*Iv/(Sh + Ih)", "Sv -> Iv @ b2*Ih/(Sh + Ih)",
        "Ih -> Sh @ g", "Ih -> @ d", "Sh, Ih -> @ mh", "Sv, Iv -> @ mv",
    )  # fmt: skip
    values = "Lh = 10, mh = 0.01, Lv = 500, mv = 0.1, b1 = 0.3, b2 = 0.2, g = 0.1, d = 0.2"
    analysis = analysed(model("Sh = 1000, Ih = 1, Sv = 5000, Iv", values, *flows, section="flows"), budget=3)
    (form,) = analysis.endemic_forms
    assert len(form.root.coefficients) == 3
    assert analysis.equilibria[1].form == form
    # With I = (Lh - mh*N)/d, the total N solves b1*b2*(Lv/mv)*(N - I) = (g + d + mh)*N*(b2*I + mv*N).
    total = analysis.equilibria[1].state["Sh"] + analysis.equilibria[1].state["Ih"]
    ill = (10 - 0.01 * total) / 0.2
    assert 300 * (total - ill) == pytest.approx(0.31 * total * (0.2 * ill + 0.1 * total))
