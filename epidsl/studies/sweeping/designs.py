"""The points of a sweep, a batch at a time. They do not depend on the size of the batches."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from epidsl.errors import InputError, unknown_name
from epidsl.runtime.arrays import Floats
from epidsl.studies.inputs import MOST_SEED, whole_number
from epidsl.studies.sweeping.ranges import Range

_SAMPLERS = ("lhs", "sobol")
_MOST_RUNS = 1_000_000_000
# A Latin hypercube is drawn whole.
_MOST_NUMBERS_IN_HYPERCUBE = 100_000_000


@dataclass(frozen=True)
class Design:
    """`kind` is `grid`, `lhs` or `sobol`. On a grid the last range changes fastest."""

    ranges: tuple[Range, ...]
    kind: str
    size: int
    seed: int

    def batches(self, size: int) -> Iterator[Floats]:
        """Points, with a column for each range."""
        points = self._grid() if self.kind == "grid" else self._sample()
        for first in range(0, self.size, size):
            yield points(first, min(first + size, self.size))

    def _grid(self) -> Callable[[int, int], Floats]:
        axes = [one.grid() for one in self.ranges]

        def points(first: int, last: int) -> Floats:
            positions = np.unravel_index(np.arange(first, last), [len(axis) for axis in axes])
            return np.column_stack([axis[k] for axis, k in zip(axes, positions, strict=True)])

        return points

    def _sample(self) -> Callable[[int, int], Floats]:
        from scipy.stats import qmc

        generator = np.random.default_rng(self.seed)
        if self.kind == "lhs":
            shares = np.empty((self.size, len(self.ranges)))
            for column in shares.T:  # one at a time, since SciPy holds several copies of what it draws
                column[:] = qmc.LatinHypercube(1, rng=generator).random(self.size)[:, 0]
            return lambda first, last: scaled(self.ranges, shares[first:last])
        sequence = qmc.Sobol(len(self.ranges), rng=generator)

        def points(first: int, last: int) -> Floats:
            with warnings.catch_warnings(action="ignore"):  # a batch need not be a power of two
                return scaled(self.ranges, sequence.random(last - first))

        return points


def scaled(ranges: Sequence[Range], shares: Floats) -> Floats:
    """Points of the unit cube, in the ranges."""
    return np.column_stack([one.at(column) for one, column in zip(ranges, shares.T, strict=True)])


def design_of(ranges: Sequence[Range], samples: int | None, sampler: str | None, seed: int) -> Design:
    seed = whole_number(seed, "the seed", 0, MOST_SEED)
    if samples is None:
        if sampler is not None:
            raise InputError("a sampler needs the number of runs; give it with --samples N")
        size = math.prod(one.count for one in ranges)
        if size > _MOST_RUNS:
            raise InputError(f"the grid has {size:,} runs, and may have {_MOST_RUNS:,}; use --samples N")
        return Design(tuple(ranges), "grid", size, seed)
    sampler, size = sampler or "lhs", whole_number(samples, "the number of samples", 1, _MOST_RUNS)
    if sampler not in _SAMPLERS:
        raise unknown_name("sampler", sampler, _SAMPLERS)
    for one in ranges:
        if one.chosen:
            raise InputError(f"samples come from a range, LO:HI or (low, high), but {one.name} has a list")
    if sampler == "lhs" and size * len(ranges) > _MOST_NUMBERS_IN_HYPERCUBE:
        raise InputError("a Latin hypercube of this size would not fit in memory; use --sampler sobol")
    return Design(tuple(ranges), sampler, size, seed)
