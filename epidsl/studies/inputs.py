"""The parameters and initial values that a study changes, and the model that it changes them in."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Integral, Real

import numpy as np

from epidsl.codegen.generate import generate
from epidsl.errors import InputError
from epidsl.language.settings import parse_expression
from epidsl.model.evaluate import evaluate
from epidsl.model.model import Model
from epidsl.runtime.arrays import Floats
from epidsl.runtime.layout import Selection
from epidsl.runtime.package import Package
from epidsl.runtime.system import system_class
from epidsl.runtime.values import Values

MOST_SEED = 2**63 - 1
SCALING = "*"
"""After a name, as in `C*`: the input is a factor on the declared value."""


@dataclass(frozen=True)
class Input:
    """One number that a study changes: an element, every element alike, or a factor on a whole `pattern`.

    `value` is the declared one, or NaN. `low` and `high` are the ends of the domain.
    """

    target: str
    value: float
    low: float
    high: float
    selection: Selection = field(compare=False, repr=False)
    pattern: Floats | None = field(default=None, compare=False, repr=False)

    @property
    def name(self) -> str:
        return self.target if self.pattern is None else self.target + SCALING

    def spread(self, numbers: Floats) -> Floats:
        """The target's value in each run."""
        return numbers if self.pattern is None else np.multiply.outer(numbers, self.pattern)

    def require_within(self, low: float, high: float) -> None:
        if low < self.low or high > self.high:
            raise InputError(
                f"{self.name} = {low if low < self.low else high:.12g} is outside its domain "
                f"[{self.low:g}, {self.high:g}]"
            )


class Specimen:
    """A model with its generated module. Nothing is built until the first solve."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.package = Package(generate(model), build=True)
        self.system = system_class(self.package)()
        self._declared = self.package.scenario("default")

    def input(self, name: str) -> Input:
        is_factor = isinstance(name, str) and name.strip().endswith(SCALING)
        selection = self.package.layout.find(name.strip().removesuffix(SCALING) if is_factor else name)
        variable = selection.variable
        if variable.kind == "let":
            raise InputError(f"{variable.name} is a let, which follows its formula; name what it reads")
        declared = self._declared[variable.name][..., 0]
        if selection.position is None:
            target = variable.name
        else:
            (target,), declared = selection.element_names(), declared.ravel()[selection.position]
        if not is_factor:
            return Input(target, float(np.mean(declared)), variable.low, variable.high, selection)
        if np.isnan(declared).any() or not np.any(declared):
            raise InputError(f"{target} has no value other than zero, so it cannot be scaled")
        entries = np.ravel(declared)[np.flatnonzero(declared)]
        ends = np.sort(np.divide.outer([variable.low, variable.high], entries), axis=0)
        return Input(target, 1.0, max(0.0, ends[0].max()), ends[1].min(), selection, np.array(declared))

    def values(self, inputs: Sequence[Input], points: Floats) -> Values:
        """Every parameter and initial value, for points that have a column for each input."""
        columns = zip(inputs, points.T, strict=True)
        return self._declared.with_settings(
            [(one.selection, np.moveaxis(one.spread(column), 0, -1)) for one, column in columns]
        )


@lru_cache(maxsize=4)
def specimen_of(model: Model) -> Specimen:
    return Specimen(model)


def settings_of(inputs: Sequence[Input], points: Floats) -> dict[str, Floats]:
    """The points as `System.sweep` takes them."""
    return {one.target: one.spread(column) for one, column in zip(inputs, points.T, strict=True)}


def require_distinct(inputs: Sequence[Input]) -> None:
    for position, one in enumerate(inputs):
        mine = one.selection.columns
        for other in inputs[:position]:
            if mine.start < other.selection.columns.stop and other.selection.columns.start < mine.stop:
                raise InputError(f"{one.selection.variable.name} is named twice; name each value once")


def whole_number(given: object, what: str, least: int, most: int) -> int:
    if not isinstance(given, Integral) or not least <= int(given) <= most:
        raise InputError(f"{what} must be a whole number from {least} to {most:,}, not {given}")
    return int(given)


def require_level(level: float) -> None:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"the level must be between 0 and 1, such as 0.95, not {level}")


def number_in(model: Model, given: object, what: str) -> float:
    """A number, or a formula such as `1/14` or `2*beta` at the declared values."""
    try:
        number = float(given)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        is_formula = isinstance(given, str)
        number = float(evaluate(model, parse_expression(model, str(given)))) if is_formula else math.nan
    if math.isnan(number):
        raise InputError(f"{what}: {given!r} is not a number")
    return number


def listed(given: str | Iterable[str]) -> list[str]:
    """The items of `a,b` or `["a", "b,c"]`. A comma within brackets separates nothing."""
    items = []
    for text in [given] if isinstance(given, str) else given:
        depth, start = 0, 0
        for mark in re.finditer(r"[][(),]", text):
            depth += (mark[0] in "([") - (mark[0] in ")]")
            if mark[0] == "," and depth <= 0:
                items.append(text[start : mark.start()])
                start = mark.end()
        items.append(text[start:])
    return [item.strip() for item in items if item.strip()]
