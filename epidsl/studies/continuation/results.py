"""What `bifurcate` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import Literal

import numpy as np

from epidsl.analysis.message import Message
from epidsl.analysis.numeric.spectrum import Stability
from epidsl.analysis.results import Kind
from epidsl.model.model import Model
from epidsl.model.operations import Array

PointKind = Literal["transcritical", "fold", "hopf"]


@dataclass(frozen=True)
class SpecialPoint:
    """`branch` is a position in `Diagram.branches`. A counter's level in `state` is None.

    `entering` names the compartments that are empty here and occupied on the branch that crosses.
    `period` is that of the oscillations that are born at a Hopf point.
    """

    kind: PointKind
    value: float
    state: dict[str, float | None]
    branch: int
    entering: tuple[str, ...] = ()
    period: float | None = None


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of equilibria, in order along it. `states` is (compartments, values), with NaN for a counter.

    The compartments in `empty` are zero all along. A stability of None is not known.
    """

    kind: Kind
    empty: tuple[str, ...]
    values: Array
    states: Array
    stability: tuple[Stability | None, ...]

    def stretches(self) -> Iterator[tuple[Stability | None, slice]]:
        """The runs of one stability. A special point between two runs belongs to both."""
        runs = [
            (verdict, list(run))
            for verdict, run in groupby(range(len(self.values)), self.stability.__getitem__)
        ]
        kept = [
            (verdict, run)
            for verdict, run in runs
            if verdict in ("stable", "unstable") or not self._is_brief(run)
        ]
        kept, start = kept or runs, 0
        for (verdict, run), (following, next_run) in pairwise(kept):
            if verdict != following:
                border = (run[-1] + next_run[0]) // 2
                yield verdict, slice(start, border + 1)
                start = border if border > run[-1] else next_run[0]
        yield kept[-1][0], slice(start, len(self.values))

    def _is_brief(self, run: list[int]) -> bool:
        values = self.values[run]
        return bool(np.ptp(values) <= 1e-6 * np.abs(values).max() + 1e-9 * np.ptp(self.values))


@dataclass(frozen=True, eq=False)
class Diagram:
    """The branches and their special points for `parameter` from `low` to `high`.

    `notes` says how the branches were looked for, and where one could not be followed.
    """

    model: Model = field(repr=False)
    scenario: str
    parameter: str
    low: float
    high: float
    states: tuple[str, ...]
    infected: tuple[str, ...]
    points: tuple[SpecialPoint, ...]
    branches: tuple[Branch, ...] = field(repr=False)
    notes: tuple[Message, ...]
