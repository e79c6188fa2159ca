"""What a sweep varies, and over which values."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from epidsl.errors import InputError
from epidsl.runtime.arrays import Floats
from epidsl.studies.inputs import Input, Specimen, listed, number_in, require_distinct

Vary: TypeAlias = Mapping[str, "str | Sequence[float | str] | Floats | None"]
"""For each name: `(low, high)`, `(low, high, count)`, a list of values, or the command line's text."""

_DEFAULT_COUNT = 11
_MOST_VALUES = 10_000_000
_FORMS = "LO:HI, LO:HI:N, either with :log after it, or a list such as 0.1,0.2,0.5"


@dataclass(frozen=True)
class Range:
    """From `low` to `high`, evenly or evenly in the logarithm; or else just the `chosen` values."""

    input: Input
    low: float
    high: float
    count: int = _DEFAULT_COUNT
    is_log: bool = False
    chosen: tuple[float, ...] = ()

    @property
    def name(self) -> str:
        return self.input.name

    @property
    def span(self) -> tuple[float, float]:
        return self.low, self.high

    def at(self, shares: Floats) -> Floats:
        """The values at these shares of the way."""
        if self.is_log:
            values = self.low * (self.high / self.low) ** shares
        else:
            values = self.low * (1 - shares) + self.high * shares
        return np.clip(values, min(self.low, self.high), max(self.low, self.high))

    def grid(self) -> Floats:
        if self.chosen:
            return np.array(self.chosen)
        # Rounded, so that 0.3 is not 0.30000000000000004.
        values = np.array([float(f"{x:.14g}") for x in self.at(np.linspace(0, 1, self.count)).tolist()])
        values[-1], values[0] = self.high, self.low
        return values


def ranges_of(specimen: Specimen, vary: Vary, spread: float | None = None) -> list[Range]:
    """A name without a range gets this `spread` about its value, where one is given."""
    if not isinstance(vary, Mapping):
        raise InputError('vary takes a mapping from names to ranges, such as {"beta": (0.1, 0.5, 21)}')
    ranges = [_range(specimen, specimen.input(name), given, spread) for name, given in vary.items()]
    if not ranges:
        raise InputError("nothing is varied; give a range, such as --vary beta=0.1:0.5:21")
    require_distinct([one.input for one in ranges])
    return ranges


def _range(specimen: Specimen, varied: Input, given: object, spread: float | None) -> Range:
    what = f"the range of {varied.name}"
    if given is None and spread is not None:
        return _about(varied, spread)
    if isinstance(given, str) and ":" in given:
        given = tuple(part.strip() for part in given.split(":"))
    if not isinstance(given, Iterable):
        raise InputError(f"{what} is missing; write {_FORMS}")
    parts = listed(given) if isinstance(given, str) else list(given)
    is_log = isinstance(given, tuple) and parts[-1:] == ["log"]
    numbers = [number_in(specimen.model, part, what) for part in parts[: len(parts) - is_log]]
    if not numbers or not all(map(math.isfinite, numbers)):
        raise InputError(f"{what} needs finite numbers; write {_FORMS}")
    if not isinstance(given, tuple):
        varied.require_within(min(numbers), max(numbers))
        return Range(varied, min(numbers), max(numbers), len(numbers), chosen=tuple(numbers))
    if len(numbers) not in (2, 3):
        raise InputError(f"{what} has {len(numbers)} parts; write {_FORMS}")
    low, high, count = (*numbers, _DEFAULT_COUNT)[:3]
    if count != int(count) or not 1 <= count <= _MOST_VALUES:
        raise InputError(f"{what}: N counts the values, from 1 to {_MOST_VALUES:,}, and cannot be {count:g}")
    if is_log and min(low, high) <= 0:
        raise InputError(f"{what} is logarithmic, so both its ends must be above zero")
    varied.require_within(min(low, high), max(low, high))
    return Range(varied, low, high, int(count), is_log)


def _about(varied: Input, spread: float) -> Range:
    if math.isnan(varied.value) and math.isfinite(varied.high - varied.low):
        return Range(varied, varied.low, varied.high)
    if math.isnan(varied.value) or varied.value == 0:
        state = "is zero" if varied.value == 0 else "has no value"
        raise InputError(f"{varied.name} {state}, so it needs a range: --vary {varied.name}=LO:HI")
    reach = spread * abs(varied.value)
    return Range(varied, max(varied.low, varied.value - reach), min(varied.high, varied.value + reach))
