"""The compiled loops against closed forms, SciPy's Radau, and the theory of their methods."""

import itertools
import math
import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import epidsl
from epidsl.runtime.binaries import INCLUDE_FOLDER
from epidsl.runtime.interpreted import explicit
from tests.model.support import right_hand_side
from tests.runtime.support import COMPILED, PAPERS, module_of, solve_by, spec

ROBERTSON = """
compartments A = 1, B, C
flows
  A -> B @ 0.04
  B -> C : 3e7*B^2
  B -> A : 1e4*B*C
"""
# Each part is off until its parameter is set.
PARTS = """
compartments x = 0.1, slaved = 1, u = 1, v = 1, w = 1, S = 99, I = 1, R, P = 99, Q = 1, Z
parameters h = 1e9, on = 0, k = 0, fast = 0, b = 0, g = 0, mu = 0, c = 0, seed = 0
equations
  x' = on*cos(t/4)*x*(1 - x)
  slaved' = -k*(slaved - 2 + exp(-t/3))
  u' = fast*v
  v' = -fast*v*1e-5 - fast*w*1e-5
  w' = -fast*w
flows
    -> S : 100*mu
  S -> I @ b*I/100 + seed
  I -> R @ g
  S, I -> @ mu
  P -> Q : c*P^0.9*Q^0.7
  Q -> Z @ c
events
  every h: h = h
"""
TROUGH = {"b": 0.5, "g": 0.1, "mu": 1 / 25550}


def table(name):
    text = (INCLUDE_FOLDER / "explicit.h").read_text()
    body = re.search(rf"{name}\[.*? = \{{(.*?)\}};", text, re.DOTALL)[1]
    rows = [
        [float(x) for x in row.split(",") if x.strip()]
        for row in re.findall(r"\{(.*?)\}", body, re.DOTALL) or [body]
    ]
    return np.array([row + [0] * (7 - len(row)) for row in rows]).squeeze()


def trees(order):
    """Rooted trees, as sorted tuples of subtrees."""
    if order == 1:
        return {()}
    pairs = (itertools.product(trees(k), trees(order - k)) for k in range(1, order))
    return {tuple(sorted((*trunk, branch))) for trunk, branch in itertools.chain(*pairs)}


def weights(tree, a):
    """Butcher's elementary weights at each stage, the tree's order, and its density."""
    phi, order, density = np.ones(len(a)), 1, 1
    for branch in tree:
        inner, size, part = weights(branch, a)
        phi, order, density = phi * (a @ inner), order + size, density * part
    return phi, order, density * order


def test_the_explicit_tableau_meets_the_order_conditions():
    a, error, dense = table("TSIT_A"), table("TSIT_ERROR"), table("TSIT_DENSE")
    assert_allclose(a.sum(axis=1), table("TSIT_C"), atol=1e-14)
    assert_array_equal(a[np.tril_indices(7, -1)], np.concatenate(explicit.A))
    assert_array_equal([table("TSIT_C"), error, *dense], [explicit.C, explicit.ERROR, *explicit.DENSE[1:]])
    assert [len(trees(order)) for order in range(1, 6)] == [1, 1, 2, 4, 9]
    for tree in itertools.chain(*map(trees, range(1, 6))):
        phi, order, density = weights(tree, a)
        assert a[-1] @ phi == pytest.approx(1 / density, abs=1e-13)
        if order < 5:
            assert error @ phi == pytest.approx(0, abs=1e-13)
            assert_allclose([phi[0], *dense @ phi], np.eye(4)[order - 1] / density, atol=1e-12)


@pytest.mark.parametrize("method", ["nonstiff", "stiff"])
def test_the_order_of_convergence_is_five(method):
    """An event at every `h`, under a loose tolerance, fixes the step. Outputs also fall inside the steps."""
    times = np.linspace(0, 80, 997)
    exact = 1 / (1 + 9 * np.exp(-4 * np.sin(times / 4)))
    solutions = (
        module_of(PARTS).System(on=1, h=h).solve(times, method, 0.5, 1e-30) for h in (0.2, 0.1, 0.05)
    )
    errors = np.array([np.abs(solution["x"] - exact).max() for solution in solutions])
    assert_allclose(np.log2(errors[:-1] / errors[1:]), 5, atol=0.4)


@pytest.mark.parametrize("route", ["auto", "stiff", "sweep", "uncompiled"])
def test_robertson_agrees_with_radau(route):
    def rates(t, y):
        back, on = 1e4 * y[1] * y[2] - 0.04 * y[0], 3e7 * y[1] ** 2
        return [back, -back - on, on]

    times = np.logspace(-5, 11, 17)
    wanted = solve_ivp(rates, (0, 1e11), [1, 0, 0], "Radau", times, rtol=1e-9, atol=1e-22).y
    found = solve_by(route, ROBERTSON, times, ["A", "B", "C"], {"rtol": 1e-9, "atol": 1e-22})
    assert_allclose(list(found.values()), wanted, rtol=1e-6)


