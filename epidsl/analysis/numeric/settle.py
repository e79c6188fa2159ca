"""Following the dynamics to where they come to rest.

Implicit Euler steps grow for as long as the equations look linear, so that the last ones are Newton's.
Every step keeps the conserved totals, which picks the right member of a family of equilibria.
"""

import numpy as np

from epidsl.analysis.numeric.dynamics import Dynamics, Given, solve_each
from epidsl.model.operations import Array

_AT_REST = 1e-13
_NEGLIGIBLE = 1e-14
_MOST_STEPS = 300


def settle(
    dynamics: Dynamics, start: Array, given: Given, moving: Array, most_steps: int = _MOST_STEPS
) -> Array:
    """The rest state of the `moving` compartments, or NaN throughout. A growing counter is infinite."""
    state = np.array(start, dtype=float)
    judged = ~dynamics.split.counters[moving]
    peak, step = np.abs(state[..., moving]), np.full(state.shape[:-1], np.nan)
    with np.errstate(all="ignore"):
        for _ in range(most_steps):
            slope = dynamics.rhs(state, given)[..., moving]
            jacobian = dynamics.rhs.jacobian(state, given, moving)[..., moving]
            if not np.isfinite(jacobian).all():
                # The slope of sqrt(S*I) along S is 0/0 where I is held at zero, and its limit is meant.
                nearby = dynamics.rhs.jacobian(np.where(~moving & (state == 0), 1e-200, state), given, moving)
                jacobian = np.where(np.isfinite(jacobian), jacobian, nearby[..., moving])
            # A root such as sqrt(S) has no slope at zero, and an empty compartment that stays so needs none.
            still = (state[..., moving] == 0) & (slope == 0)
            jacobian = np.where(~np.isfinite(jacobian) & still[..., None, :], 0.0, jacobian)
            traffic = np.einsum("...ij,...j->...i", np.abs(jacobian), np.abs(state[..., moving]))
            quiet = np.abs(slope) <= _AT_REST * traffic
            resting = quiet[..., judged].all(axis=-1)
            if (resting | ~np.isfinite(slope).all(axis=-1) | (step > 1e100) | (step < 1e-100)).all():
                break
            speed = np.abs(jacobian).max(axis=(-1, -2), initial=0)
            step = np.where(np.isnan(step), 1 / np.where(speed > 0, speed, 1), step)
            trial, error = _implicit_step(dynamics, state, given, moving, slope, jacobian, step, still)
            accepted = (error < 0.2) & ~resting
            old, new = state[..., moving], trial[..., moving]
            gone = (np.abs(new) < _NEGLIGIBLE * peak) & (new <= old)
            state[..., moving] = np.where(accepted[..., None], np.where(gone, 0.0, new), old)
            peak = np.where(gone & accepted[..., None], 0.0, np.maximum(peak, np.abs(state[..., moving])))
            step = np.where(
                resting, step, step * np.select([error < 1e-6, error < 0.01, error < 0.2], [30, 8, 2], 0.25)
            )
    state[..., moving] = np.where(quiet, state[..., moving], np.inf)
    return np.where(resting[..., None], state, np.nan)


def _implicit_step(
    dynamics: Dynamics,
    state: Array,
    given: Given,
    moving: Array,
    slope: Array,
    jacobian: Array,
    step: Array,
    still: Array,
) -> tuple[Array, Array]:
    """The next state, and how far the equations were from linear on the way; infinite if it is no good."""
    matrix = np.eye(slope.shape[-1]) / step[..., None, None] - jacobian
    change = solve_each(matrix, slope[..., None])[..., 0]
    old, trial = state[..., moving], state.copy()
    new = old + change
    size = np.abs(old) + np.abs(new)
    floor = _NEGLIGIBLE * size[..., ~dynamics.split.counters[moving]].max(
        axis=-1, keepdims=True, initial=1e-280
    )
    overshot = ((new < -floor) & (old >= 0) & ~dynamics.split.counters[moving]).any(axis=-1)
    trial[..., moving] = np.where((old >= 0) & (new > -floor), np.maximum(new, 0), new)
    missed = dynamics.rhs(trial, given)[..., moving] - slope - np.einsum("...ij,...j->...i", jacobian, change)
    error = (np.abs(solve_each(matrix, missed[..., None])[..., 0]) / (size + floor)).max(axis=-1, initial=0)
    # A step longer than a growing mode's time scale would run backwards, into an unstable state.
    occupied = np.where(
        still[..., None, :] | still[..., None], np.eye(slope.shape[-1]), np.nan_to_num(matrix)
    )
    backwards = np.linalg.slogdet(occupied)[0] <= 0
    return trial, np.where(overshot | backwards | np.isnan(error), np.inf, error)


def disease_free_state(dynamics: Dynamics, given: Given) -> Array:
    """The state reached from the initial values with the infected put back."""
    return settle(dynamics, dynamics.put_back(dynamics.initial(given)), given, ~dynamics.split.infected)


def finite(state: Array) -> Array:
    """The state with each growing counter at zero, which no rate can tell."""
    return np.where(np.isinf(state), 0.0, state)
