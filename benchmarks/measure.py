"""Timing at equal accuracy, on a machine that may be doing other things."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from epidsl.runtime.arrays import Floats

ACCURACY = 1e-8
_TOLERANCES = 10.0 ** np.arange(-5, -13.1, -0.25)
_FEWEST_ROUNDS = 3

Solver = Callable[[float], Floats]
"""From a tolerance, both relative and absolute, to the states with time along the last axis."""


@dataclass(frozen=True)
class Goal:
    """`ratio` should be at least `target`, or at most that if `at_most`."""

    work: str
    against: str
    ratio: float
    target: float
    at_most: bool = False

    @property
    def met(self) -> bool:
        return self.ratio <= self.target if self.at_most else self.ratio >= self.target


@dataclass(frozen=True)
class Section:
    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]
    goals: list[Goal]


def loosest_tolerance(solver: Solver, reference: Floats) -> float | None:
    """The loosest at which every state is within ACCURACY of its maximum."""
    scale = np.abs(reference).max(axis=-1, keepdims=True)
    for tolerance in map(float, _TOLERANCES):
        if (np.abs(solver(tolerance) - reference) <= ACCURACY * scale).all():
            return tolerance
    return None


def least_seconds(calls: Mapping[str, Callable[[], object]], seconds: float = 4.0) -> dict[str, float]:
    """Each call's shortest time. They take turns, so that a busy spell falls on all alike."""
    least = dict.fromkeys(calls, np.inf)
    end, rounds = time.perf_counter() + seconds, 0
    while rounds < _FEWEST_ROUNDS or time.perf_counter() < end:
        rounds += 1
        for name, call in calls.items():
            turn_ends = time.perf_counter() + 0.02
            while (started := time.perf_counter()) < turn_ends or least[name] == np.inf:
                call()
                least[name] = min(least[name], time.perf_counter() - started)
    return least


def duration(seconds: float) -> str:
    unit, scale = next(
        (pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if seconds >= pair[1]), ("ns", 1e-9)
    )
    return f"{float(f'{seconds / scale:.3g}'):g} {unit}"
