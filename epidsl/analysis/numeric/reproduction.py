"""The next-generation matrix in floating point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epidsl.analysis.message import Message
from epidsl.analysis.numeric.dynamics import Dynamics, Given, VectorField, eigenvalues_each, solve_each
from epidsl.analysis.numeric.settle import finite
from epidsl.model.operations import Array

_ROUNDING = 1e-11


@dataclass(frozen=True)
class Generation:
    """F and V at a state without the infection, for one point or a batch.

    `is_open` marks where a change in another compartment alone would start the infection.
    """

    gains: Array
    losses: Array
    is_open: Array

    @cached_property
    def stay(self) -> Array:
        """V⁻¹: how long a case that starts in one class spends in each."""
        return solve_each(self.losses, np.broadcast_to(np.eye(self.losses.shape[-1]), self.losses.shape))

    @cached_property
    def faults(self) -> list[tuple[Array, Message]]:
        """Each hypothesis of the method, with where it fails."""
        off_diagonal = self.losses * (1 - np.eye(self.losses.shape[-1]))
        return [
            (
                ~np.isfinite(self.losses).all(axis=(-1, -2)),
                Message("the rates have no finite slope at the disease-free state"),
            ),
            (
                self.is_open,
                Message("a compartment that is not counted as infected can start the infection"),
            ),
            (_has_negative(self.gains, self.gains), Message("a rate of new infections is negative")),
            (
                _has_negative(-off_diagonal, np.abs(self.losses) + np.abs(self.gains)),
                Message("one infected class drains another that is empty, so V is not an M-matrix"),
            ),
            (
                _has_negative(self.stay, self.stay) | np.isnan(self.stay).any(axis=(-1, -2)),
                Message("the infected do not die out even without new infections, so V is not an M-matrix"),
            ),
        ]

    @cached_property
    def number(self) -> Array:
        """The spectral radius of F V⁻¹; NaN where a hypothesis fails."""
        with np.errstate(all="ignore"):
            entered = np.any(self.gains != 0, axis=(*range(self.gains.ndim - 2), -1))
            matrix = self.gains[..., entered, :] @ self.stay[..., entered]
            radius = np.abs(eigenvalues_each(matrix)).max(axis=-1, initial=0)
            return np.where(np.any([failed for failed, _ in self.faults], axis=0), np.nan, radius)

    def leading_vectors(self) -> tuple[Array, Array] | None:
        """`left` and `right` with `left (F - R0 V) = 0 = (F - R0 V) right`; None if R0 is 0 or a tie."""
        matrix = self.gains @ self.stay
        vectors = []
        for side in (matrix.T, matrix):
            values, columns = np.linalg.eig(side)
            close = np.flatnonzero(np.abs(values - self.number) < 1e-7 * self.number)
            if len(close) != 1:
                return None
            vectors.append(np.abs(columns[:, close[0]]))
        return vectors[0], self.stay @ vectors[1]


def _has_negative(matrix: Array, scale: Array) -> Array:
    return (matrix < -_ROUNDING * np.abs(scale).max(axis=-2, keepdims=True)).any(axis=(-1, -2))


def generation_at(
    dynamics: Dynamics,
    state: Array,
    given: Given,
    absent: Array | None = None,
    gains: VectorField | None = None,
) -> Generation:
    """Of all the infected by default; or of the `absent` classes, whose new infections are `gains`."""
    rows = dynamics.split.infected if absent is None else absent
    new = (gains or dynamics.gains).jacobian(finite(state), given, rows)[..., rows]
    slopes, jumps = dynamics.rhs.jacobian(finite(state), given, rows), dynamics.jumps_at(finite(state), given)
    with np.errstate(all="ignore"):
        losses = np.where(jumps[..., None, None], np.nan, new - slopes[..., rows])
    # For a strain that invades, the other absent classes are left out by choice.
    is_open = (np.abs(slopes[..., ~rows]) > 0).any(axis=(-1, -2)) & (absent is None)
    return Generation(new, losses, is_open)
