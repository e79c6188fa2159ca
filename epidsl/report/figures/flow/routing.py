"""Arrows and labels among boxes, each put where it is least in the way. Places are complex, in points."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Path = NDArray[np.complex128]

_SAMPLES = np.linspace(0, 1, 81)
_BENDS = (0.0, 0.12, -0.12, 0.22, -0.22, 0.34, -0.34, 0.5, -0.5)
_ALONG = (0.5, 0.42, 0.58, 0.33, 0.67, 0.24, 0.76, 0.15, 0.85)
_STUB = 24.0
_CLEARANCE = 3.0
_BESIDE_ITS_TWIN = 4.5
_OUTWARDS = (-1j, 1j, 1, 1 - 1j, -1 - 1j, 1 + 1j, -1 + 1j, -1, 0.5 - 1j, -0.5 - 1j, 0.5 + 1j, -0.5 + 1j)
_INWARDS = (-1, 1j, -1 + 1j, -1j, 1 + 1j, -1 - 1j, 1, 1 - 1j, -0.5 + 1j, 0.5 + 1j)


@dataclass(frozen=True)
class Rectangle:
    centre: complex
    size: complex

    def holds(self, points: Path, margin: float = 0.0) -> NDArray[np.bool_]:
        offsets = points - self.centre
        return (np.abs(offsets.real) < self.size.real / 2 + margin) & (
            np.abs(offsets.imag) < self.size.imag / 2 + margin
        )

    def meets(self, other: "Rectangle", margin: float = 0.0) -> bool:
        offset, reach = self.centre - other.centre, (self.size + other.size) / 2
        return abs(offset.real) < reach.real + margin and abs(offset.imag) < reach.imag + margin

    def edge(self, direction: complex) -> complex:
        """Where a ray from the centre leaves."""
        steepest = max(abs(direction.real) / self.size.real, abs(direction.imag) / self.size.imag)
        return self.centre + direction / (2 * steepest)

    @property
    def corners(self) -> Path:
        return self.centre + np.array([self.size, -self.size]) / 2


class Sheet:
    """What has been placed so far."""

    def __init__(self, nodes: Iterable[Rectangle]) -> None:
        self.nodes = list(nodes)
        self.labels: list[Rectangle] = []
        self.ink: Path = np.empty(0, dtype=complex)

    def connect(self, source: Rectangle, target: Rectangle, has_twin: bool) -> Path:
        """Straight if it can be, and otherwise bent round the other nodes."""
        span = target.centre - source.centre
        shift = 1j * span / abs(span) * _BESIDE_ITS_TWIN * has_twin

        def curve(bend: float) -> Path:
            points = source.centre + shift + span * (_SAMPLES + 2j * bend * _SAMPLES * (1 - _SAMPLES))
            fine = _resampled(points, 801)
            outside = fine[~(source.holds(fine, 1.5) | target.holds(fine, 1.5))]
            return _resampled(outside, len(_SAMPLES))

        def cost(bend: float) -> float:
            path, others = curve(bend), (node for node in self.nodes if node not in (source, target))
            return (
                30 * sum(node.holds(path, 7).any() for node in others) + self._touching(path) + 12 * abs(bend)
            )

        return self._inked(curve(min(_BENDS, key=cost)))

    def label(self, path: Path, size: complex) -> Rectangle:
        others = self.ink[~np.isin(self.ink, path)]

        def choices() -> Iterator[tuple[float, Rectangle]]:
            for rank, share in enumerate(_ALONG):
                k = round(share * (len(path) - 1))
                normal = 1j * (path[k + 1] - path[k - 1]) / abs(path[k + 1] - path[k - 1])
                for side in (normal, -normal):
                    place = _beside(path[k], side, size)
                    # A label that is as near to another arrow could be taken for that one's.
                    cost = self._crowding(place) + 8 * place.holds(others, 6).any()
                    yield cost + rank + 0.3 * (side.imag < 0) + 0.1 * (side.real < 0), place

        self.labels.append(min(choices(), key=lambda choice: choice[0])[1])
        return self.labels[-1]

    def stub(self, node: Rectangle, size: complex, kind: str) -> tuple[Path, Rectangle]:
        """An arrow `in` from outside, `out`, or in a `loop` back to its node, labelled at the far end."""

        def choices() -> Iterator[tuple[float, Path, Rectangle]]:
            for rank, towards in enumerate(_INWARDS if kind == "in" else _OUTWARDS):
                direction = towards / abs(towards)
                for length in (_STUB, 1.7 * _STUB):
                    start = node.edge(direction) + 1.5 * direction
                    path = start + direction * length * _SAMPLES
                    if kind == "loop":
                        turn = np.exp(2j * np.pi * np.linspace(0, 1, 161))
                        ring = start + direction * (0.4 * length - 0.55 * length * turn)
                        path = ring[~node.holds(ring, 1.5)]
                    tip = start + direction * (length + _CLEARANCE)
                    place = Rectangle(Rectangle(tip, size).edge(direction), size)
                    blocked = sum(one.holds(path, 1).any() for one in (*self.nodes, *self.labels))
                    cost = self._crowding(place) + 40 * blocked + 3 * self._touching(path, 5)
                    yield (
                        cost + 0.6 * rank + 4 * (length > _STUB),
                        path[::-1] if kind == "in" else path,
                        place,
                    )

        _, path, place = min(choices(), key=lambda choice: choice[0])
        self.labels.append(place)
        return self._inked(path), place

    def _inked(self, path: Path) -> Path:
        self.ink = np.concatenate([self.ink, path])
        return path

    def _touching(self, path: Path, distance: float = 3.5) -> int:
        near = self.ink[np.abs(self.ink - path.mean()) < np.abs(path - path.mean()).max() + distance]
        return int((np.abs(path[:, None] - near) < distance).any(axis=1).sum())

    def _crowding(self, place: Rectangle) -> float:
        boxes = (*self.nodes, *self.labels)
        covered = 100 * sum(place.meets(box, 1) for box in boxes) + 60 * place.holds(self.ink, 0.5).any()
        return float(covered + 4 * sum(place.meets(box, 7) for box in boxes) + place.holds(self.ink, 2).sum())


def _resampled(path: Path, count: int) -> Path:
    return np.asarray(np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(path)), path), dtype=complex)


def _beside(point: complex, normal: complex, size: complex) -> Rectangle:
    reach = (abs(normal.real) * size.real + abs(normal.imag) * size.imag) / 2
    return Rectangle(point + normal * (reach + _CLEARANCE), size)
