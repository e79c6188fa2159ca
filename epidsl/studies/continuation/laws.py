"""Totals that never change: they pick one equilibrium from a family, and give zero eigenvalues."""

from functools import cached_property

import numpy as np
import sympy
from scipy.linalg import qr

from epidsl.analysis.numeric.dynamics import VectorField
from epidsl.model.evaluate import flow_contributions
from epidsl.model.operations import Array
from epidsl.studies.continuation.varied import Varied

_ROUNDING = 1e-13
_NEGLIGIBLE = 1e-10


def gross_flow(varied: Varied) -> VectorField:
    """All that enters and leaves each compartment: the scale against which its net rate is zero or not."""
    parts = flow_contributions(varied.subject.network.flows)
    return VectorField(
        varied.subject.model, [(end, sympy.Abs(rate, evaluate=False), loops) for end, rate, loops in parts]
    )


class Laws:
    """Rows `c` with `c · rhs = 0`: in every state, or in every state without infection.

    Their weights may depend on the varied parameter.
    """

    def __init__(self, varied: Varied, gross: VectorField, disease_free: bool) -> None:
        self._varied, self._gross, self._disease_free = varied, gross, disease_free
        split = varied.subject.split
        self._among = ~split.counters & ~(split.infected & disease_free)
        size = np.abs(np.nan_to_num(varied.initial(varied.typical, False))).max() or 1.0
        generator, count = np.random.default_rng(0), 2 * self._among.sum() + 16
        # In small populations the linear flows show, which mass action would drown in large ones.
        sizes = np.geomspace(1e-3 * min(size, 1), 10 * size, count)[:, None]
        self._states = sizes * generator.uniform(0.05, 1, (count, len(self._among))) * self._among
        strengths, directions, _ = self._spanned(varied.typical)
        self.count = int((strengths < _ROUNDING).sum())
        self._pivots = qr(directions[len(directions) - self.count :], pivoting=True)[2][: self.count]
        self._typical = self._found(varied.typical)

    def weights(self, value: float) -> Array:
        return self._typical if self._are_constant else self._found(value)

    def excess(self, state: Array, value: float) -> Array:
        """How far each total is from the one that the initial values give."""
        if not self.count:
            return np.zeros(0)
        start = self._varied.initial(value, self._disease_free)
        return self.weights(value) @ np.where(self._among, state - start, 0.0)

    @cached_property
    def _are_constant(self) -> bool:
        others = (self._found(self._varied.axis.at_share(share)) for share in (0.37, 0.83))
        return not self.count or all(np.allclose(x, self._typical, rtol=1e-8, atol=0) for x in others)

    def _spanned(self, value: float) -> tuple[Array, Array, Array]:
        """Singular values and vectors of the sampled rates, and the scale that each column was given."""
        given = self._varied.given(value)
        net = self._varied.subject.dynamics.rhs(self._states, given)[:, self._among]
        gross = self._gross(self._states, given)[:, self._among]
        usable = np.isfinite(gross).all(axis=1)
        rows = gross[usable].max(axis=1, keepdims=True, initial=1e-300)
        columns = np.linalg.norm(gross[usable] / rows, axis=0)
        columns[columns == 0] = 1
        if usable.sum() < len(columns) or not len(columns):
            return np.ones(len(columns)), np.eye(len(columns)), columns
        _, strengths, directions = np.linalg.svd(net[usable] / rows / columns, full_matrices=False)
        return strengths, directions, columns

    def _found(self, value: float) -> Array:
        """In the basis where each law has weight 1 on its own pivot and 0 on the others'."""
        laws = np.zeros((self.count, len(self._among)))
        if self.count:
            _, directions, columns = self._spanned(value)
            basis = directions[-self.count :]
            basis = np.linalg.lstsq(basis[:, self._pivots], basis)[0]
            basis[np.abs(basis) < _NEGLIGIBLE] = 0
            laws[:, self._among] = basis / columns * columns[self._pivots, None]
        return laws


def pivots_of(laws: Array, preferred: Array) -> list[int]:
    """One compartment for each law, whose size the others then fix; the earliest possible in `preferred`."""
    left = laws.copy()
    pivots: list[int] = []
    for column in preferred:
        if len(pivots) == len(laws):
            break
        row = np.abs(left[:, column]).argmax()
        if abs(left[row, column]) > _NEGLIGIBLE * np.abs(laws[:, column]).max():
            left -= np.outer(left[:, column] / left[row, column], left[row])
            pivots.append(int(column))
    return pivots
