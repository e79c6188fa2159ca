"""An SIR fit to the boarding-school outbreak, beside `least_squares` over a Python `solve_ivp`."""

import functools
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import epidsl
from benchmarks.measure import Goal, Section, duration, least_seconds
from epidsl.runtime.arrays import Floats
from epidsl.studies.fitting import DEFAULT_STARTS

DATA = Path(__file__).parents[2] / "shared" / "data" / "influenza_england_1978_school.csv"
MODEL = """
compartments S = 762, I = 1, R = 0
parameters beta = 1, gamma = 0.3
flows
  S -> I @ beta*I/763
  I -> R @ gamma
"""
DAYS = np.arange(1.0, 15)
GUESS = np.array([1, 0.3])
_AGREEMENT = 1e-4


def _in_bed(values: Floats) -> Floats:
    beta, gamma = map(float, values)

    def rhs(t: float, y: Floats) -> list[float]:
        s, i, _ = y
        infections = beta * s * i / 763
        return [-infections, infections - gamma * i, gamma * i]

    return solve_ivp(rhs, (0, DAYS[-1]), [762, 1, 0], t_eval=DAYS, rtol=1e-8, atol=1e-10).y[1]


def _by_scipy(counts: Floats, starts: int) -> Floats:
    """Further starts lie within a factor of three of the first."""
    factors = 3 ** np.random.default_rng(0).uniform(-1, 1, (starts - 1, 2))
    fits = (
        least_squares(lambda x: _in_bed(x) - counts, x, bounds=(0, np.inf)) for x in (GUESS, *GUESS * factors)
    )
    return min(fits, key=lambda found: found.cost).x


def _by_epidsl(model: epidsl.Model, counts: Floats, starts: int, intervals: bool = False) -> Floats:
    data = {"t": DAYS, "in_bed": counts}
    found = epidsl.fit(
        model, data, estimate="beta,gamma", observe={"in_bed": "I"}, starts=starts, intervals=intervals
    )
    return np.array(list(found.values.values()))


def fit() -> Section:
    if DATA.exists():
        source, counts = "the data of 1978", np.loadtxt(DATA, delimiter=",", skiprows=1, usecols=1)
    else:
        source, counts = (
            "simulated data",
            np.random.default_rng(0).poisson(_in_bed(np.array([1.66, 0.45]))).astype(float),
        )
    ours, peer = (
        functools.partial(_by_epidsl, epidsl.loads(MODEL), counts),
        functools.partial(_by_scipy, counts),
    )
    several = f"{DEFAULT_STARTS} starts"
    calls = {
        "least_squares, one start": functools.partial(peer, 1),
        "epidsl, one start": functools.partial(ours, 1),
        f"least_squares, {several}": functools.partial(peer, DEFAULT_STARTS),
        f"epidsl, {several}": functools.partial(ours, DEFAULT_STARTS),
        f"epidsl, {several} and three intervals": functools.partial(ours, DEFAULT_STARTS, True),
    }
    reference = peer(1)
    for call in calls.values():
        np.testing.assert_allclose(call(), reference, rtol=_AGREEMENT)
    seconds = least_seconds(calls)
    goals = [
        Goal(
            f"The boarding-school fit, {work}",
            "speed over least_squares",
            seconds[f"least_squares, {work}"] / seconds[f"epidsl, {work}"],
            20,
        )
        for work in ("one start", several)
    ]
    rows = [(name, duration(time)) for name, time in seconds.items()]
    return Section(f"The boarding-school fit, on {source}", ("Fit", "Time"), rows, goals)
