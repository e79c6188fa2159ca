"""The hunt for values at which a statement is false."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy
from sympy import Expr

from epidsl.analysis.algebra.region import Region
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.snapshot import Snapshot
from epidsl.analysis.statements import speaks_of
from epidsl.analysis.subject import Subject
from epidsl.analysis.verdicts.at_point import AtPoint
from epidsl.analysis.verdicts.batch import Batch
from epidsl.analysis.verdicts.margins import margins
from epidsl.analysis.verdicts.samples import Samples
from epidsl.model.arrays import exact
from epidsl.model.claims import Statement
from epidsl.model.expressions import symbol
from epidsl.model.operations import Array

_CLIMBERS = 100
_TRIES_A_CLIMBER = 5
_CLIMBS = 16
_RECHECKS_A_ROUND = 3


@dataclass(frozen=True)
class Counterexample:
    values: dict[Expr, Expr]
    findings: tuple[Message, ...]


class Hunt:
    """`count` is of the samples at which the statement could be evaluated, and outlives a time-out."""

    def __init__(self, samples: Samples, statement: Statement) -> None:
        self.samples, self.statement = samples, statement
        self.subject, self.theory, self.space = samples.subject, samples.theory, samples.space
        self.generator = np.random.default_rng(1)
        self.count = 0

    def run(self, lead: Region | None) -> Counterexample | None:
        with np.errstate(all="ignore"):
            rechecked = (recheck(self.subject, self.statement, values) for values in self._suspects(lead))
            return next(filter(None, rechecked), None)

    def _suspects(self, lead: Region | None) -> Iterator[dict[Expr, Expr]]:
        yield from self._tidied(self.space.current[None], self._margins(self.space.current[None]))
        points, scores = np.zeros((0, len(self.space.names))), np.zeros(0)
        for number, (drawn, batch) in enumerate(self.samples.rounds()):
            found = self._margins(self.space.values(drawn), batch)
            self.count += int(np.isfinite(found).sum())
            yield from self._tidied(self.space.values(drawn), found)
            if number == 1 and lead is not None:
                yield from self._from_region(lead)
            points, scores = np.vstack([points, drawn]), np.concatenate([scores, found])
        yield from self._climbed(points, scores)

    def _margins(self, values: Array, batch: Batch | None = None) -> Array:
        batch = batch or self.samples.batch(values)
        found = margins(self.statement, batch)
        if speaks_of(self.statement, "R0"):
            found = np.where(np.isnan(batch.r0), np.nan, found)
        return np.where(self.space.admits(values), found, np.nan)

    def _climbed(self, points: Array, scores: Array) -> Iterator[dict[Expr, Expr]]:
        """From each of the nearest misses, random steps are kept if they come nearer still."""
        order = np.argsort(np.where(scores > 0, scores, np.inf))
        # Half start from further off, since the very nearest often share one blind valley.
        chosen = np.concatenate(
            [
                order[: _CLIMBERS // 2],
                order[_CLIMBERS // 2 : len(order) // 4 : 1 + len(order) // (2 * _CLIMBERS)],
            ]
        )
        chosen = chosen[(scores[chosen] > 0) & (scores[chosen] < 1)]
        points, scores = points[chosen], scores[chosen]
        for _ in range(_CLIMBS if len(points) else 0):
            shape = (len(points), _TRIES_A_CLIMBER, points.shape[1])
            steps = self.generator.normal(size=shape) * self.generator.choice([0.2, 0.7, 2], (*shape[:2], 1))
            trials = points[:, None] + steps * (self.generator.random(shape) < 0.5)
            values = self.space.values(trials.reshape(-1, shape[2]))
            found = self._margins(values)
            self.count += int(np.isfinite(found).sum())
            yield from self._tidied(values, found)
            found = np.where(found > 0, found, np.inf).reshape(shape[:2])
            best, better = found.argmin(axis=1), found.min(axis=1) < scores
            points[better], scores[better] = trials[better, best[better]], found.min(axis=1)[better]

    def _tidied(self, values: Array, found: Array) -> Iterator[dict[Expr, Expr]]:
        """The least far-fetched failures, each first in round numbers and then as it was found."""
        failing = values[found < 0]
        distance = np.abs(np.log10((np.abs(failing) + 1e-9) / (np.abs(self.space.current) + 1e-9))).sum(
            axis=-1
        )
        for point in failing[np.argsort(distance)][:_RECHECKS_A_ROUND]:
            tidy = self._rounded(point)
            for each in (tidy, point) if (tidy != point).any() else (point,):
                yield {
                    symbol(name): self.subject.values[symbol(name)] if x == now else exact(x)
                    for name, x, now in zip(self.space.names, each, self.space.current, strict=True)
                }

    def _rounded(self, point: Array) -> Array:
        for k, current in enumerate(self.space.current):
            options = [current, *(float(f"{point[k]:.{digits}g}") for digits in (1, 2, 3, 5))]
            trials = np.tile(point, (len(options), 1))
            trials[:, k] = options
            if point[k] != current and (still := self._margins(trials) < 0).any():
                point = trials[still.argmax()]
        return point

    def _from_region(self, region: Region) -> Iterator[dict[Expr, Expr]]:
        """Exact points of a region in which the proof failed: samples never land on R0 = 1 itself."""
        assert self.theory is not None
        field = self.theory.field
        for _ in range(_RECHECKS_A_ROUND):
            picks = self.generator.choice([1, 2, 4, 5, 10, 20], len(field.meanings))
            point = {k: field.constant(sympy.Rational(int(n), 10)) for k, n in enumerate(picks)}
            try:
                values = {
                    name: field.factored(region.carried(field.convert(name)).at(point))
                    for name in map(symbol, self.space.names)
                }
            except ZeroDivisionError:
                continue
            if self.space.admits(np.array([float(x) for x in values.values()])):
                yield values


def recheck(subject: Subject, statement: Statement, values: dict[Expr, Expr]) -> Counterexample | None:
    """The whole analysis again at these exact values, in high precision."""
    snapshot = Snapshot(subject, values)
    at_point = AtPoint(snapshot, in_scenario=False)
    if at_point.truth(statement) is not False:
        return None
    if speaks_of(statement, "endemic") and any(point.balls is None for point in snapshot.endemic.points):
        return None  # a state that only floats vouch for may be their rounding
    return Counterexample(snapshot.values, tuple(at_point.findings))
