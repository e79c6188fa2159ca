"""The scale on which a fit moves a number: logarithmic, but linear near zero so that zero can be reached."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from epidsl.errors import InputError
from epidsl.runtime.arrays import Floats
from epidsl.studies.inputs import Input, Specimen, listed, number_in, require_distinct

Estimated: TypeAlias = str | Iterable[str] | Mapping[str, "str | tuple[float, float] | None"]
"""Names, each with the bounds `(low, high)` or `LO:HI` if its domain is to be narrowed."""

_LINEAR_BELOW = 1e-3
_FARTHEST = 1e7
_MOST_ESTIMATES = 100


@dataclass(frozen=True)
class Axis:
    """For a number of about the size `typical`, in the domain from `low` to `high`."""

    typical: float
    low: float
    high: float

    @property
    def scale(self) -> float:
        return abs(self.typical) * (1 if self.low < 0 < self.high else _LINEAR_BELOW)

    @property
    def ends(self) -> tuple[float, float]:
        """The places of the domain's ends. One that is infinite is brought to a far but finite place."""
        ends, far = np.array([self.low, self.high]), _FARTHEST * abs(self.typical)
        low, high = self.place(np.where(np.isfinite(ends), ends, [-far, far]))
        return low, high

    def place(self, value: ArrayLike) -> Floats:
        return np.arcsinh(np.divide(value, self.scale))

    def value(self, place: ArrayLike) -> Floats:
        return np.clip(self.scale * np.sinh(place), self.low, self.high)


def axis_of(specimen: Specimen, one: Input) -> Axis:
    """The declared value sets the scale. Without one, the domain does, or a single case."""
    typical = float(np.clip(one.value, one.low, one.high))
    if math.isnan(typical) or typical == 0:
        size = 1.0
        if one.selection.variable.kind == "compartment":
            declared = specimen.system.values
            total = sum(np.nansum(declared[compartment.name]) for compartment in specimen.model.compartments)
            size = min(1.0, 1e-3 * abs(total)) or 1.0
        elif math.isfinite(one.high - one.low):
            size = (one.low + one.high) / 2 or one.high / 2
        typical = float(np.clip(size, one.low, one.high)) or -1.0
    return Axis(typical, one.low, one.high)


def inputs_of(specimen: Specimen, estimate: Estimated) -> list[Input]:
    """An array's name stands for each of its elements."""
    named: Iterable[tuple[str, object]]
    if isinstance(estimate, Mapping):
        named = estimate.items()
    else:
        parts = (item.partition("=") for item in listed(estimate))
        named = ((name.strip(), bounds if equals else None) for name, equals, bounds in parts)
    inputs = [
        _bounded(specimen, one, bounds)
        for name, bounds in named
        for one in _elements(specimen, specimen.input(name))
    ]
    if not inputs:
        raise InputError("name what to estimate, such as --estimate beta,gamma")
    require_distinct(inputs)
    return inputs


def _elements(specimen: Specimen, one: Input) -> list[Input]:
    selection = one.selection
    if one.pattern is not None or not selection.shape:
        return [one]
    if len(selection.columns) > _MOST_ESTIMATES:
        raise InputError(
            f"{one.name} has {len(selection.columns):,} elements, too many to estimate; name some of them, "
            f"or estimate one factor on them all with {one.name}*"
        )
    return [specimen.input(name) for name in selection.element_names()]


def _bounded(specimen: Specimen, one: Input, bounds: object) -> Input:
    if bounds is not None:
        parts = bounds.split(":") if isinstance(bounds, str) else bounds
        if not isinstance(parts, list | tuple) or len(parts) != 2:
            raise InputError(f"the bounds of {one.name} must be LO:HI, such as 0.1:2, not {bounds!r}")
        low, high = (number_in(specimen.model, part, f"the bounds of {one.name}") for part in parts)
        one.require_within(low, high)
        one = replace(one, low=low, high=high)
    if not one.low < one.high:
        raise InputError(f"{one.name} has no room to move between {one.low:g} and {one.high:g}")
    return one
