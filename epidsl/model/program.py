"""A Model's expressions as a list of NumPy steps, with loops as array axes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from string import ascii_letters

import numpy as np
import sympy
from sympy import Basic, Expr, Symbol

from epidsl.model import operations
from epidsl.model.expressions import TIME, Element, Index, Interpolated, Total
from epidsl.model.model import Declaration, Loop, Model, Numbers, Value
from epidsl.model.operations import Array, Operation

Ranges = Mapping[Index, range]


@dataclass(frozen=True)
class Step:
    """`axes` names the value's axes, a letter each. A caller may give the value of a step with a `name`."""

    operation: Operation
    inputs: tuple[int, ...]
    axes: str = ""
    name: str | None = None


def ranges_of(loops: Iterable[Loop]) -> dict[Index, range]:
    return {loop.index: loop.positions for loop in loops}


def to_float(number: Expr) -> np.float64:
    try:
        return np.float64(float(number))
    except (TypeError, OverflowError):
        return np.float64("nan")


class Program:
    """Add expressions with `add`, `named` or `vector`, which return step numbers, and then `run` it.

    A name that the caller does not give takes its declared value, or NaN; `t` takes the start time.
    """

    def __init__(self, model: Model | None = None) -> None:
        self.model = model
        self.steps: list[Step] = []
        self.names: dict[str, int] = {}
        self._known: dict[tuple, int] = {}
        self._letters: dict[tuple[Index, range], str] = {}
        self._lengths: dict[str, int] = {}

    def run(self, given: Mapping[str, Array], infinity: float | None = None) -> list[Array]:
        """The value of every step. A finite stand-in for `infinity` makes 0/0 zero rather than NaN."""
        values: list[Array] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if step.name is not None and step.name in given:
                    values.append(given[step.name])
                else:
                    values.append(step.operation.apply(*[values[k] for k in step.inputs]))
                if infinity and np.isinf(values[-1]).any():
                    values[-1] = np.clip(values[-1], -infinity, infinity)
        return values

    def gradients(
        self, given: Mapping[str, Array], output: int, weight: Array, names: Iterable[str]
    ) -> dict[str, Array]:
        """The derivative of `weight · output` by each name that it reads, by one pass backwards.

        Leading axes of `weight` give that many derivatives at once.
        """
        values = self.run(given)
        wanted = {self.names[name]: name for name in names if name in self.names}
        live = set(wanted)
        for number, step in enumerate(self.steps):
            if step.operation.pull and step.name not in given and not live.isdisjoint(step.inputs):
                live.add(number)
        weights, found = {output: weight}, {}
        with np.errstate(all="ignore"):
            for number in range(output, -1, -1):
                step, carried = self.steps[number], weights.pop(number, None)
                if carried is not None and number in wanted:
                    found[wanted[number]] = carried
                if carried is None or step.operation.pull is None or step.name in given:
                    continue
                inputs = [values[k] for k in step.inputs]
                for position, k in enumerate(step.inputs):
                    if k in live:
                        pulled = step.operation.pull(position, carried, values[number], inputs)
                        weights[k] = weights[k] + pulled if k in weights else pulled
        return found

    def named(self, name: str) -> int:
        """A declared name's whole value, in its declared shape."""
        if name not in self.names:
            declaration = self.model.declarations.get(name) if self.model else None
            if declaration is not None:
                default = self._value(declaration.value, declaration)
            else:
                known = self.model is not None and name == TIME.name
                default = self._constant(self.model.time.start if self.model and known else sympy.nan)
            self.names[name] = self._push(operations.OPERATIONS[sympy.Add], [default], name=name)
        return self.names[name]

    def add(self, expression: Basic, loops: Sequence[Loop] = ()) -> int:
        """An expression with one axis for each loop."""
        ranges = ranges_of(loops)
        return self._spread(self._step(expression, ranges), self._axes(ranges, ranges))

    def vector(self, parts: Iterable[tuple[Expr, Expr, Sequence[Loop]]]) -> int:
        """A vector like the state's: each (compartment, rate, loops) adds its rate at its compartment."""
        assert self.model is not None
        starts = np.cumsum([0, *(compartment.size for compartment in self.model.compartments)])
        start_of = dict(zip((c.name for c in self.model.compartments), starts, strict=False))
        inputs, offsets = [], []
        for place, rate, loops in parts:
            for loop in loops:
                if loop.index not in place.free_symbols:
                    rate = Total(rate, loop.index, loop.start, loop.stop)
            kept = [loop for loop in loops if loop.index in place.free_symbols]
            inputs.append(self.add(rate, kept))
            if isinstance(place, Element):
                offsets.append(start_of[place.base.name] + self._offsets(place, ranges_of(kept)))
            else:
                offsets.append(np.array(start_of[place.name]))
        return self._push(operations.scatter(int(starts[-1]), offsets), inputs)

    def _push(
        self, operation: Operation, inputs: Sequence[int], axes: str = "", name: str | None = None
    ) -> int:
        self.steps.append(Step(operation, tuple(inputs), axes, name))
        return len(self.steps) - 1

    def _constant(self, number: Basic) -> int:
        is_truth = isinstance(number, sympy.logic.boolalg.BooleanAtom)
        return self._push(operations.constant(np.bool_(bool(number)) if is_truth else to_float(number)), [])

    def _value(self, value: Value | None, declaration: Declaration) -> int:
        shape = declaration.shape
        if isinstance(value, Numbers):
            return self._push(operations.constant(value.array.reshape(shape)), [])
        if not isinstance(value, tuple):
            return self.add(sympy.nan if value is None else value, declaration.loops)
        if all(entry.is_Number for entry in value):
            return self._push(operations.constant(np.reshape([to_float(e) for e in value], shape)), [])
        offsets = np.arange(len(value))
        stack = operations.scatter(len(value), [np.array(offset) for offset in offsets])
        flat = self._push(stack, [self._step(entry, {}) for entry in value])
        return self._push(operations.gather((len(value),), offsets.reshape(shape)), [flat])

    def _axes(self, indices: Iterable[Index], ranges: Ranges) -> str:
        for index in ranges:
            if (index, ranges[index]) not in self._letters:
                letter = ascii_letters[len(self._letters)]
                self._letters[index, ranges[index]] = letter
                self._lengths[letter] = len(ranges[index])
        return "".join(self._letters[index, ranges[index]] for index in indices)

    def _spread(self, number: int, axes: str) -> int:
        have = self.steps[number].axes
        if have == axes:
            return number
        shape = tuple(self._lengths[axis] for axis in axes)
        return self._push(operations.spread(have, axes, shape), [number], axes)

    def _shape(self, element: Element) -> tuple[int, ...]:
        assert self.model is not None
        return self.model.declarations[element.base.name.rpartition(".")[2]].shape

    def _offsets(self, element: Element, ranges: Ranges) -> Array:
        """Where an element lies in its array, for each position of the indices in `ranges`."""
        grids = dict(zip(ranges, np.ix_(*(np.array(r, dtype=int) for r in ranges.values())), strict=True))
        shifted = (subscript.as_coeff_Add() for subscript in element.subscripts)
        positions = [int(shift) + grids.get(index, 0) for shift, index in shifted]
        shape = self._shape(element)
        return np.array(np.ravel_multi_index(np.broadcast_arrays(*positions), shape))

    def _step(self, expression: Basic, ranges: Ranges) -> int:
        if ranges:
            free = expression.free_symbols
            ranges = {index: positions for index, positions in ranges.items() if index in free}
        key = (expression, *ranges.items())
        if key not in self._known:
            self._known[key] = self._new_step(expression, ranges)
        return self._known[key]

    def _new_step(self, expression: Basic, ranges: Ranges) -> int:
        axes = self._axes(ranges, ranges)
        if isinstance(expression, Index):
            return self._push(operations.constant(np.array(ranges[expression], dtype=float)), [], axes)
        if isinstance(expression, Symbol):
            return self.named(expression.name)
        if expression.is_Atom:
            return self._constant(expression)
        if isinstance(expression, Element):
            pick = operations.gather(self._shape(expression), self._offsets(expression, ranges))
            return self._push(pick, [self.named(expression.base.name)], axes)
        if isinstance(expression, Total):
            return self._total(expression, ranges, axes)

        def inputs(*arguments: Basic) -> list[int]:
            return [self._spread(self._step(argument, ranges), axes) for argument in arguments]

        if isinstance(expression, Interpolated):
            assert self.model is not None
            table = self.model.tables[expression.table]
            return self._push(
                operations.interpolation(table.times, table.values), inputs(expression.args[1]), axes
            )
        if isinstance(expression, sympy.Piecewise):
            (chosen,) = inputs(sympy.nan)
            for value, condition in reversed(expression.args):
                chosen = self._push(operations.CHOOSE, [*inputs(condition, value), chosen], axes)
            return chosen
        if expression.func not in operations.OPERATIONS:
            return inputs(sympy.nan)[0]  # such as the spike that SymPy writes for the slope of a jump
        return self._push(operations.OPERATIONS[expression.func], inputs(*expression.args), axes)

    def _total(self, total: Total, ranges: Ranges, axes: str) -> int:
        inner = {**ranges, total.index: total.positions}
        outside, summed = total.body.as_independent(total.index, as_Add=False)
        if total.index not in summed.free_symbols:
            return self._spread(self._step(total.body * len(total.positions), ranges), axes)
        if outside != 1:
            factors = [outside, Total(summed, *total.args[1:])]
            parts = [self._spread(self._step(factor, ranges), axes) for factor in factors]
            return self._push(operations.OPERATIONS[sympy.Mul], parts, axes)
        # Factors with the same indices are multiplied first, so that no large array gains a batch axis.
        groups = sympy.utilities.iterables.sift(
            sympy.Mul.make_args(summed), lambda factor: frozenset(factor.free_symbols & inner.keys())
        )
        parts = [self._step(sympy.Mul(*group), inner) for group in groups.values()]
        return self._push(operations.contraction([self.steps[k].axes for k in parts], axes), parts, axes)
