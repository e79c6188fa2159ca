"""The walk along one side of a profile, out to where the fit has worsened by just the cutoff."""

import enum
import math
from collections.abc import Generator
from typing import NamedTuple, TypeAlias

from epidsl.runtime.arrays import Floats
from epidsl.studies.fitting.axes import Axis

_MOST_TRIALS = 100
_LONGEST_STRIDE = 2.0
_ACCURACY = 2e-4
# A quantity that can grow this many times over is taken to have no limit.
_BOUNDLESS = 1e4
_RETRIES = 2


class Visit(NamedTuple):
    """The best point for a `target` of the quantity, which it meets at `place`.

    `rise` is the root of the worsening, as a share of that at the limit.
    """

    point: Floats
    target: float
    place: float
    rise: float


class End(enum.Enum):
    CROSSED = enum.auto()
    """The data set the limit."""
    OPEN = enum.auto()
    """The data allow the end of the quantity's domain."""
    BLOCKED = enum.auto()
    """The quantity can go no further: other values are at their bounds, or the model cannot be solved."""
    UNFINISHED = enum.auto()


class Limit(NamedTuple):
    """`point` is the best one at or near the limit."""

    value: float
    end: End
    point: Floats


Walk: TypeAlias = Generator[tuple[Floats, float], Visit, Limit]
"""Asks for the best point for a target, from a start."""


def walk(origin: Visit, axis: Axis, estimate: float, side: int, spread: float) -> Walk:
    """`estimate` is the quantity's value at the best fit.

    `side` is -1 or 1. `spread` is a guess at the distance to the limit.
    """
    far = _BOUNDLESS * max(abs(axis.typical), abs(estimate))
    bound = axis.high if side > 0 else axis.low
    edge = axis.ends[int(side > 0)]
    if math.isinf(bound):
        edge = side * min(abs(edge), float(axis.place(far)))

    inside, outside, last = origin, None, origin
    target, retries = origin.place + side * spread, _RETRIES
    for _ in range(_MOST_TRIALS):
        if side * (edge - inside.place) <= spread / 100:
            return Limit(bound, End.OPEN, inside.point)
        visit = yield inside.point, target
        if abs(visit.rise - 1) < _ACCURACY:
            return Limit(float(axis.value(visit.place)), End.CROSSED, visit.point)
        if visit.rise >= 1:
            outside = visit
        elif side * (target - visit.place) > 3 * spread and abs(visit.place - inside.place) < spread / 100:
            return Limit(float(axis.value(visit.place)), End.BLOCKED, visit.point)
        else:
            inside = visit
        target, last = _next_target(last, visit, inside, outside, side), visit
        if outside and abs(outside.target - inside.target) < _ACCURACY * spread:
            # The profile jumps here. More often than not, the fit outside had only lost its valley.
            if not retries:
                return Limit(float(axis.value(inside.place)), End.CROSSED, inside.point)
            outside, last, target, retries = None, inside, inside.target + side * spread / 20, retries - 1
    return Limit(math.nan, End.UNFINISHED, inside.point)


def _next_target(last: Visit, visit: Visit, inside: Visit, outside: Visit | None, side: int) -> float:
    """By the secant through the last two visits, within a stride or within what is already enclosed."""
    stride, change = visit.target - last.target, visit.rise - last.rise
    aim = visit.target + stride * (1 - visit.rise) / change if change and math.isfinite(change) else math.nan
    if outside is None:
        longest = min(3 * abs(stride), _LONGEST_STRIDE)
        return aim if 0 < side * (aim - visit.target) < longest else visit.target + side * longest
    share = (aim - inside.target) / (outside.target - inside.target)
    is_closing = abs(visit.rise - 1) < abs(last.rise - 1) or last.rise == 0
    return aim if 0 < share < 1 and is_closing else (inside.target + outside.target) / 2
