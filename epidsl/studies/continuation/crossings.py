"""The special points of one curve: where a growth rate, or the parameter's drift, changes sign.

The k-th largest real part of the eigenvalues is continuous along a branch, so its zeros can be bracketed.
A neutral saddle is not among them, unlike with a test on Hurwitz determinants.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from epidsl.analysis.numeric.spectrum import Stability
from epidsl.model.operations import Array
from epidsl.studies.continuation.face import Node
from epidsl.studies.continuation.modes import Modes, Spectra
from epidsl.studies.continuation.results import PointKind
from epidsl.studies.continuation.tracing import DRIFT_NOISE, Curve

_REFINEMENTS = 16
_MOST_REFINED = 40
_SHORTEST_CHORD = 1e-5


@dataclass(frozen=True, eq=False)
class Crossing:
    """It lies `order` nodes along its curve. At a "jump" an eigenvalue changes sign without passing zero.

    `invaders` are the empty compartments whose growth rate is zero here.
    """

    kind: PointKind | Literal["jump"]
    node: Node
    order: float
    stability: Stability | None
    invaders: Array | None = None
    period: float | None = None


class Survey:
    """A curve's `nodes`, made denser where a sign might change twice between two, and its `crossings`."""

    def __init__(self, curve: Curve, is_late: Callable[[], bool]) -> None:
        self.face, self.ends, self.nodes = curve.face, curve.ends, list(curve.nodes)
        middle = self.nodes[len(self.nodes) // 2]
        spectra = Spectra(self.face, middle.place, [node.jacobian for node in self.nodes])
        self._groups = spectra.groups
        self.modes: Callable[[Node], Modes] = cache(lambda node: spectra.at(node.place, node.jacobian))
        self._within = len(self.modes(middle).within)
        for _ in range(_REFINEMENTS):
            if is_late() or not self._refine():
                break
        self.crossings = sorted([*self._inside(), *self._at_edges()], key=lambda found: found.order)

    def _tests(self, node: Node) -> Array:
        """The growth rates, and last the drift."""
        return np.append(self.modes(node).growth, node.drift)

    def _signs(self, node: Node) -> Array:
        tests = np.nan_to_num(self._tests(node))
        noise = np.append(np.full(len(tests) - 1, self.modes(node).noise), DRIFT_NOISE)
        return np.sign(tests) * (np.abs(tests) > noise)

    def _refine(self) -> bool:
        """Halves each chord over which a test bends towards zero enough to reach it."""
        if len(self.nodes) < 3:
            return False
        tests, signs = (np.array([read(node) for node in self.nodes]) for read in (self._tests, self._signs))
        lengths = np.linalg.norm(np.diff([node.place for node in self.nodes], axis=0), axis=1)[:, None]
        bends = np.diff(np.diff(tests, axis=0) / lengths, axis=0) / (lengths[:-1] + lengths[1:])
        bends = np.pad(bends * signs[1:-1], ((1, 1), (0, 0)))
        dip = np.maximum(bends[:-1], bends[1:]) * lengths**2
        room = np.minimum(np.abs(tests[:-1]), np.abs(tests[1:]))
        doubtful = ((dip > room) & (signs[:-1] * signs[1:] > 0) & (lengths > _SHORTEST_CHORD)).any(axis=1)
        count = len(self.nodes)
        for k in np.flatnonzero(doubtful)[:_MOST_REFINED][::-1]:
            if node := self.face.between(self.nodes[k], self.nodes[k + 1], 0.5):
                self.nodes.insert(k + 1, node)
        return len(self.nodes) > count

    def _inside(self) -> Iterator[Crossing]:
        tests, signs = (np.array([read(node) for node in self.nodes]) for read in (self._tests, self._signs))
        drift = tests.shape[1] - 1
        folds: list[int] = []
        for test in (drift, *range(drift)):
            for before, after in pairwise(np.flatnonzero(signs[:, test]).tolist()):
                if signs[before, test] == signs[after, test]:
                    continue
                k = before + int(np.argmax(tests[before + 1 :, test] * signs[before, test] <= 0))
                found = self._located(test, k, is_fold=test == drift)
                folds += [k] if test == drift else []
                is_the_fold = test < self._within and any(before <= fold < after for fold in folds)
                if found.kind == "hopf" or not is_the_fold:
                    yield found

    def _located(self, test: int, k: int, is_fold: bool) -> Crossing:
        share, node = self._zero(test, self.nodes[k], self.nodes[k + 1])
        modes = self.modes(node)
        others = np.delete(modes.growth, np.nanargmin(np.abs(modes.growth))) if is_fold else modes.growth
        ends = max(abs(self._tests(end)[test]) for end in self.nodes[k : k + 2])
        nearly_zero = 1e3 * modes.noise + (0 if is_fold else 1e-4 * ends)
        stability: Stability = "unstable" if (others > nearly_zero).any() else "marginal"
        if is_fold:
            return Crossing("fold", node, k + share, stability)
        if not abs(modes.growth[test]) <= nearly_zero or self.nodes[k + 1].after_corner:
            return Crossing("jump", node, k + share, None)
        if test >= self._within:
            return Crossing("transcritical", node, k + share, stability, self._groups[test - self._within])
        frequency = abs(modes.within[test].imag)
        if frequency > 1e3 * max(modes.noise, abs(modes.growth[test])):
            return Crossing("hopf", node, k + share, stability, period=float(2 * np.pi / frequency))
        return Crossing("transcritical", node, k + share, stability)

    def _zero(self, test: int, first: Node, second: Node) -> tuple[float, Node]:
        if second.after_corner:
            return 0.0, first
        tried = {0.0: first, 1.0: second}

        def size(share: float) -> float:
            # Newton's method fails only right beside a singular point, which is then the zero.
            node = tried.get(share) or self.face.between(first, second, share)
            if node is None:
                return 0.0
            tried[share] = node
            return float(np.nan_to_num(self._tests(node)[test]))

        root = brentq(size, 0, 1, xtol=1e-13, maxiter=80, disp=False)
        if root not in tried:
            place = first.place + root * (second.place - first.place)
            tried[root] = Node(place, first.tangent, self.face.jacobian(place))
        return root, tried[root]

    def _at_edges(self) -> Iterator[Crossing]:
        """A threshold of infection at an end of the range; but at zero, a rate that is off looks like one."""
        infected, axis = self.face.varied.subject.split.infected, self.face.axis
        for k, inward in ((0, 1), (len(self.nodes) - 1, -1)):
            node = self.nodes[k]
            if len(self.nodes) < 2 or node.position not in (axis.start, axis.end) or node.position == 0:
                continue
            for test, group in enumerate(self._groups, self._within):
                is_zero = abs(self._tests(node)[test]) <= self.modes(node).noise
                if is_zero and self._signs(self.nodes[k + inward])[test] and infected[group].any():
                    yield Crossing("transcritical", node, k, self.modes(node).stability, group)
