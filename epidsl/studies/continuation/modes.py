"""The eigenvalues at an equilibrium on a face, apart from the zeros of conserved totals and counters."""

from dataclasses import dataclass

import numpy as np

from epidsl.analysis.graphs import components
from epidsl.analysis.numeric.dynamics import eigenvalues_each, solve_each
from epidsl.analysis.numeric.spectrum import Stability
from epidsl.model.operations import Array
from epidsl.studies.continuation.face import Face
from epidsl.studies.continuation.laws import pivots_of

_ROUNDING = 1e-13


@dataclass(frozen=True)
class Modes:
    """`within` are the eigenvalues along the face, largest real part first.

    `invading` is the growth rate of each group of empty compartments. Their other eigenvalues lead out of
    the non-negative states, and so to no branch.
    """

    within: Array
    invading: Array
    noise: float

    @property
    def growth(self) -> Array:
        return np.concatenate([self.within.real, self.invading])

    @property
    def stability(self) -> Stability | None:
        if (self.growth > self.noise).any():
            return "unstable"
        if np.isnan(self.growth).any():
            return None
        return "stable" if (self.growth < -self.noise).all() else "marginal"


class Spectra:
    """`groups` are the sets of empty compartments that feed each other, going by the given Jacobians."""

    def __init__(self, face: Face, place: Array, jacobians: list[Array]) -> None:
        self._face = face
        largest_first = np.argsort(-face.state(place), kind="stable")
        self._pivots = pivots_of(face.laws.weights(face.value(place)), largest_first)
        free = ~np.isin(np.arange(len(face.empty)), self._pivots)
        self._within, empty = np.flatnonzero(face.occupied & free), np.flatnonzero(face.empty & free)
        feeds = np.any([jacobian[np.ix_(empty, empty)] != 0 for jacobian in jacobians], axis=0)
        self.groups = [empty[members] for members in components(feeds)] if len(empty) else []

    def at(self, place: Array, jacobian: Array) -> Modes:
        laws = self._face.laws.weights(self._face.value(place))
        follows = solve_each(laws[:, self._pivots], laws) if len(laws) else laws

        def eigenvalues(block: Array) -> Array:
            through_totals = np.nan_to_num(jacobian[np.ix_(block, self._pivots)]) @ follows[:, block]
            return eigenvalues_each(jacobian[np.ix_(block, block)] - through_totals).astype(complex)

        within = eigenvalues(self._within)
        invading = np.array([eigenvalues(group).real.max() for group in self.groups])
        sizes = np.abs(np.concatenate([within, invading, jacobian.diagonal()]))
        noise = _ROUNDING * sizes[np.isfinite(sizes)].max(initial=0)
        return Modes(within[np.argsort(-within.real)], invading, float(noise))
