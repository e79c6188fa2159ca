"""Conditions, tables and events on every route, against closed forms."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import epidsl
from tests.runtime.support import ROUTES, module_of, solve_by

# Each compartment is its own small problem, so that one build serves them all.
RATES = """
time 0 to 1000
compartments campaign = 1000, weekly, season, tent, bell, stairs, window, guarded, rising, capped, tabled
  skewed, chirp
parameters begins = 100, period = 7
let week = floor((t - 100)/period)
let open = if t >= begins and t < begins + 1 then 1 else 0
equations
  campaign' = -0.5*open*campaign
  weekly' = if mod(t, 70*period) < 0.01 then 100 else 0
  season' = if sin(2*pi*t/365) > 0.9999 then 1 else 0
  tent' = max(0, 1 - abs(t - 640))
  bell' = exp(-(t - 777)^2)
  skewed' = exp(-1e6*log((t + 1)/400)^2)
  chirp' = if sin(t^2/5000) > 0 then 1 else 0
  stairs' = ceil(t/250)
  window' = if (t - 300)*(t - 300.5) < 0 then 1 else 0
  guarded' = if t <= 9 then sqrt(9 - t) else 0
  rising' = 1
  capped' = if rising > 600.5 then 0 else 2
  tabled' = interpolate("{table}", "rate")
"""
INTEGRALS = {
    "campaign": 1000 * math.exp(-0.5),
    "weekly": 3,
    "season": 3 * 365 * math.acos(0.9999) / math.pi,
    "tent": 1,
    "bell": math.sqrt(math.pi),
    "skewed": 0.4 * math.sqrt(math.pi) * math.exp(0.25e-6),
    "chirp": sum((-1) ** (k + 1) * math.sqrt(5000 * k * math.pi) for k in range(64)),
    "stairs": 2500,
    "window": 0.5,
    "guarded": 18,
    "capped": 1201,
    "tabled": 2 * 10 + 1 * 10 + 5 * 0.25,
}

EVENTS = """
compartments
  S = 1000, V = 0, X = 1, ticks, first = 1, second = 2, order, chain, at_start, already, strict, loose
  height = 1, speed, grazed, ramp, sawn
parameters p = 0.2, r = 0.5, stop = 100, level = 0.99999, dose = 1
parameters twice = 2*dose
let doubled = 2*dose
equations
  X' = r*X
  height' = speed
  speed' = -height
  ramp' = 1
events
  every 3 from 1: S = (1 - p)*S, V = V + p*S
  when X > stop: r = 0
  every 0.1: ticks = ticks + 1
  at 2: first = second, second = first
  at 2: order = 1
  at 2: order = 10*order + 2
  when chain > 0.5: chain = 10*chain + 2
  when order > 5: chain = 1
  at 0: at_start = 7
  when t >= 0: already = 1
  when t > 5: strict = 1
  when t >= 5: loose = 1
  when -height > level: grazed = grazed + 1
  when ramp >= 1.5: ramp = 0, sawn = sawn + 1
  at 4: dose = 3
