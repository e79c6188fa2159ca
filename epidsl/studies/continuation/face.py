"""The equilibrium equations where some compartments are occupied and the others stay empty.

A place on a face is the logarithm of each occupied compartment, and then the parameter's position. So sizes
are resolved to the same relative accuracy however small, and a branch cannot slip onto a smaller face: it
approaches one along a straight tail.
"""

from dataclasses import dataclass

import numpy as np

from epidsl.analysis.numeric.dynamics import VectorField, solve_each
from epidsl.model.operations import Array
from epidsl.studies.continuation.laws import Laws
from epidsl.studies.continuation.varied import Varied

_NEWTON_STEPS = 10
_CONVERGED = 1e-9
_ROUNDING = 2e-15
_IMBALANCE = 1e-3
_COMPLEX_STEP = 1e-30
_DIFFERENCE_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Node:
    """An equilibrium, with the unit tangent of its branch. A corner lies just before one `after_corner`."""

    place: Array
    tangent: Array
    jacobian: Array
    after_corner: bool = False

    @property
    def position(self) -> float:
        return float(self.place[-1])

    @property
    def drift(self) -> float:
        """How fast the parameter moves along the branch, against the fastest coordinate."""
        return float(self.tangent[-1] / np.abs(self.tangent).max())


class Face:
    def __init__(self, varied: Varied, gross: VectorField, laws: Laws, occupied: Array) -> None:
        self.varied, self.axis, self.laws, self.occupied = varied, varied.axis, laws, occupied
        self.empty = ~occupied & ~varied.subject.split.counters
        self.along_parameter = np.eye(occupied.sum() + 1)[-1]
        self._rhs, self._gross = varied.subject.dynamics.rhs, gross

    def place(self, state: Array, value: float) -> Array:
        return np.append(np.log(state[self.occupied]), self.axis.position(value))

    def state(self, place: Array) -> Array:
        state = np.zeros(len(self.occupied))
        state[self.occupied] = np.exp(place[:-1])
        return state

    def value(self, place: Array) -> float:
        return self.axis.value(float(place[-1]))

    def jacobian(self, place: Array) -> Array:
        return self._rhs.jacobian(self.state(place), self.varied.given(self.value(place)))

    def rates(self, place: Array) -> Array:
        return self._rhs(self.state(place), self.varied.given(self.value(place)))

    def traffic(self, place: Array) -> Array:
        return self._gross(self.state(place), self.varied.given(self.value(place)))

    def corrected(self, guess: Array, normal: Array, reach: float) -> Node | None:
        """The equilibrium within `reach` of a guess, across `normal`, with its tangent turned that way."""
        place, traffic, last_change = guess, self.traffic(guess), np.inf
        for _ in range(_NEWTON_STEPS):
            residual, matrix, jacobian = self._linearised(place, traffic)
            right = np.zeros((len(matrix) + 1, 2))
            right[:-1, 0], right[-1, 1] = -residual, 1
            change, tangent = _solved(np.vstack([matrix, normal]), right).T
            if not np.isfinite(change).all():
                return None
            # The tangent is taken after the last change: in a tail, its drift is as small as that change.
            if np.abs(residual).max(initial=0) < (_CONVERGED if last_change < _CONVERGED else _ROUNDING):
                node = Node(place, tangent / np.linalg.norm(tangent), jacobian)
                return node if self._is_at_rest(node, traffic) else None
            if normal is self.along_parameter:
                change[-1] = 0  # rounding must not carry it past the end of its range
            place, last_change = place + change, np.abs(change).max()
            if np.abs(place - guess).max() > reach:
                return None
        return None

    def between(self, first: Node, second: Node, share: float) -> Node | None:
        """The equilibrium this share of the way along the chord between two neighbours."""
        chord = second.place - first.place
        length = float(np.linalg.norm(chord))
        return self.corrected(first.place + share * chord, chord / length, length) if length else first

    def direction(self, place: Array) -> Array | None:
        """The tangent, up to its sign; None where the equilibria are not a single curve."""
        matrix = self._linearised(place, self.traffic(place))[1]
        if not np.isfinite(matrix).all():
            return None
        _, strengths, directions = np.linalg.svd(np.vstack([matrix, 0 * place]))
        return None if (strengths[:-1] < 10 * _ROUNDING).any() else directions[-1]

    def _is_at_rest(self, node: Node, traffic: Array) -> bool:
        """Beside a pole in the parameter, Newton's changes are tiny even far from any equilibrium."""
        rates, occupied = self.rates(node.place), self.occupied
        # A rate such as r*N*(1 - N/K) cancels within itself, and then only its slopes give a scale.
        slopes = np.abs(node.jacobian[np.ix_(occupied, occupied)]) @ self.state(node.place)[occupied]
        balanced = np.abs(rates[occupied]) <= _IMBALANCE * traffic[occupied] + _CONVERGED * slopes
        return bool(balanced.all() and not rates[self.empty].any())

    def _linearised(self, place: Array, traffic: Array) -> tuple[Array, Array, Array]:
        """The equations and their slopes by the place, each on a scale of 1; and the model's Jacobian."""
        state, value, occupied = self.state(place), self.value(place), self.occupied
        nudge = 1j * _COMPLEX_STEP * self.axis.slope(place[-1])
        rates = self._rhs(state, self.varied.given(value + nudge))[occupied]
        jacobian = self._rhs.jacobian(state, self.varied.given(value))
        by_state = jacobian[np.ix_(occupied, occupied)] * state[occupied]
        residual, by_position, scale = rates.real, rates.imag / _COMPLEX_STEP, traffic[occupied]
        if self.laws.count:
            step = _DIFFERENCE_STEP * (1 if value < self.varied.typical else -1)
            excess, weights = self.laws.excess(state, value), self.laws.weights(value)
            shifted = self.laws.excess(state, self.axis.value(place[-1] + step))
            residual = np.append(residual, excess)
            by_state = np.vstack([by_state, (weights * state)[:, occupied]])
            by_position = np.append(by_position, (shifted - excess) / step)
            scale = np.append(scale, np.abs(excess))
        matrix = np.column_stack([by_state, by_position])
        scale = scale + np.abs(matrix).sum(axis=1)
        scale[scale == 0] = 1
        return residual / scale, matrix / scale[:, None], jacobian


def _solved(matrix: Array, right: Array) -> Array:
    """Conserved totals make some equations redundant, and least squares spares choosing which."""
    if matrix.shape[0] == matrix.shape[1]:
        return solve_each(matrix, right)
    if not (np.isfinite(matrix).all() and np.isfinite(right).all()):
        return np.full((matrix.shape[1], right.shape[1]), np.nan)
    return np.linalg.lstsq(matrix, right, rcond=1e-15)[0]
