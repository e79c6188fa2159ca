"""Finding the top of a quantity that rises and falls within one step, as in include/search.h."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from epidsl.runtime.arrays import Floats

_INSET = 1e-4
_GOLDEN = 0.3819660112501051


def sample_times(start: float, end: float) -> tuple[float, ...]:
    return start, start + _INSET * (end - start), start + (1 - _INSET) * (end - start), end


def may_pass(samples: Floats, level: ArrayLike) -> list[int]:
    """The columns whose samples rise, fall, and are steep enough to pass `level` between them."""
    rise, fall = (samples[1] - samples[0]) / _INSET, (samples[2] - samples[3]) / _INSET
    passes = (rise > 0) & (fall > 0) & (np.maximum(samples[0], samples[3]) + rise + fall > level)
    return np.flatnonzero(passes).tolist()


def summit(
    quantities: Callable[[float], Floats], which: int, start: float, end: float
) -> tuple[float, float]:
    """The time and the value of one quantity's top, by golden section."""
    best = start + _GOLDEN * (end - start)
    top = quantities(best)[which]
    for _ in range(30):
        trial = best + _GOLDEN * (end - best)
        if (value := quantities(trial)[which]) > top:
            start, best, top = best, trial, value
        else:
            start, end = trial, start
    return best, top