"""
TIMES = [0, 0.3, 2, 4, 5, 7, 10]


@pytest.fixture(scope="module")
def rates(tmp_path_factory):
    table = tmp_path_factory.mktemp("tables") / "rate.csv"
    table.write_text("t,rate\n10,2\n20,0\n500,0\n500.25,5\n500.5,0\n")
    return RATES.replace("{table}", table.as_posix())


@functools.cache
def with_events(route):
    return solve_by(route, EVENTS, TIMES, [*module_of(EVENTS, False).STATES, "dose", "twice", "doubled"])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("route", ROUTES)
def test_no_pulse_is_stepped_over(route, rates):
    found = solve_by(route, rates, [1000], list(INTEGRALS))
    assert {name: values[0] for name, values in found.items()} == pytest.approx(INTEGRALS, rel=1e-7)


@pytest.mark.parametrize("route", ["auto", "sweep", "uncompiled"])
def test_a_let_has_its_exact_value_at_a_jump(route, rates):
    found = solve_by(route, rates, [99, 100, 101, 149, 443], ["open", "week"])
    assert_array_equal(found["open"], [0, 1, 0, 0, 0])
    assert_array_equal(found["week"], [-1, 0, 0, 7, 49])


def test_each_run_of_a_sweep_has_its_own_breakpoints(rates):
    begins = np.linspace(0, 1000, 21) - 0.25
    runs = module_of(rates).System().sweep({"begins": begins}, [1000], columns=["campaign"])
    assert runs.ok.tolist() == [False] + [True] * 20
    assert_allclose(
        runs["campaign"][1:, 0], 1000 * np.exp(-0.5 * np.minimum(1, 1000 - begins[1:])), rtol=1e-7
    )


@pytest.mark.parametrize("route", ROUTES)
class TestEvents:
    def test_right_hand_sides_are_evaluated_before_any_is_assigned(self, route):
        found = with_events(route)
        assert_allclose(found["S"], 1000 * 0.8 ** np.array([0, 0, 1, 2, 2, 3, 4]))
        assert_allclose(found["S"] + found["V"], 1000)
        assert (found["first"][-1], found["second"][-1]) == (2, 1)

    def test_output_at_an_event_shows_the_state_after_it_despite_rounding(self, route):
        assert_allclose(with_events(route)["ticks"], np.multiply(TIMES, 10), rtol=1e-12)

    def test_simultaneous_events_run_in_order_and_set_off_others(self, route):
        assert_allclose(with_events(route)["order"][1:3], [0, 12])
        assert_allclose(with_events(route)["chain"][1:3], [0, 12])

    def test_at_the_start_a_time_is_due_but_a_true_condition_has_not_turned(self, route):
        assert (with_events(route)["at_start"][0], with_events(route)["already"][-1]) == (7, 0)

    def test_a_strict_comparison_turns_true_only_after_its_time(self, route):
        assert_allclose(with_events(route)["loose"][3:6], [0, 1, 1])
        assert_allclose(with_events(route)["strict"][3:6], [0, 0, 1])

    def test_roots_are_located(self, route):
        found = with_events(route)
        assert found["X"][-1] == pytest.approx(100, rel=1e-9)
        assert (found["sawn"][-1], found["ramp"][-1]) == pytest.approx((6, 1), rel=1e-9)

    def test_a_threshold_that_is_barely_passed_is_noticed(self, route):
        assert with_events(route)["grazed"][-1] == pytest.approx(2)

    def test_a_let_follows_an_event_and_a_parameter_does_not(self, route):
        found = with_events(route)
        assert_array_equal(found["dose"], [1, 1, 1, 3, 3, 3, 3])
        assert_array_equal(found["doubled"], 2 * found["dose"])
        assert_array_equal(found["twice"], 2)


def test_lanes_fire_their_own_events():
    system, stops = module_of(EVENTS).System(), np.linspace(2, 200, 19)
    runs = system.sweep({"stop": stops}, [10], columns=["X", "r"])
    assert_allclose(runs["X"][:, 0], np.minimum(stops, math.exp(5)), rtol=1e-7)
    assert_array_equal(runs["r"][:, 0], np.where(stops < math.exp(5), 0, 0.5))


def test_taking_rhs_from_a_model_with_events_warns():
    with pytest.warns(UserWarning, match="only solve and sweep"):
        assert callable(module_of(EVENTS).System().rhs)


def test_breakpoints_are_the_jumps_that_time_alone_decides():
    text = """
    compartments S = 1
    parameters begins = 10, period = 40
    equations S' = (if t > begins then -S else 0) + (if mod(t, period) < 1 then 1 else 0) + sin(t/9)
      + (if S < 0.5 and cos(t/30) < 0 then 1 else 0)
    events
      every 25 from 30: S = 2*S
      when S > 1.5: period = period
    """.replace("\n      +", " +")
    found = module_of(text, False).System(begins=12.5).breakpoints()
    crossing = brentq(lambda t: math.cos(t / 30), 40, 50)
    assert_allclose(found, [1, 12.5, 30, 40, 41, crossing, 55, 80, 81], rtol=1e-12)


@pytest.mark.parametrize("build", [True, False])
def test_a_model_may_have_no_compartments_and_start_at_any_time(build):
    text = "time -5 to 5\ncompartments S\nparameters k = 1, p = 2\nlet x = k*t\nevents every p: k = k + 1"
    module = epidsl.compile(replace(epidsl.loads(text), compartments=()), build=build)
    system = module.System()
    solution = system.solve([-5, -3, 0, 5], columns=["k", "x"])
    assert_array_equal(solution.y, [[1, 2, 3, 6], [-5, -6, 0, 30]])
    with pytest.raises(epidsl.InputError, match="starts at t = -5"):
        system.solve([-6, 0])
    # Near zero, these times carry the rounding of -5.
    tenths = module.System(p=0.1).solve(np.arange(-50, 51) / 10, columns=["k"])
    assert_array_equal(tenths["k"], np.arange(1, 102))
