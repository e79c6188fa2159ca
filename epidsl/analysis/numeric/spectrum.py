"""From a Jacobian to eigenvalues and a verdict."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from epidsl.analysis.graphs import components
from epidsl.analysis.numeric.dynamics import Dynamics, Given, null_space
from epidsl.analysis.numeric.precise import NEGLIGIBLE, Ball, precise_eigenvalues
from epidsl.model.operations import Array

Stability = Literal["stable", "unstable", "marginal"]

_ROUNDING = 1e-12


def spectrum(jacobian: Array, balls: Sequence[Sequence[Ball]] | None = None) -> Array:
    """Eigenvalues, largest real part first, with parts that are only rounding set to zero."""
    if balls is not None:
        values = np.array([complex(value.mid()) for value in precise_eigenvalues(balls)])
    else:
        blocks = [np.linalg.eigvals(jacobian[np.ix_(block, block)]) for block in components(jacobian != 0)]
        values = np.concatenate([np.zeros(0, complex), *blocks])
    noise = (_ROUNDING if balls is None else NEGLIGIBLE) * np.abs(jacobian).max(initial=0)
    real, imaginary = (np.where(np.abs(part) <= noise, 0.0, part) for part in (values.real, values.imag))
    return (real + 1j * imaginary)[np.lexsort((-imaginary, -real))]


def verdict(eigenvalues: Array, neutral: int) -> Stability:
    """`neutral` zero eigenvalues come from a family, a conserved total or a counter, and do not count."""
    if (eigenvalues.real > 0).any():
        return "unstable"
    return "marginal" if (eigenvalues.real == 0).sum() > min(neutral, (eigenvalues == 0).sum()) else "stable"


def family_directions(dynamics: Dynamics, state: Array, given: Given) -> Array:
    """Rows along which a disease-free state has other disease-free states beside it."""
    healthy = ~dynamics.split.infected & ~dynamics.split.counters
    jacobian = np.nan_to_num(dynamics.rhs.jacobian(state, given, healthy)[:, healthy], posinf=0, neginf=0)
    kernel = null_space(jacobian)
    directions = np.zeros((len(kernel), len(state)))
    directions[:, healthy] = kernel
    if not len(kernel):
        return directions
    # A zero eigenvalue at a tangency has no equilibria beside it.
    moved = state + 1e-3 * (np.abs(state).max() or 1.0) * directions
    slopes = dynamics.rhs(moved, given)[:, healthy]
    traffic = np.abs(dynamics.rhs.jacobian(moved, given, healthy)[..., healthy]) @ np.abs(
        moved[:, healthy, None]
    )
    return directions[~(np.abs(slopes) > 1e-9 * traffic.max(axis=1)).any(axis=1)]
