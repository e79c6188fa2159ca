"""Branches and special points against closed forms and published values."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

import epidsl

SIR = """
compartments S = 990, I = 10, R = 0
parameters A = 20, mu = 0.02, beta = 0.001, D = 5, gamma = 1/D, p = 0.2 in [0, 1], imported = 0
flows
  -> S : (1 - p)*A
  -> R : p*A
  S -> I @ beta*I + imported
  I -> R @ gamma
  S, I, R -> @ mu
"""
LEAKY_VACCINE = """
compartments S = 0.99, I = 0.01, V = 0
parameters B = 75, mu = 0.01, c = 10, phi = 1, th = 0.01, sg = 0.1
flows
  -> S : mu
  S -> I @ B*I
  V -> I @ sg*B*I
  I -> S @ c
  S -> V @ phi
  V -> S @ th
  S, I, V -> @ mu
"""
LIU_LEVIN_IWASA = """
compartments I = 0.9, R = 3.5
infected I
parameters N = 5.48, r = 0.997, h = 4
equations
  I' = I^2*(N - I - R) - I
  R' = r*(I - R/h)
"""


def follow(text, parameter, low, high, **values):
    return epidsl.bifurcate(epidsl.loads(text), parameter, low, high, values=values)


def sis(incidence, parameters, recovery="I"):
    """A closed population of 1."""
    return f"""
    compartments S = 0.9, I = 0.1
    infected I
    parameters {parameters}
    flows
      S => I : {incidence}
      I -> S : {recovery}
    """


def assert_points(diagram, *expected):
    found = [(point.kind, point.value) for point in diagram.points]
    assert found == [(kind, approx(value, rel=1e-8)) for kind, value in expected]


def said(diagram, words):
    return any(words in str(note) for note in diagram.notes)


def assert_complete(diagram):
    assert not said(diagram, "could") and not said(diagram, "Branch ")


def stabilities(branch):
    return [stability for stability, _ in branch.stretches()]


def test_a_backward_bifurcation():
    diagram = follow(LEAKY_VACCINE, "B", 10, 120)
    assert_points(diagram, ("fold", 27.7931504235), ("transcritical", 85.085))
    assert [stabilities(branch) for branch in diagram.branches] == [
        ["stable", "unstable"],
        ["unstable", "stable"],
    ]
    assert diagram.branches[1].values[0] == diagram.points[1].value
    assert diagram.points[1].entering == ("I",)
    assert_complete(diagram)


def test_a_hopf_point_on_a_branch_apart_from_the_disease_free_one():
    diagram = follow(LIU_LEVIN_IWASA, "N", 3, 7)
    assert_points(diagram, ("fold", math.sqrt(20)), ("hopf", 5.4864151622))
    square = 1 - 0.997 / 4  # I^2 where the trace is zero
    assert diagram.points[1].period == approx(2 * math.pi / math.sqrt(0.997 * (square - 0.997 / 16)))


def test_a_neutral_saddle_is_no_hopf_point():
    # The trace is zero at I^2 = 1 - r/h = 0.1, which is below the fold's 0.2: on the saddles.
    assert_points(follow(LIU_LEVIN_IWASA, "N", 3, 7, r=3.6), ("fold", math.sqrt(20)))


@pytest.mark.parametrize(
    ("parameter", "low", "high", "threshold"),
    [
        ("beta", 1e-12, 1e6, 0.22 / 800),
        ("beta", 0, 1000, 0.22 / 800),
        ("beta", 0.22 / 800, 1, 0.22 / 800),
        ("beta", 0.000274999, 0.000275001, 0.22 / 800),
        ("p", 0, 1, 0.78),
        ("D", 0, 30, 1 / 0.78),
        ("γ", 0, 2, 0.78),
        ("A", 0, 1e9, 5.5),
    ],
)
def test_the_threshold_is_found_on_any_range(parameter, low, high, threshold):
    diagram = follow(SIR, parameter, low, high)
    assert_points(diagram, ("transcritical", threshold))
    assert [branch.kind for branch in diagram.branches] == ["disease-free", "endemic"]
    assert stabilities(diagram.branches[1]) == ["stable"]
    assert not said(diagram, "no single branch")


def test_a_branch_that_grows_without_bound_is_said_to():
    diagram = follow(SIR, "mu", 0, 1)
    assert_points(diagram, ("transcritical", (math.sqrt(0.04 + 0.064) - 0.2) / 2))
    assert said(diagram, "Branch 1 grows without bound as mu nears 0")


def test_imported_infection_has_no_threshold():
    diagram = follow(SIR, "beta", 0, 0.001, imported=1e-9)
    assert_points(diagram)
    (branch,) = diagram.branches
    assert (branch.values[0], branch.values[-1], stabilities(branch)) == (0, 0.001, ["stable"])


def test_a_closed_population_with_a_counter():
    text = """
    compartments S = N - 10, I = 10, R, C
    parameters N = 1000, beta = 0.001, gamma = 0.25, omega = 0.01
    flows
      S -> I @ beta*I
      -> C : beta*S*I
      I -> R @ gamma
      R -> S @ omega
    """
    diagram = follow(text, "N", 20, 5000)
    assert_points(diagram, ("transcritical", 250))
    assert diagram.points[0].state == {"S": approx(250), "I": 0, "R": 0, "C": None}
    healthy, endemic = diagram.branches
    assert endemic.states[1] == approx((endemic.values - 250) / 26, abs=1e-8)
    assert (stabilities(healthy), stabilities(endemic)) == (["stable", "unstable"], ["stable"])
    assert_complete(diagram)


def test_a_family_of_disease_free_states():
    text = """
    compartments S = 600, I = 10, R = 390
    parameters beta = 1, gamma = 0.25
    flows
      S -> I @ beta*I/(S + I + R)
      I -> R @ gamma
    """
    diagram = follow(text, "beta", 0.1, 1)
    assert_points(diagram, ("transcritical", 0.25 / 0.61))
    assert [stabilities(branch) for branch in diagram.branches] == [["stable", "unstable"]]


def test_a_conserved_total_whose_weights_vary():
    text = """
    compartments S = 1, I = 1
    parameters k = 2
    equations
      S' = k*(4*I - S*I)
      I' = S*I - 4*I
    """
    endemic = follow(text, "k", 1, 10).branches[-1]
    assert endemic.states[1] == approx((1 + endemic.values - 4) / endemic.values, abs=1e-8)
    assert (endemic.values[0], endemic.values[-1]) == approx((3, 10))


@pytest.mark.parametrize("nu", [1, 1e-4])
def test_two_strains_coexist_between_two_crossings_however_near(nu):
    text = """
    compartments S = 0.98, I1 = 0.01, I2 = 0.01
    parameters b1 = 0.6, b2 = 1.2, nu = 1
    flows
      S -> I1 @ b1*I1
      S -> I2 @ b2*I2
      I2 -> I1 @ nu*I1
      I1 -> S @ 0.9
      I2 -> S @ 0.3
    """
    diagram = follow(text, "b1", 0.1, 5, nu=nu)
    enters, excludes = 3.6 - 3 * nu, 0.9 * (1.2 + nu) / (0.3 + nu)
    assert_points(diagram, *(("transcritical", x) for x in sorted((0.9, enters, excludes))))
    both = diagram.branches[-1]
    assert both.empty == () and (both.values[0], both.values[-1]) == approx(
        sorted((enters, excludes)), rel=1e-9
    )
    assert_complete(diagram)
    exclusive = follow(text, "b1", 1, 5, nu=0)
    assert_points(exclusive, ("transcritical", 3.6), ("transcritical", 3.6))
    assert said(exclusive, "continuum")


def test_an_isola():
    diagram = follow(sis("(5 - (x - 3)^2)*S*I^2", "x = 3"), "x", 1, 5)
    assert_points(diagram, ("fold", 2), ("fold", 4))
    _, loop = diagram.branches
    assert loop.values[0] == loop.values[-1]
    assert_complete(diagram)


def test_two_crossings_within_one_step():
    diagram = follow(sis("(1.000001 - (x - 3)^2/10)*S*I", "x = 3"), "x", 0.5, 6)
    assert_points(diagram, *(("transcritical", 3 + side * math.sqrt(1e-5)) for side in (-1, 1)))
    assert len(diagram.branches) == 2


def test_a_range_across_zero():
    assert_points(follow(sis("exp(x)*S*I", "x = -1"), "x", -2, 3), ("transcritical", 0))


def test_incidence_that_is_not_rational():
    diagram = follow(sis("b*S*I*exp(4*I)", "b = 1"), "b", 0.05, 2)
    assert_points(diagram, ("fold", 4 * math.exp(-3)), ("transcritical", 1))
    assert said(diagram, "numeric search")


def test_a_fractional_power_has_no_slope_without_infection():
    healthy, endemic = follow(sis("b*S*sqrt(I)", "b = 1"), "b", 0.1, 2).branches
    assert (stabilities(healthy), stabilities(endemic)) == ([None], ["stable"])
    assert endemic.values * endemic.states[0] == approx(np.sqrt(endemic.states[1]))


def test_stability_is_not_claimed_over_values_where_it_is_not_known():
    healthy = follow(sis("S*I^p", "p = 2"), "p", 0.5, 2).branches[0]
    (unknown, below), (stable, above) = healthy.stretches()
    assert (unknown, stable) == (None, "stable")
    assert healthy.values[below].max() < 1 < healthy.values[above].min()


def test_a_pole_at_the_end_of_the_range_gives_no_false_folds():
    text = """
    compartments X = 1, H = 0.01, Y = 0.01
    parameters K = 12
    let crowding = 0.5*(X + H + Y)/K
    equations
      X' = (0.5 - crowding - 79.69*Y)*X
      H' = 79.69*X*Y - (13.5 + crowding)*H
      Y' = 13*H - (73.5 + crowding)*Y
    """
    assert_points(follow(text, "K", 0, 5), ("transcritical", 14 * 74 / (79.69 * 13)))


def test_a_branch_that_meets_another_member_of_the_disease_free_family():
    text = """
    compartments S = 0.45, I = 0.1, V = 0.45
    parameters beta = 1
    flows
      S -> I @ beta*I
      V -> I @ 0.2*beta*I
      I -> S @ 0.3
    """
    assert_points(follow(text, "beta", 0.1, 1), ("transcritical", 0.3), ("transcritical", 0.5))


def test_a_fold_at_the_corner_of_a_treatment_capacity():
    diagram = follow(sis("b*S*I", "b = 1", "I + 3*min(I, 0.05)"), "b", 1, 6)
    turn = minimize_scalar(lambda i: (1 + 0.15 / i) / (1 - i), bounds=(0.05, 1), options={"xatol": 1e-10})
    assert_points(diagram, ("fold", turn.fun), ("transcritical", 4), ("fold", 4 / 0.95))
    assert stabilities(diagram.branches[1]) == ["stable", "unstable", "stable"]
    assert_complete(diagram)


def test_a_rate_that_jumps_is_reported():
    diagram = follow(sis("(if I < 0.5 then b else b/2)*S*I", "b = 1"), "b", 0.5, 6)
    assert_points(diagram, ("transcritical", 1))
    assert said(diagram, "past b = 2;") and said(diagram, "past b = 4;")


def test_a_host_that_dies_out():
    text = """
    compartments S = 50, I = 1
    parameters b = 2, d = 1, K = 100, beta = 0.1
    flows
      -> S : b*S*(1 - S/K)
      S -> I @ beta*I
      S -> @ d
      I -> @ 2
    """
    assert_points(follow(text, "b", 0.5, 3), ("transcritical", 1), ("transcritical", 1.25))


def test_a_pitchfork_between_equal_patches():
    text = """
    index patch = a, b
    compartments I[patch] = 0.5
    infected I
    parameters m = 0.1
    equations
      I[k]' = 6*I[k]^2*(1 - I[k]) - I[k] + m*(sum(I[j] for j in patch) - 2*I[k])
    """
    low = (1 - math.sqrt(1 / 3)) / 2
    diagram = follow(text, "m", 0.2, 1)
    crossings = [point.value for point in diagram.points if point.kind == "transcritical"]
    assert crossings == [approx((12 * low - 18 * low**2 - 1) / 2, rel=1e-7)]
    assert said(diagram, "pitchfork")


@pytest.mark.parametrize("groups", [2, 30])
def test_an_element_of_an_array(groups):
    text = f"""
    index group = 1..{groups}
    compartments S[group] = 0.99, I[group] = 0.01
    parameters b[group] = 0.5
    flows
      S[g] -> I[g] @ b[g]*sum(I[j] for j in group)/{groups}
      I[g] -> S[g] @ 1
    """
    diagram = follow(text, "b[2]", 0, 40)
    assert_points(diagram, ("transcritical", groups - 0.5 * (groups - 1)))
    assert [stabilities(branch) for branch in diagram.branches] == [["stable", "unstable"], ["stable"]]


def test_two_hopf_points_from_staged_immunity():
    stages = "".join(f"R{k} -> R{k + 1} @ w\n" for k in range(1, 8))
    text = f"""
    compartments S = 0.9, I = 0.1, R1, R2, R3, R4, R5, R6, R7, R8
    parameters w = 1
    flows
      S -> I @ 2*I
      I -> R1 @ 1
      {stages}
      R8 -> S @ w
    """

    def growth(w):
        # s + 2*I*(1 + (1 - (w/(s + w))^8)/s) = 0, cleared of denominators
        s, force = np.polynomial.Polynomial([0, 1]), 1 / (1 + 8 / w)
        return (((s + force) * (s + w) ** 8) + force * (((s + w) ** 8 - w**8) // s)).roots().real.max()

    expected = (("hopf", brentq(growth, *ends, xtol=1e-14)) for ends in ((0.05, 0.3), (0.3, 3)))
    assert_points(follow(text, "w", 0.05, 3), *expected)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.floats(-2, 2), st.floats(0.1, 1.5))
def test_saturated_treatment_turns_where_its_closed_form_does(log_rate, log_saturation):
    rate, saturation = round(10**log_rate, 3), round(10**log_saturation, 3)
    diagram = follow(sis("b*S*I", "b = 1", f"I + {rate}*I/(1 + {saturation}*I)"), "b", 0.5, 200)

    def transmission(i):
        return (1 + rate / (1 + saturation * i)) / (1 - i)

    turn = minimize_scalar(transmission, bounds=(0, 1), options={"xatol": 1e-12})
    fold = [("fold", turn.fun)] if rate * saturation > 1 + rate else []
    assert_points(diagram, *fold, ("transcritical", 1 + rate))
    endemic = diagram.branches[1]
    assert endemic.values == approx(transmission(endemic.states[1]))


def test_a_logistic_host_keeps_its_disease_free_branch():
    """Its only flow is zero at K, and so gives no scale for rounding."""
    text = """
    compartments S = 50, I = 5
    parameters r = 1, K = 100, b = 0.02, m = 0.5
    equations
      S' = r*S*(1 - (S + I)/K) - b*S*I
      I' = b*S*I - m*I
    """
    diagram = follow(text, "b", 0.001, 0.05)
    (full,) = (branch for branch in diagram.branches if branch.empty == ("I",))
    assert sorted(full.values[[0, -1]]) == approx([0.001, 0.05])
    assert full.states[0] == approx(100)
    assert [point.value for point in diagram.points] == approx([0.5 / 100])
