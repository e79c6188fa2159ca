"""Stratified models, against the same equations written by hand in NumPy."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import epidsl
from epidsl.codegen.generate import generate
from tests.runtime.support import module_of, solve_by

AGES = """
index age = 1..{groups}
compartments S[age] = 1000, I[age] = 1, R[age] = 0
parameters C[age, age] = 1, b = 0.02, gamma = 0.2, aging = 0.01
let N[a] = S[a] + I[a] + R[a]
flows
  S[a] -> I[a] @ b*sum(C[a, j]*I[j]/N[j] for j in age)
  I[a] -> R[a] @ gamma
  S[a] -> S[a + 1] @ aging
"""
GROUPS = 30
MANY = AGES.format(groups=GROUPS)
CONTACTS = np.random.default_rng(0).uniform(0, 2, (GROUPS, GROUPS))
TIMES = np.linspace(0, 100, 11)

TIMED = """
index town = north, south, east
compartments X[town] = [1, 2, 4], S[town] = 100, V[town], alarms
parameters r[town] = [0.1, 0.2, 0.3], opens[town] = [1, 2, 3], limit = 8
equations
  X[a]' = r[a]*X[a]
  V[a]' = if t > opens[a] then 1 else 0
events
  when X[a] > limit: r[a] = 0, alarms = alarms + 1
  at opens[a]: S[a] = S[a] - 10
  every 10: S[a] = S[a]/2
"""


def by_hand(t, y):
    s, i, r = y.reshape(3, GROUPS)
    infections = 0.02 * s * (CONTACTS @ (i / (s + i + r)))
    aged = np.append(0.01 * s[:-1], 0)
    return np.concatenate([np.roll(aged, 1) - aged - infections, infections - 0.2 * i, 0.2 * i])


def jacobian_of(rates, y):
    """By a complex step, which is exact to rounding."""
    return np.transpose([rates(y + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(y))])


@functools.cache
def reference():
    y0 = np.repeat([1000.0, 1, 0], GROUPS)
    return solve_ivp(by_hand, (0, 100), y0, "DOP853", TIMES, rtol=1e-12, atol=1e-12).y


@pytest.mark.parametrize("route", ["auto", "stiff", "sweep", "uncompiled"])
def test_a_solve_with_contacts_from_python(route):
    found = solve_by(route, MANY, TIMES, ["S", "I", "R"], C=CONTACTS)
    assert_allclose(np.concatenate(list(found.values())), reference(), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("build", [True, False])
def test_the_jacobian_and_its_sparsity(build):
    system, y = module_of(MANY, build).System(C=CONTACTS), reference()[:, 3]
    wanted = jacobian_of(functools.partial(by_hand, 0), y)
    assert_allclose(system.jac(0, y), wanted, rtol=1e-11, atol=1e-15)
    assert_array_equal(system.jac_sparsity.toarray(), wanted != 0)


def test_the_source_does_not_grow_with_the_groups():
    few, many = (generate(epidsl.loads(AGES.format(groups=groups))) for groups in (10, 1000))
    for small, large in zip(few, many, strict=True):
        assert small.count("\n") == large.count("\n")
        assert len(large) < 1.1 * len(small)


def test_arrays_and_elements_can_be_set_and_swept():
    module = module_of(MANY)
    system = module.System(S=np.arange(GROUPS), I=2, **{"I[3]": 5, "C[1, 2]": 0})
    assert module.STATES[GROUPS + 2] == "I[3]"
    assert_array_equal(system.y0[: GROUPS + 4], [*range(GROUPS), 2, 2, 5, 2])
    assert system.values["C"][0, :3].tolist() == [1, 0, 1]
    runs = module.System().sweep({"C": [0 * CONTACTS, CONTACTS], "I[1]": [3, 1]}, TIMES)
    assert runs["I"].shape == (2, GROUPS, len(TIMES))
    assert_allclose(runs["I[1]"][0], 3 * np.exp(-0.2 * TIMES), atol=1e-7)
    assert_allclose(runs.y[1], reference(), rtol=1e-6, atol=1e-8)
    with pytest.raises(epidsl.InputError, match=r"shape \(30, 30\), but was given the shape \(30,\)"):
        module.System(C=np.ones(GROUPS))


@pytest.mark.parametrize("route", ["auto", "sweep", "uncompiled"])
def test_conditions_and_events_for_each_group(route):
    found = solve_by(route, TIMED, [2, 10], ["X", "S", "V", "alarms"])
    assert_allclose(found["X"][:, 1], [np.e, 8, 8], rtol=1e-8)
    assert_allclose(found["S"], [[90, 45], [90, 45], [100, 45]])
    assert_allclose(found["V"][:, 1], [9, 8, 7])
    assert_allclose(found["alarms"], [0, 2])


def written_out(groups):
    each = range(groups)
    return "\n".join([
        "compartments " + ", ".join(f"S{k}, I{k}" for k in each),
        "let N = " + " + ".join(f"S{k} + I{k}" for k in each),
        "let force = t*(" + " + ".join(f"I{k}" for k in each) + ")/N",
        "flows",
        *(f"S{k} -> I{k} @ {k + 1}*force" for k in each),
    ])  # fmt: skip


@pytest.mark.parametrize("build", [True, False])
def test_groups_written_out_by_hand_share_their_totals(build):
    def rates(y):
        infections = np.arange(1, 21) * y[::2] * 3 * y[1::2].sum() / y.sum()
        return np.ravel([-infections, infections], order="F")

    system, y = module_of(written_out(20), build).System(), np.random.default_rng(1).uniform(1, 2, 40)
    assert_allclose(system.jac(3, y), jacobian_of(rates, y), rtol=1e-11)
    assert len(generate(epidsl.loads(written_out(40))).cython) < 2.2 * len(system._package.sources.cython)
