"""Where each named quantity is among the columns: the states, the parameters, then the lets."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from epidsl.errors import InputError, unknown_name
from epidsl.names import ascii_name


@dataclass(frozen=True)
class Variable:
    """`kind` is "compartment", "parameter" or "let". `axes` holds the elements of each dimension."""

    name: str
    kind: str
    offset: int
    axes: tuple[tuple[str, ...], ...]
    description: str
    low: float
    high: float

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @cached_property
    def columns(self) -> range:
        return range(self.offset, self.offset + math.prod(self.shape))

    def element_names(self) -> list[str]:
        if not self.axes:
            return [self.name]
        return [f"{self.name}[{','.join(elements)}]" for elements in itertools.product(*self.axes)]


@dataclass(frozen=True)
class Selection:
    """A whole variable, or the one element at `position`, counted row by row."""

    variable: Variable
    position: int | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.variable.shape if self.position is None else ()

    @property
    def columns(self) -> range:
        columns = self.variable.columns
        return columns if self.position is None else columns[self.position : self.position + 1]

    def element_names(self) -> list[str]:
        if self.position is None:
            return self.variable.element_names()
        rest = self.position
        elements: list[str] = []
        for axis in reversed(self.variable.axes):
            rest, k = divmod(rest, len(axis))
            elements.insert(0, axis[k])
        return [f"{self.variable.name}[{','.join(elements)}]"]


class Layout:
    def __init__(self, described: dict[str, Any]) -> None:
        elements = {name: _elements(written) for name, written in described["dimensions"].items()}
        self.variables: dict[str, Variable] = {}
        offset = 0
        for kind in ("compartment", "parameter", "let"):
            for entry in described[f"{kind}s"]:
                axes, (low, high) = tuple(elements[name] for name in entry["dimensions"]), entry["domain"]
                bounds = (-math.inf if low is None else low, math.inf if high is None else high)
                variable = Variable(entry["name"], kind, offset, axes, entry["description"], *bounds)
                self.variables[variable.name], offset = variable, variable.columns.stop
        self._whole = {name: Selection(variable) for name, variable in self.variables.items()}
        self.compartments = tuple(self._whole[one.name] for one in self.of_kind("compartment"))

    def of_kind(self, *kinds: str) -> list[Variable]:
        return [variable for variable in self.variables.values() if variable.kind in kinds]

    def find(self, name: str) -> Selection:
        """`I`, `I[young]` or `C[young, old]`, in either spelling. `lambda_` stands for `lambda`."""
        if not isinstance(name, str):
            raise InputError(f"a compartment, parameter or let is given by its name, not by {name!r}")
        if name in self._whole:
            return self._whole[name]
        base, bracket, rest = ascii_name(name).replace(" ", "").partition("[")
        whole = self._whole.get(base) or self._whole.get(base.removesuffix("_"))
        if whole is None:
            raise unknown_name("compartment, parameter or let", base, self.variables)
        if not bracket:
            return whole
        variable, elements = whole.variable, rest.removesuffix("]").split(",")
        if not rest.endswith("]") or len(elements) != len(variable.axes):
            example = Selection(variable, 0 if variable.axes else None).element_names()[0]
            raise InputError(f"{name!r} has the wrong subscripts; write it like {example}")
        position = 0
        for element, axis in zip(elements, variable.axes, strict=True):
            if element not in axis:
                raise unknown_name(f"element of {variable.name}", element, axis)
            position = position * len(axis) + axis.index(element)
        return Selection(variable, position)

    def find_all(self, names: str | Iterable[str]) -> tuple[Selection, ...]:
        return tuple(map(self.find, [names] if isinstance(names, str) else names))


def _elements(written: Any) -> tuple[str, ...]:
    if isinstance(written, dict):
        return tuple(str(written["first"] + k) for k in range(written["count"]))
    return tuple(written)
