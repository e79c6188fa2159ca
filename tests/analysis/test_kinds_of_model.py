"""Textbook results for each kind of model, worked by hand."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.analysis.support import SIR, analysed, has_note, same, theorem


def test_sir_in_closed_form():
    analysis = analysed(SIR)
    dfe, endemic = analysis.equilibria
    assert same(analysis.r0.formula, "beta*L/(mu*(gamma + mu))")
    assert same(endemic.formula["I"], "L/(gamma + mu) - mu/beta")
    assert same(analysis.populations[0].bound, "L/mu")
    assert same(analysis.threshold_formulas["gamma"], "beta*L/mu - mu")
    assert sorted(z.real for z in dfe.eigenvalues) == pytest.approx([-0.02, -0.02, 0.38])
    quadratic = endemic.characteristic[-1]
    r0 = 0.5 / 0.12
    assert [c.value for c in quadratic.coefficients] == pytest.approx([0.02 * r0, 0.02 * 0.12 * (r0 - 1)])
    assert {theorem.verdict for theorem in analysis.theorems} == {"proved"}
    assert theorem(analysis, "where it exists, is globally stable")


@pytest.mark.parametrize("births, divisor", [("mu*N", "N"), ("mu*1000", "1000"), ("mu*1000", "N")])
def test_textbook_seirs_is_proved_stable(births, divisor):
    analysis = analysed(f"""
        compartments S = 990, E = 0, I = 10, R = 0
        parameters beta = 0.5, sigma = 0.2, gamma = 0.1, omega = 0.01, mu = 0.001
        let N = S + E + I + R
        equations
          S' = {births} - beta*S*I/{divisor} + omega*R - mu*S
          E' = beta*S*I/{divisor} - (sigma + mu)*E
          I' = sigma*E - (gamma + mu)*I
          R' = gamma*I - (omega + mu)*R
    """)
    assert same(analysis.r0.formula, "beta*sigma/((sigma + mu)*(gamma + mu))")
    assert analysis.equilibria[1].state["S"] == pytest.approx(1000 / analysis.r0.value)
    assert analysis.equilibria[1].stability == "stable"
    assert theorem(analysis, "Every endemic state is locally stable").verdict == "proved"


def test_shedding_is_a_transfer_unless_marked():
    text = """
        compartments S = 100, I = 1, W = 0
        parameters L = 1, mu = 0.01, b = 0.002, g = 0.1, xi = 2, d = 0.5
        flows
            -> S : L
          S {arrow} I @ b*W
            {arrow} W : xi*I
          S -> @ mu
          I -> @ g
          W -> @ d
    """
    plain, marked = (analysed(text.format(arrow=arrow)) for arrow in ("->", "=>"))
    assert plain.infected == marked.infected == ("I", "W")
    assert (plain.r0.value, marked.r0.value) == pytest.approx((8, math.sqrt(8)))


def test_logistic_demography_states_its_proviso():
    analysis = analysed("""
        compartments S = 1, I = 0.1
        parameters b = 1, d = 0.2, c = 0.01, beta = 0.05, g = 0.5
        equations
          S' = b*S - d*S - c*S^2 - beta*S*I
          I' = beta*S*I - g*I
    """)
    assert analysis.equilibria[0].state["S"] == pytest.approx(80)
    assert same(analysis.r0.formula, "beta*(b - d)/(c*g)")
    local = theorem(analysis, "The disease-free state is locally stable")
    assert local.verdict == "proved"
    assert "b - d > 0" in str(local.statement)


def test_a_growing_counter_is_null_and_does_not_count():
    analysis = analysed(SIR + "compartments C, B\nflows\n -> C : beta*S*I\n -> B : L")
    dfe, endemic = analysis.equilibria
    assert (dfe.state["C"], dfe.state["B"], endemic.state["C"]) == (0, None, None)
    assert endemic.stability == "stable"


def test_a_closed_population_keeps_its_total():
    analysis = analysed("""
        compartments S = 600, V = 300, I = 100
        parameters b = 0.002, g = 0.5, p = 0.1, w = 0.3
        flows
          S -> V @ p
          V -> S @ w
          S -> I @ b*I
          I -> S @ g
    """)
    dfe, endemic = analysis.equilibria
    assert dfe.state == pytest.approx({"S": 750, "V": 250, "I": 0})
    assert endemic.state == pytest.approx({"S": 250, "V": 250 / 3, "I": 2000 / 3})
    assert str(analysis.r0.formula) == "b*dfe.S/g"
    assert analysis.sensitivity == pytest.approx({"b": 1, "g": -1, "p": -0.25, "w": 0.25})
    assert analysis.thresholds["p"] == pytest.approx(0.9)


def test_parameters_without_values_give_formulas_only():
    analysis = analysed(SIR.replace("beta = 0.005", "beta"))
    dfe, endemic = analysis.equilibria
    assert same(analysis.r0.formula, "beta*L/(mu*(gamma + mu))")
    assert same(endemic.formula["S"], "(gamma + mu)/beta")
    assert dfe.state["S"] == pytest.approx(100)
    assert {analysis.r0.value, dfe.stability, endemic.state["S"], *analysis.sensitivity.values()} == {None}


def test_a_derived_parameter_follows_in_the_elasticities():
    analysis = analysed(SIR.replace("L = 2", "K = 100, L = mu*K"))
    assert analysis.sensitivity == pytest.approx({"K": 1, "L": 1, "mu": -1 / 6, "beta": 1, "gamma": -5 / 6})
    assert analysis.thresholds["L"] == pytest.approx(0.48)


def test_non_polynomial_incidence_is_searched_and_says_so():
    analysis = analysed(SIR.replace("beta*I", "beta*(1 - exp(-I))"), budget=2)
    level = brentq(lambda i: 0.005 * (1 - math.exp(-i)) * (2 - 0.12 * i) / 0.02 - 0.12 * i, 0.1, 16)
    assert [e.state["I"] for e in analysis.equilibria] == pytest.approx([0, level])
    assert same(analysis.r0.formula, "beta*L/(mu*(gamma + mu))")
    assert has_note(analysis, "numeric search")


def test_limited_treatment_has_states_on_both_branches():
    analysis = analysed(SIR + "parameters r = 1, cap = 0.2\nflows I -> R : min(r*I, cap)", budget=2)
    # Above the cap, beta*L*I/(mu + beta*I) = (gamma + mu)*I + cap.
    levels = sorted(np.roots([0.12 * 0.005, 0.12 * 0.02 + 0.2 * 0.005 - 0.01, 0.2 * 0.02]))
    assert analysis.r0.value < 1
    assert [e.state["I"] for e in analysis.equilibria[1:]] == pytest.approx(levels)
    assert [e.stability for e in analysis.equilibria] == ["stable", "unstable", "stable"]
    assert not has_note(analysis, "numeric search")
    assert same(analysis.r0.formula, "beta*L/(mu*(gamma + mu + r))")


def test_imported_infection_has_no_r0_but_has_its_equilibrium():
    text = SIR + "parameters m = 0.1\nflows -> I : m"
    analysis = analysed(text)
    (endemic,) = analysis.equilibria
    assert (analysis.r0.value, endemic.kind, endemic.stability) == (None, "endemic", "stable")
    assert sum(endemic.state.values()) == pytest.approx(2.1 / 0.02)
    assert has_note(analysis, "no disease-free state")
    assert analysed(text, values={"m": 0}).r0.value == pytest.approx(0.5 / 0.12)


def test_no_r0_where_the_infected_grow_by_themselves():
    analysis = analysed(SIR + "parameters b = 0.5\nflows -> I : b*I", budget=2)
    assert analysis.r0.value is None
    assert has_note(analysis, "M-matrix")
    assert analysis.equilibria[0].stability == "unstable"


def test_a_model_that_leaves_the_susceptibles_out():
    analysis = analysed("compartments I = 0.1\nparameters b = 0.6, g = 0.2\nequations I' = b*I*(1 - I) - g*I")
    assert analysis.r0.value == pytest.approx(3)
    assert analysis.equilibria[1].state["I"] == pytest.approx(2 / 3)


def test_a_relapsing_class_counts_as_infected_even_if_not_declared():
    analysis = analysed(SIR + "infected I\nparameters e = 0.03\nflows R -> I @ e")
    assert analysis.infected == ("I", "R")
    assert analysis.r0.value == pytest.approx(0.5 / (0.12 - 0.1 * 0.03 / 0.05))


def test_invasion_numbers_of_competing_strains():
    analysis = analysed(
        SIR + "compartments J = 1\nparameters c = 0.004\nflows\n S -> J @ c*J\n J -> R @ gamma\n J -> @ mu",
        budget=4,
    )
    invasions = {i.compartments: i for e in analysis.equilibria for i in e.invasions}
    assert same(invasions["I",].formula, "beta/c")
    assert invasions["J",].value == pytest.approx(0.8)


def test_a_model_with_time_is_taken_at_its_start():
    analysis = analysed(SIR.replace("beta*I", "beta*(2 + sin(t))*I*(if t < 30 then 1 else 0.1)"))
    assert same(analysis.r0.formula, "2*beta*L/(mu*(gamma + mu))")
    assert has_note(analysis, "changes with time")
    assert analysis.theorems == ()


def test_exactly_at_the_threshold_the_verdict_is_marginal():
    (dfe,) = analysed(SIR, values={"beta": "0.0012"}).equilibria
    assert dfe.stability == "marginal"


def test_rates_fifteen_orders_apart_keep_their_verdict():
    analysis = analysed(SIR, values={"mu": 1e-9, "L": 1e-7, "gamma": 1e6, "beta": 3e4})
    assert [e.stability for e in analysis.equilibria] == ["unstable", "stable"]


def test_many_groups_get_numbers():
    groups = 30
    contacts = np.random.default_rng(0).uniform(0, 1, (groups, groups))
    analysis = analysed(
        f"""
        index age = 1..{groups}
        compartments S[age] = 99, I[age] = 1
        parameters C[age, age] = 1, b = 0.0005, g = 0.25
        flows
          S[a] -> I[a] @ b*sum(C[a, j]*I[j] for j in age)
          I[a] -> S[a] @ g
        """,
        values={"C": contacts},
    )
    values, right = np.linalg.eig(contacts)
    lead, left = values.real.argmax(), np.linalg.inv(right)
    assert analysis.r0.value == pytest.approx(0.2 * values[lead].real)
    assert analysis.sensitivity["C[2,5]"] == pytest.approx(
        (left[lead, 1] * contacts[1, 4] * right[4, lead] / values[lead]).real
    )
    assert (analysis.sensitivity["C"], analysis.sensitivity["g"]) == pytest.approx((1, -1))
    assert analysis.thresholds["b"] == pytest.approx(0.0005 / analysis.r0.value)
    susceptible, ill = np.reshape(list(analysis.equilibria[1].state.values()), (2, groups))
    np.testing.assert_allclose(0.0005 * susceptible * (contacts @ ill), 0.25 * ill, rtol=1e-8)
    np.testing.assert_allclose(susceptible + ill, 100)
    assert analysis.equilibria[1].stability == "stable"


def test_a_model_with_no_values_at_all_gets_the_formulas_that_a_paper_means():
    analysis = analysed("""
        compartments S, I
        parameters b, d, c, beta, g
        equations
          S' = (b - d - c*S)*S - beta*S*I
          I' = beta*S*I - g*I
    """)
    assert same(analysis.r0.formula, "beta*(b - d)/(c*g)")
    assert has_note(analysis, "No initial values")


def test_infection_is_inferred_where_no_term_matches_another():
    analysis = analysed("""
        compartments T = 1000, U, V = 1
        parameters s = 10, d = 0.01, k = 1e-4, f = 0.3, delta = 0.5, p = 100, c = 3
        equations
          T' = s - d*T - k*T*V
          U' = f*k*T*V - delta*U
          V' = p*U - c*V
    """)
    assert analysis.infected == ("U", "V")
    assert same(analysis.r0.formula, "f*k*s*p/(d*delta*c)")


@pytest.mark.parametrize("condition", ["S > 100", "not I + J < cutoff"])
def test_infection_is_inferred_through_a_condition(condition):
    analysis = analysed(f"""
        compartments S = 999, I = 1, J = 0, R = 0
        parameters b = 0.0002, c = 0.0001, g = 0.1, cutoff = 0
        flows
          S -> I @ if {condition} then b*I + c*J else 0
          I -> J @ g
          J -> R @ g
    """)
    assert analysis.infected == ("I", "J")
    assert analysis.r0.value == pytest.approx(1000 * (0.0002 + 0.0001) / 0.1)


def test_a_search_does_not_take_the_threshold_of_a_family_for_an_endemic_state():
    analysis = analysed(
        """
        compartments S = 630000, I = 1, R = 0
        parameters b = 1e-6, g = 0.3, d = 0.002, mu = 3e-5
        flows
            -> S : mu*(S + I + R)
          S -> I @ b*I
          I -> R @ g
          I -> @ d
          S, I, R -> @ mu
        """,
        budget=0,
    )
    # N' = -d*I, so no state with infection can rest.
    assert [equilibrium.kind for equilibrium in analysis.equilibria] == ["disease-free"]


def test_theorems_state_the_signs_that_a_logistic_population_needs():
    # Fox rabies: Anderson, Jackson, May and Smith, Nature 1981.
    analysis = analysed("""
        compartments X = 2, I = 0.01, Y = 0.01
        parameters a = 1, b = 0.5, sigma = 13, alpha = 73, beta = 80, K = 2
        let crowding = (a - b)*(X + I + Y)/K
        equations
          X' = (a - b - crowding)*X - beta*X*Y
          I' = beta*X*Y - (sigma + b + crowding)*I
          Y' = sigma*I - (alpha + b + crowding)*Y
    """)
    assert same(analysis.r0.formula, "beta*K*sigma/((sigma + a)*(alpha + a))")
    for words in ("stay bounded", "disease-free state is locally stable", "is forward"):
        found = theorem(analysis, words)
        assert found.verdict == "proved" and "assumes a - b > 0" in str(found.statement)
    assert theorem(analysis, "Every endemic state").verdict == "refuted"


def test_a_root_of_a_product_has_a_disease_free_state_but_no_r0():
    analysis = analysed(SIR.replace("S -> I @ beta*I", "S -> I : 0.1*sqrt(S*I)"), budget=2)
    assert analysis.equilibria[0].state == pytest.approx({"S": 100, "I": 0, "R": 0})
    assert analysis.r0.value is None and has_note(analysis, "no finite slope")


@pytest.mark.parametrize("declared", ["", "infected I"])
def test_transmission_that_begins_later_is_not_an_import(declared):
    text = SIR.replace("beta*I", "if t >= onset then beta*I else 0") + f"parameters onset = 5\n{declared}"
    analysis = analysed(text)
    assert (analysis.infected, analysis.r0.value) == (("I",), 0)
    assert has_note(analysis, "changes with time") and not has_note(analysis, "keeps arriving")


@pytest.mark.parametrize(
    "killing, death, verdict", [("p", "b", "proved"), ("0", "b", "undecided"), ("p", "0", "undecided")]
)
def test_what_feeds_on_a_bounded_population_is_bounded(killing, death, verdict):
    # With killing and death, (x + y + p*z/c)' <= s - min(d, a, b)*(x + y + p*z/c).
    analysis = analysed(f"""
        compartments x = 1000, y = 1, z = 1
        parameters s = 10, d = 0.01, beta = 2e-3, a = 0.5, p = 1, c = 0.05, b = 0.1
        equations
          x' = s - d*x - beta*x*y
          y' = beta*x*y - a*y - {killing}*y*z
          z' = c*y*z - {death}*z
    """)
    assert theorem(analysis, "stay bounded").verdict == verdict


def test_infection_is_inferred_in_closed_groups_that_divide_by_their_sizes():
    contacts, gamma = np.array([[5, 1, 0.5], [2, 9, 1], [0.5, 1, 3]]), 0.2
    analysis = analysed(
        f"""
        index g = 1..3
        compartments S[g] = 999, E[g] = 0, I[g] = 1, R[g] = 0
        parameters C[g, g] = {contacts.tolist()}, b = 0.05, sigma = 0.3, gamma = {gamma}, w = 0.01
        let N[a] = S[a] + E[a] + I[a] + R[a]
        flows
          S[a] -> E[a] @ b*sum(C[a, j]*I[j]/N[j] for j in g)
          E[a] -> I[a] @ sigma
          I[a] -> R[a] @ gamma
          R[a] -> S[a] @ w
        """,
        budget=0,
    )
    assert analysis.infected == ("E[1]", "E[2]", "E[3]", "I[1]", "I[2]", "I[3]")
    assert analysis.r0.value == pytest.approx(0.05 * np.linalg.eigvals(contacts).real.max() / gamma)


def test_an_empty_group_that_a_rate_divides_by_is_named_as_the_cause():
    analysis = analysed("""
        index g = 1..2
        compartments S[g] = [100, 0], I[g] = [1, 0]
        flows
          S[a] -> I[a] @ 0.5*sum(I[j]/(S[j] + I[j]) for j in g)
          I[a] -> S[a] @ 0.1
    """)
    assert analysis.r0.value is None and has_note(analysis, "an empty group")
