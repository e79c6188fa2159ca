"""Seeded samples of the parameters, which all of a model's statements share."""

from collections.abc import Iterator

import numpy as np

from epidsl.analysis.subject import Subject
from epidsl.analysis.symbolic.theory import Theory
from epidsl.analysis.verdicts.batch import Batch
from epidsl.analysis.verdicts.space import Space
from epidsl.model.operations import Array

_ROUNDS = (200, 400, 800, 1600, 4000, 5000)


class Samples:
    def __init__(self, subject: Subject, theory: Theory | None) -> None:
        self.subject, self.theory, self.space = subject, theory, Space(subject)
        self._rounds: list[tuple[Array, Batch]] = []

    def batch(self, values: Array) -> Batch:
        return Batch(self.subject, self.theory, self.space.given(values), len(values))

    def rounds(self) -> Iterator[tuple[Array, Batch]]:
        """Points in the space's coordinates, in growing numbers, so that a time limit loses little."""
        for number, count in enumerate(_ROUNDS):
            if number == len(self._rounds):
                generator = np.random.default_rng(number)
                points = self._near_threshold(self.space.draw(count, generator), generator)
                self._rounds.append((points, self.batch(self.space.values(points))))
            yield self._rounds[number]

    def _near_threshold(self, points: Array, generator: np.random.Generator) -> Array:
        """Scales transmission in half of the samples so that R0 is near 1, where most changes happen."""
        half, along = points[::2], self.space.transmission * 1.0
        if along.any():
            here, beyond = (
                np.log(self.batch(self.space.values(half + shift * along)).r0) for shift in (0, 1)
            )
            target = generator.choice([-1, 1], len(half)) * 10 ** generator.uniform(-3, 1, len(half))
            shift = (target - here) / (beyond - here)
            points[::2] = half + np.where(np.abs(shift) < 40, shift, 0)[:, None] * along
        return points
