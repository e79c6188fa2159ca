"""What `solve` and `sweep` return."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from epidsl.errors import InputError, SolveError
from epidsl.runtime.arrays import Floats
from epidsl.runtime.layout import Layout, Selection
from epidsl.runtime.outcomes import Outcome, failure

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True)
class Kept:
    """The quantities along one axis of a result, and the option that chooses them."""

    layout: Layout
    selections: Sequence[Selection]
    option: str

    def names(self) -> tuple[str, ...]:
        return tuple(name for selection in self.selections for name in selection.element_names())

    def take(self, name: str, array: Floats, axis: int) -> Floats:
        """The part of `array` for a name, with the name's own shape in place of `axis`."""
        wanted, start = self.layout.find(name), 0
        for selection in self.selections:
            if wanted.columns[0] in selection.columns and wanted.columns[-1] in selection.columns:
                start += wanted.columns[0] - selection.columns[0]
                part = array[(slice(None),) * axis + (slice(start, start + len(wanted.columns)),)]
                return part.reshape(*array.shape[:axis], *wanted.shape, *array.shape[axis + 1 :])
            start += len(selection.columns)
        raise InputError(f"{name} was not kept; ask for it with {self.option}=[{name!r}]")


class Solution:
    """One solve. `y` is (columns, times), and `solution["I"]` is one quantity at each time in `t`."""

    __slots__ = ("_kept", "t", "y")

    def __init__(self, t: Floats, y: Floats, kept: Kept) -> None:
        self.t, self.y, self._kept = t, y, kept

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each row of `y`."""
        return self._kept.names()

    def __getitem__(self, name: str) -> Floats:
        return self._kept.take(name, self.y, 0)

    def to_pandas(self) -> "DataFrame":
        """A column for each name, indexed by `t`."""
        from epidsl.report.solution_table import solution_frame

        return solution_frame(self)

    def plot(self) -> "Figure":
        """Each quantity against time, as a matplotlib Figure."""
        from epidsl.report.figures.trajectory import trajectory_figure

        return trajectory_figure(self.t, dict(zip(self.names, self.y, strict=True)))

    def _repr_html_(self) -> str:
        from epidsl.report.solution_table import solution_html

        return solution_html(self)

    def __repr__(self) -> str:
        return f"<Solution: {len(self.y)} columns at {len(self.t)} times to t = {self.t[-1]:g}>"


class Runs:
    """Many solves. `y` is (runs, columns, times). A run that is not `ok` is NaN from where it failed."""

    def __init__(
        self, t: Floats, y: Floats, summaries: Floats, outcomes: Floats, kept: Kept, watched: Kept
    ) -> None:
        self.t, self.y = t, y
        self.ok: NDArray[np.bool_] = outcomes[:, 0] == Outcome.SOLVED
        self._summaries, self._outcomes, self._kept, self._watched = summaries, outcomes, kept, watched

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each column of `y`."""
        return self._kept.names()

    def __len__(self) -> int:
        return len(self.ok)

    def __getitem__(self, name: str) -> Floats:
        return self._kept.take(name, self.y, 1)

    def peak(self, name: str) -> Floats:
        """Each run's greatest value from the start to the last time, between the output times too."""
        return self._watched.take(name, self._summaries[..., 0], 1)

    def peak_time(self, name: str) -> Floats:
        """When each run first reaches its peak."""
        return self._watched.take(name, self._summaries[..., 1], 1)

    def final(self, name: str) -> Floats:
        """Each run's value at the last time."""
        return self._watched.take(name, self._summaries[..., 2], 1)

    def error(self, run: int) -> SolveError | None:
        """Why a run failed, or None."""
        return None if self.ok[run] else failure(*self._outcomes[run, :2])

    def __repr__(self) -> str:
        return f"<Runs: {len(self):,} runs, {np.count_nonzero(~self.ok):,} failed, to t = {self.t[-1]:g}>"
