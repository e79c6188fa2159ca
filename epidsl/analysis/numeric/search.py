"""A numeric search for states with infection, where elimination does not apply. It can miss some."""

import numpy as np

from epidsl.analysis.graphs import closed_sets
from epidsl.analysis.numeric.dynamics import Dynamics, Given, solve_each
from epidsl.analysis.numeric.relax import relax
from epidsl.analysis.numeric.settle import finite
from epidsl.model.operations import Array

_MOST_FACES = 24
_NEWTON_STEPS = 50
_LONGEST_STEP = 2.0
_WORK = 3e6


def infected_faces(dynamics: Dynamics) -> list[Array]:
    """The sets of compartments, some infected, that can be occupied while the others stay empty."""
    split = dynamics.split
    network = split.network.holding(split.network.zeros)
    faces = closed_sets(network.size, network.closure, _MOST_FACES)[:_MOST_FACES]
    masks = [network.mask(face) & ~split.counters for face in (range(network.size), *faces)]
    distinct = {mask.tobytes(): mask for mask in masks}.values()
    return [
        mask for mask in distinct if mask.any() and ((mask & split.infected).any() or not split.compartments)
    ]


def search_endemic(dynamics: Dynamics, given: Given, disease_free: Array | None) -> list[Array]:
    """Newton's method from many starts on each face, one of them relaxed first."""
    initial = np.nan_to_num(dynamics.initial(given))
    known = initial if disease_free is None else np.maximum(initial, finite(disease_free))
    laws = dynamics.conservation_laws(given)
    generator = np.random.default_rng(0)
    count = int(np.clip(_WORK / len(known) ** 3, 2, 200))
    found: list[Array] = []
    for face in infected_faces(dynamics):
        typical = np.where(known > 0, known, 0.01 * (known.max() or 100)) * face
        starts = typical * 10 ** generator.uniform(-3, 1, (count, len(known)))
        # One start has little infection, to find the lower state of a backward bifurcation.
        starts[0] = typical * np.where(known == 0 if disease_free is None else disease_free == 0, 0.1, 1)
        starts[-1] = relax(dynamics, typical, given, face)
        states = newton(dynamics, starts, given, face, laws, initial)
        for state in states[np.isfinite(states).all(axis=-1)]:
            if not any(np.allclose(state, other, rtol=1e-6, atol=0) for other in found):
                found.append(state)
    return found


def newton(
    dynamics: Dynamics, starts: Array, given: Given, face: Array, laws: Array, initial: Array
) -> Array:
    """Equilibria that are positive on the face and keep the conserved totals; NaN where a start fails.

    Unknowns are logarithms and equations are rates per head, so no start slides to the disease-free state.
    """
    state, found = np.array(starts, dtype=float), np.full(np.shape(starts), np.nan)
    totals = np.broadcast_to(initial, state.shape) @ laws.T
    running, outside = np.flatnonzero((state[:, face] > 0).all(axis=-1)), ~face & ~dynamics.split.counters
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            if not len(running):
                break
            here, values = state[running], dynamics.some(given, running)
            slope = dynamics.rhs(here, values)
            gaps = np.concatenate([slope[:, face], here @ laws.T - totals[running]], axis=-1)
            change, residual = _newton_step(
                dynamics.rhs.jacobian(here, values, face)[..., face], here[:, face], gaps, laws[:, face]
            )
            longest = np.abs(change).max(axis=-1)
            state[np.ix_(running, face)] *= np.exp(change / np.maximum(1, longest / _LONGEST_STEP)[:, None])
            done = (longest < 1e-8) & (residual < 1e-8)
            genuine = running[done & (slope[:, outside] == 0).all(axis=-1)]
            found[genuine] = state[genuine]
            running = running[~done & (longest < 1e12)]
    return found


def _newton_step(jacobian: Array, sizes: Array, gaps: Array, laws: Array) -> tuple[Array, Array]:
    """The change in the logarithms, and the largest gap relative to the terms that make it up."""
    count = sizes.shape[-1]
    matrix = (
        np.concatenate([jacobian, np.broadcast_to(laws, (len(sizes), *laws.shape))], axis=-2)
        * sizes[:, None, :]
    )
    scale = np.abs(matrix).sum(axis=-1) + np.abs(gaps) + 1e-300
    matrix[:, :count] -= gaps[:, :count, None] * np.eye(count)
    matrix, gaps = matrix / scale[..., None], gaps / scale
    residual = np.abs(gaps).max(axis=-1)
    if len(laws):
        rotation, matrix = np.linalg.qr(np.nan_to_num(matrix))
        gaps = np.einsum("bij,bi->bj", rotation, gaps)
    return -solve_each(matrix, gaps[..., None])[..., 0], residual
