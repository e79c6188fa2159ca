"""What `bifurcate` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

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
        """The runs of one stability. The marginal point between two runs belongs to both."""
        decided = [k for k, verdict in enumerate(self.stability) if verdict in ("stable", "unstable")]
        if not decided:
            yield self.stability[len(self.stability) // 2], slice(0, len(self.stability))
            return
        start = 0
        for before, after in pairwise(decided):
            if self.stability[before] != self.stability[after]:
                border = (before + after) // 2
                yield self.stability[before], slice(start, border + 1)
                start = border
        yield self.stability[decided[-1]], slice(start, len(self.stability))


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
