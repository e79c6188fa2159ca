"""A number with its confidence interval."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Interval:
    """What could not be found is None. So is a limit that the data do not set, where the domain sets none."""

    value: float | None
    low: float | None = None
    high: float | None = None


def interval_of(*numbers: float) -> Interval:
    return Interval(*(float(number) if math.isfinite(number) else None for number in numbers))
