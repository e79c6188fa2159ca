"""A numeric search for states with infection, where elimination does not apply. It can miss some."""

from collections.abc import Iterator

import numpy as np

from epidsl.analysis.graphs import closed_sets
from epidsl.analysis.numeric.dynamics import Dynamics, Given, solve_each
from epidsl.analysis.numeric.settle import finite, settle
from epidsl.model.operations import Array

_MOST_FACES = 24
_NEWTON_STEPS = 60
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
    """Newton's method from many starts on each face, and the dynamics' own end points."""
    initial = np.nan_to_num(dynamics.initial(given))
    known = initial if disease_free is None else np.maximum(initial, finite(disease_free))
    laws = dynamics.conservation_laws(given)
    generator = np.random.default_rng(0)
    count = int(np.clip(_WORK / len(known) ** 3, 1, 200))
    found: list[Array] = []
    for face in infected_faces(dynamics):
        typical = np.where(known > 0, known, 0.01 * (known.max() or 100)) * face
        starts = typical * 10 ** generator.uniform(-3, 1, (count, len(known)))
        starts[0] = typical
        seeds = list(_end_points(dynamics, given, face, initial, typical))
        states = newton(
            dynamics,
            np.array([*seeds, *starts[len(seeds) if count == 1 else 0 :]]),
            given,
            face,
            laws,
            initial,
        )
        for state in states[np.isfinite(states).all(axis=-1)]:
            if not any(np.allclose(state, other, rtol=1e-6, atol=0) for other in found):
                found.append(state)
    return found


def _end_points(
    dynamics: Dynamics, given: Given, face: Array, initial: Array, typical: Array
) -> Iterator[Array]:
    end = finite(settle(dynamics, np.where(initial > 0, initial * face, typical * 1e-3), given, face, 80))
    if (end[face] > 0).all():
        yield end


def newton(
    dynamics: Dynamics, starts: Array, given: Given, face: Array, laws: Array, initial: Array
) -> Array:
    """Equilibria that are positive on the face and keep the conserved totals; NaN where a start fails.

    Unknowns are logarithms and equations are rates per head, so no start slides to the disease-free state.
    """
    state, rows = np.array(starts, dtype=float), ~dynamics.split.counters
    totals = np.einsum("kj,...j->...k", laws, initial)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            sizes, slope = state[..., face], dynamics.rhs(state, given)
            jacobian = dynamics.rhs.jacobian(state, given, face)[..., face] * sizes[..., None, :]
            traffic = np.abs(jacobian).sum(axis=-1) + np.abs(slope[..., face])
            weights = np.abs(laws[:, face] * sizes[..., None, :]).sum(axis=-1)
            matrix = jacobian - slope[..., face, None] * np.eye(face.sum())
            matrix = np.concatenate([matrix, laws[:, face] * sizes[..., None, :]], axis=-2)
            residual = np.concatenate([slope[..., face], state @ laws.T - totals], axis=-1)
            scale = np.concatenate([traffic, weights], axis=-1) + 1e-300
            matrix, residual = matrix / scale[..., None], residual / scale
            if len(laws):
                matrix, residual = matrix.mT @ matrix, np.einsum("...ij,...i->...j", matrix, residual)
            change = -solve_each(matrix, residual[..., None])[..., 0]
            longest = np.abs(change).max(axis=-1, keepdims=True)
            state[..., face] = sizes * np.exp(change / np.maximum(1, longest / 1.5))
            if not (longest > 1e-11).any():
                break
        slope = dynamics.rhs(state, given)
        at_rest = (np.abs(slope[..., face]) <= 1e-10 * traffic).all(axis=-1) & (
            slope[..., rows & ~face] == 0
        ).all(axis=-1)
        kept = (np.abs(state @ laws.T - totals) <= 1e-9 * weights).all(axis=-1)
    return np.where((at_rest & kept & (longest[..., 0] < 1e-7))[..., None], state, np.nan)
