"""The Python interface of a generated module."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import odeint, solve_ivp

import epidsl
from epidsl.runtime.request import SCIPY_METHODS
from tests.runtime.support import module_of, run_python, spec

# The paper's Figure 3.
ENDEMIC = [6.596578864, 11.49097656, 2.34565732, 1.202820323, 1.918373721]
TIMES = np.linspace(0, 100, 11)
VALUES = """
index age = young, old
compartments S = N - I0, I = I0, W[age]
parameters
  N = 1000, I0 = 10, R_0 = 3, gamma = 0.1, beta = R_0*gamma, lambda = 0, unknown
  p = 0.9 in [0, 1], q = 0.1, rest = 1 - p - q
  size[age] = [N/4, 3*N/4], share[a in age] = size[a]/sum(size[j] for j in age), capped = min(twice, 5)
let twice = if R_0 > 1 then 2*R_0 else 0
let incidence = beta*S*I/N
flows
  S -> I : incidence
  I -> @ gamma + lambda
scenario fixed
  beta = 0.5
"""


@pytest.fixture(params=[True, False], ids=["compiled", "uncompiled"])
def sveit(request):
    return module_of(spec("sveit"), request.param)


@pytest.mark.parametrize("method", SCIPY_METHODS)
def test_rhs_and_jac_are_right_with_every_scipy_method(method):
    system = module_of(spec("sveit")).System("endemic")
    jacobian = {"jac": system.jac} if method in ("Radau", "BDF", "LSODA") else {}
    found = solve_ivp(system.rhs, (0, 100), system.y0, method, TIMES, rtol=1e-8, atol=1e-10, **jacobian).y
    assert_allclose(found, system.solve(TIMES).y, rtol=2e-6)
    assert_allclose(system.solve(TIMES, method).y, found, rtol=2e-6)


def test_odeint_reaches_the_papers_endemic_state(sveit):
    system = sveit.System("endemic")
    assert_allclose(
        odeint(system.rhs, system.y0, [0, 2000], Dfun=system.jac, tfirst=True, mxstep=9999)[-1], ENDEMIC, 1e-6
    )


def test_rhs_takes_any_array_and_returns_a_new_one(sveit):
    system, y = sveit.System(), np.array([5.0, 4, 3, 2, 1])
    first = system.rhs(0, y)
    for same in ([5, 4, 3, 2, 1], np.repeat(y, 2)[::2], y.astype(np.float32), y.astype(">f8")):
        assert_array_equal(system.rhs(0, same), first)
        assert_array_equal(system.jac(0, same), system.jac(0, y))
    assert not np.shares_memory(first, system.rhs(0, y))


@pytest.mark.parametrize("y", [np.ones(4), np.ones(6), np.ones((5, 1)), 1.0, np.ones(5) * 1j, "hello", None])
def test_a_wrong_state_is_refused(sveit, y):
    for function in (sveit.System().rhs, sveit.System().jac):
        with pytest.raises(ValueError, match="y must"):
            function(0, y)


def test_common_slips_are_refused_by_name(sveit):
    system = sveit.System()
    with pytest.raises(epidsl.InputError, match="tfirst=True"):
        odeint(system.rhs, system.y0, TIMES)
    with pytest.raises(AttributeError, match=r"System\(beta="):
        system.beta = 0.5
    with pytest.raises(epidsl.InputError, match=r"System\('endemic'\)"):
        sveit.System(scenario="endemic")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda new: new("endemc"), "did you mean endemic"),
        (lambda new: new(gama=1), "did you mean gamma"),
        (lambda new: new(q=2), r"q = 2 is outside its domain \[0, 1\]"),
        (lambda new: new(S=-1), "outside its domain"),
        (lambda new: new(beta=math.nan), "not a finite number"),
        (lambda new: new(beta="1"), "must be a real number"),
        (lambda new: new(beta=[1, 2]), "takes one number"),
        (lambda new: new().solve([2, 1]), "increasing"),
        (lambda new: new().solve([0, math.nan, 1]), "finite"),
        (lambda new: new().solve(100), "a list"),
        (lambda new: new().solve([1], "rk45"), "did you mean RK45"),
        (lambda new: new().solve([1], rtol=0), "rtol must"),
        (lambda new: new().solve([1], atol=-1), "atol must"),
        (lambda new: new().solve([1])["beta"], r"columns=\['beta'\]"),
        (lambda new: new().sweep({"beta": [1], "mu": [1, 2]}, [1]), "beta has 1, mu has 2"),
        (lambda new: new().sweep({"beta": 1}, [1]), "for each run"),
        (lambda new: new().sweep({}, [1]), "something to vary"),
        (lambda new: new().sweep({"beta": [1]}, [1], threads=0), "threads must"),
        (lambda new: new().sweep({"beta": [1]}, [1]).peak("I"), r"summaries=\['I'\]"),
    ],
)
def test_a_wrong_call_names_its_cause(call, message):
    with pytest.raises(epidsl.InputError, match=message):
        call(module_of(spec("sveit"), False).System)


def test_values_follow_those_that_they_are_defined_from():
    new = module_of(VALUES, False).System
    values = new(N=200, γ=0.2, R_0=2, lambda_=0.3, **{"size[old]": 50}).values
    assert [values[name] for name in ("S", "beta", "lambda", "capped")] == pytest.approx([190, 0.4, 0.3, 4])
    assert_allclose([values["size"], values["share"]], [[50, 50], [0.5, 0.5]])
    assert new("fixed", gamma=1).values["beta"] == 0.5
    assert new(gamma=1, beta=2).values["beta"] == 2
    assert new(p=0.9).values["rest"] == pytest.approx(0)
    with pytest.raises(epidsl.InputError, match=r"rest = -0\.1 is outside"):
        new(p=1)
    with pytest.raises(epidsl.InputError, match="twice is a let"):
        new(twice=1)


def test_only_a_parameter_that_is_read_needs_a_value():
    new = module_of(VALUES.replace("R_0 = 3", "R_0"), False).System
    with pytest.raises(epidsl.InputError, match="R_0 has no value"):
        new().solve(TIMES)
    assert_array_equal(new().sweep({"R_0": [2]}, TIMES).y[0], new(R_0=2).solve(TIMES).y)


@pytest.mark.parametrize("build", [True, False])
def test_summaries_of_a_sweep_match_the_theory_of_sir(build):
    system, r0, n = (
        module_of(VALUES, build).System(),
        np.array([0.5, 2, 3, 8]),
        np.array([100, 1e3, 1e4, 1e5]),
    )
    runs = system.sweep({"R_0": r0, "N": n}, [2000], summaries=["I", "S", "incidence"])
    s0, final = n - 10, runs.final("S")
    assert runs.y.shape == (4, 0, 1)
    assert_allclose(runs.peak("I"), np.where(r0 > 1, n - n / r0 * (1 + np.log(r0 * s0 / n)), 10), rtol=1e-7)
    assert_allclose(np.log(s0 / final), r0 * (n - final) / n, rtol=1e-6)
    assert runs.peak_time("I")[0] == 0
    at_peak = type(system)(R_0=3, N=1e4).solve([runs.peak_time("incidence")[2], runs.peak_time("I")[2]])
    assert at_peak["S"][1] == pytest.approx(1e4 / 3, rel=1e-5)
    assert at_peak["S"][0] - at_peak["I"][0] == pytest.approx(1e4 / 3, rel=1e-5)


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.integers(1, 40), st.integers(1, 3))
def test_a_run_depends_on_neither_its_neighbours_nor_the_threads(seed, count, threads):
    """Stiff runs, easy runs and failing runs share the lanes."""
    system, rng = module_of(spec("sveit")).System(), np.random.default_rng(seed)
    gammas = np.where(rng.random(count) < 0.1, np.nan, 10 ** rng.uniform(-3, 5, count))
    options = {"times": 40 * TIMES, "columns": ["S", "E"], "summaries": ["I"]}
    together = system.sweep({"gamma": gammas}, threads=threads, **options)
    for k, gamma in enumerate(gammas):
        alone = system.sweep({"gamma": [gamma]}, **options)
        assert_array_equal(together.y[k], alone.y[0])
        assert_array_equal(together.peak_time("I")[k], alone.peak_time("I")[0])
    assert_array_equal(together.ok, np.isfinite(gammas))


def test_an_empty_sweep_has_no_runs(sveit):
    assert sveit.System().sweep({"beta": []}, TIMES)["I"].shape == (0, len(TIMES))


def test_systems_and_solutions_pickle_into_a_new_process(sveit, tmp_path):
    system = sveit.System("endemic", I=3)
    things = system, system.solve(TIMES), system.sweep({"I": [3]}, TIMES)
    (tmp_path / "things").write_bytes(pickle.dumps(things))
    code = """
import pickle, sys
system, solution, runs = pickle.load(open("things", "rb"))
assert (system.solve(solution.t).y == solution.y).all() and abs(runs["I"][0] - solution["I"]).max() < 1e-6
print(system.compiled, solution["I"][0], "sympy" in sys.modules)
"""
    done = run_python("-c", code, cwd=tmp_path)
    assert done.stdout == f"{system.compiled} 3.0 False\n", done.stderr