@pytest.mark.parametrize("name", PAPERS)
def test_the_papers_agree_with_radau(name):
    model, system = epidsl.loads(spec(name)), module_of(spec(name)).System()
    times = np.linspace(0, float(model.time.end), 41)
    wanted = solve_ivp(system.rhs, times[[0, -1]], system.y0, "Radau", times, rtol=1e-10, atol=1e-12).y
    for y in wanted.T[::8]:
        assert_allclose(system.rhs(0, y), right_hand_side(model, y), rtol=1e-9, atol=1e-11)
    scale = np.abs(wanted).max(axis=1, keepdims=True)
    for method in COMPILED:
        assert_allclose(system.solve(times, method).y / scale, wanted / scale, rtol=0, atol=5e-8)


@pytest.mark.parametrize("k", [1e3, 1e9])
def test_a_stiff_state_is_right_between_the_steps(k):
    times = np.linspace(1, 60, 500)
    found = module_of(PARTS).System(k=k).solve(times, "stiff")["slaved"]
    assert_allclose(found, 2 - np.exp(-times / 3) * k / (k - 1 / 3), rtol=1e-7)


@pytest.mark.parametrize("route", ["stiff", "stiff sweep"])
def test_a_matrix_that_needs_pivots(route):
    matrix = np.array([[0, 1, 0], [0, -1e-5, -1e-5], [0, 0, -1]])
    times = np.array([1e-3, 1, 1e3])
    found = solve_by(route, PARTS, times, ["u", "v", "w"], fast=1e3)
    assert_allclose(
        np.transpose(list(found.values())), [expm(1e3 * matrix * t).sum(axis=1) for t in times], 1e-8, 1e-10
    )


@pytest.mark.parametrize("route", ["auto", "stiff", "sweep", "RK45", "uncompiled"])
@pytest.mark.parametrize("atol", [0, 1e-10])
def test_a_wave_comes_back_from_a_deep_trough(route, atol):
    """I falls to 2e-111. In its logarithm the problem is easy, which gives the reference."""

    def rates(t, y):
        s, i = y[0], math.exp(y[1])
        return [(100 - s) / 25550 - 0.005 * s * i, 0.005 * s - 0.1 - 1 / 25550]

    wanted = math.exp(
        solve_ivp(rates, (0, 11529), [99, 0], "DOP853", rtol=1e-12, atol=1e-12, max_step=20).y[1, -1]
    )
    with warnings.catch_warnings(action="error"):
        found = solve_by(route, PARTS, [11529], ["I"], {"rtol": 1e-9, "atol": atol}, **TROUGH)
    assert found["I"][0] == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize("route", ["auto", "stiff", "uncompiled"])
def test_a_seed_far_below_atol_grows_as_it_should(route):
    found = solve_by(route, PARTS, [100], ["I"], {}, b=0.5, g=0.1, S=100, I=1e-40)
    assert found["I"][0] == pytest.approx(1e-40 * math.exp(40), rel=1e-5, abs=0)


@pytest.mark.parametrize("route", ["auto", "stiff", "sweep", "uncompiled"])
def test_a_trickle_into_an_empty_compartment_grows_as_it_should(route):
    found = solve_by(route, PARTS, [40], ["I"], {}, b=0.5, g=0.1, S=100, I=0, seed=1e-15)
    assert found["I"][0] == pytest.approx(1e-13 * math.expm1(16) / 0.4, rel=1e-5, abs=0)


@pytest.mark.parametrize("route", ["auto", "stiff", "sweep", "uncompiled"])
def test_a_trough_below_the_range_of_floats_gets_a_warning(route):
    """In its logarithm, I falls to about 1e-700 and is then growing again."""
    with pytest.warns(RuntimeWarning, match="small inflow"):
        solve_by(route, PARTS, [20000], ["S"], {"rtol": 1e-4}, b=1, g=0.5, mu=1 / 25550)


@pytest.mark.parametrize("route", ["auto", "uncompiled"])
def test_an_infection_that_dies_out_for_good_gets_none(route):
    with warnings.catch_warnings(action="error"):
        found = solve_by(route, PARTS, [1000], ["R"], {"rtol": 1e-5, "atol": 0}, g=1)
    assert found["R"][0] == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("build", [True, False])
def test_a_faint_state_that_only_follows_its_inflow_is_solved_once(build, monkeypatch):
    """E stays at 1e-4*S/g, which rises, and never multiplies."""
    monkeypatch.setattr("epidsl.runtime.troughs.results_for", lambda *_: pytest.fail("solved again"))
    text = "compartments S = 1, E = 1e-9\nparameters g = 1e4\nflows\n -> S : 0.01\n -> E : 1e-4*S\n E -> @ g"
    assert module_of(text, build).System().solve([10])["E"] == pytest.approx(1.1e-8, abs=1e-10)


def test_a_trough_that_cannot_be_mended_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="--atol 0"):
        module_of(PARTS).System(c=0.01, **TROUGH).solve([11529])


@pytest.mark.parametrize("route", ["auto", "stiff", "sweep", "BDF", "uncompiled"])
def test_a_fractional_power_of_a_compartment_that_empties(route):
    """The values are the acceptance case's."""
    found = solve_by(route, PARTS, [1000], ["P", "Q", "Z"], c=0.001)
    assert np.ravel(list(found.values())) == pytest.approx([0, 43.0583706, 56.9416294], rel=1e-6, abs=1e-7)
