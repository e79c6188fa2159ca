"""The parameter that varies: its range, the axis along which it is stepped, and the model that reads it."""

import math
from numbers import Real

import numpy as np
from sympy import Expr

from epidsl.analysis.budget import Budget
from epidsl.analysis.numeric.dynamics import Given
from epidsl.analysis.subject import Subject
from epidsl.errors import InputError, unknown_name
from epidsl.language.settings import configure
from epidsl.model.arrays import exact
from epidsl.model.evaluate import declared_values
from epidsl.model.expressions import symbol
from epidsl.model.model import Model, Parameter
from epidsl.model.operations import Array
from epidsl.model.program import to_float
from epidsl.names import ascii_name

_NARROWEST = 1e-9
# An unround share of the axis, so that no value is a special one such as R0 = 1.
_GENERIC = 0.618034


class Axis:
    """A position is asinh(value / unit): logarithmic over the orders of magnitude, yet able to reach zero."""

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high
        near, far = sorted((abs(low), abs(high)))
        self._unit = 0.01 * far if low < 0 < high else near or 1e-6 * far
        self.start, self.end = self.position(low), self.position(high)

    def position(self, value: float) -> float:
        return math.asinh(value / self._unit)

    def value(self, position: float) -> float:
        ends = {self.start: self.low, self.end: self.high}
        return ends.get(position, self._unit * math.sinh(position))

    def slope(self, position: float) -> float:
        return self._unit * math.cosh(position)

    def at_share(self, share: float) -> float:
        return self.value(self.start + share * (self.end - self.start))


class Varied:
    """`key` is a parameter, or elements of one. Those defined from it follow; its own formula is dropped."""

    def __init__(self, model: Model, key: str, low: float, high: float, budget: Budget) -> None:
        self.name = "".join(ascii_name(key).split())
        parameter = _parameter(model, self.name)
        _check_range(parameter, self.name, low, high)
        self.axis = Axis(float(low), float(high))
        # At the very end of a range, a value such as 1/D may be infinite: only the inside must be valid.
        margin = _NARROWEST * (high - low)
        first, last = (
            declared_values(configure(model, settings={self.name: value}))[parameter.name]
            for value in (low + margin, high - margin)
        )
        self.typical = low + _GENERIC * (high - low)
        self.subject = Subject(configure(model, settings={self.name: self.typical}), budget)
        if self.subject.missing:
            raise InputError(
                f"branches need a value for every parameter: give one for {', '.join(self.subject.missing)}"
            )
        self._moved, self._others = first < last, first
        self._array = parameter.name if parameter.name in self.subject.model.declarations else None
        self._elements = np.array(parameter.element_names())[self._moved.ravel()].tolist()

    def given(self, value: complex) -> Given:
        if self._array is None:
            return dict.fromkeys(self._elements, np.asarray(value))
        return {self._array: np.where(self._moved, value, self._others)}

    def exactly(self, value: float) -> dict[Expr, Expr]:
        return dict.fromkeys(map(symbol, self._elements), exact(value))

    def initial(self, value: complex, infected_put_back: bool) -> Array:
        dynamics = self.subject.dynamics
        initial = dynamics.initial(self.given(value))
        return dynamics.put_back(initial) if infected_put_back else initial


def _parameter(model: Model, key: str) -> Parameter:
    name = key.partition("[")[0]
    declared = model.declarations.get(name)
    if declared is None:
        raise unknown_name("parameter", name, (parameter.name for parameter in model.parameters))
    if not isinstance(declared, Parameter):
        raise InputError(f"cannot vary {name}: it is not a parameter; define it from one, and vary that")
    return declared


def _check_range(parameter: Parameter, key: str, low: float, high: float) -> None:
    if not all(isinstance(end, Real) and math.isfinite(end) for end in (low, high)):
        raise InputError(f"cannot vary {key}: the ends of the range must be finite numbers")
    context = f"cannot vary {key} from {low:.12g} to {high:.12g}"
    if low >= high:
        raise InputError(f"{context}: the first value must be below the second")
    if high - low < _NARROWEST * max(abs(low), abs(high)):
        raise InputError(f"{context}: the range is too narrow for floating point")
    if any(end and not 1e-100 <= abs(end) <= 1e100 for end in (low, high)):
        raise InputError(f"{context}: an end must be 0, or between 1e-100 and 1e100 in size")
    least, most = to_float(parameter.domain.low), to_float(parameter.domain.high)
    if low < least or high > most:
        raise InputError(f"{context}: its domain is [{least:g}, {most:g}]")
