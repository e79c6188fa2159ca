"""Named arrays and the formulas that define them. Strata stay as loops.

Every array element that a formula reads is one SymPy symbol, so SymPy sees only scalar formulas.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol


@dataclass(frozen=True, order=True)
class Counter:
    """A loop's variable, which runs over `range(start, stop)`."""

    name: str
    start: int
    stop: int

    @property
    def count(self) -> int:
        return self.stop - self.start


@dataclass(frozen=True)
class Subscript:
    counter: Counter | None
    offset: int = 0


@dataclass(frozen=True)
class Position:
    """A place in a flat buffer: `offset` plus each counter times its stride."""

    offset: int
    strides: tuple[tuple[Counter, int], ...] = ()

    def __add__(self, other: Position) -> Position:
        return Position(self.offset + other.offset, self.strides + other.strides)

    def __mul__(self, factor: int) -> Position:
        return Position(self.offset * factor, tuple((c, stride * factor) for c, stride in self.strides))


class Kind(enum.Enum):
    TIME = enum.auto()
    COUNTER = enum.auto()
    STATE = enum.auto()
    PARAMETER = enum.auto()
    ROW = enum.auto()
    """Scratch space that a routine's stores fill, and its later stores read."""
    FORMULA = enum.auto()
    SWITCH = enum.auto()
    """A comparison or a floor: a formula that jumps."""


class Reads(enum.Flag):
    NOTHING = 0
    TIME = enum.auto()
    STATE = enum.auto()


@dataclass(eq=False)
class Array:
    """An input, or `value` at each position of `counters`, added up over `summed` if there is one."""

    serial: int
    name: str
    kind: Kind
    shape: tuple[int, ...]
    reads: Reads
    offset: int = 0
    value: Expr = sympy.S.Zero
    counters: tuple[Counter, ...] = ()
    summed: Counter | None = None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_defined(self) -> bool:
        return self.kind in (Kind.FORMULA, Kind.SWITCH)

    @property
    def own_place(self) -> Place:
        return Place(self, tuple(Subscript(counter, -counter.start) for counter in self.counters))


@dataclass(frozen=True)
class Place:
    array: Array
    subscripts: tuple[Subscript, ...] = ()

    @property
    def counters(self) -> tuple[Counter, ...]:
        return tuple(dict.fromkeys(s.counter for s in self.subscripts if s.counter is not None))

    @property
    def position(self) -> Position:
        position = Position(0)
        for subscript, length in zip(self.subscripts, self.array.shape, strict=True):
            strides = () if subscript.counter is None else ((subscript.counter, 1),)
            position = position * length + Position(subscript.offset, strides)
        return position

    @property
    def bindings(self) -> dict[Counter, Subscript]:
        """What each of the array's own counters stands for here."""
        pairs = zip(self.array.counters, self.subscripts, strict=True)
        return {own: Subscript(here.counter, here.offset + own.start) for own, here in pairs}

    def moved(self, bindings: Mapping[Counter, Subscript]) -> Place:
        def move(old: Subscript) -> Subscript:
            new = bindings.get(old.counter) if old.counter else None
            return old if new is None else Subscript(new.counter, new.offset + old.offset)

        return Place(self.array, tuple(map(move, self.subscripts)))


def row_major(counters: Iterable[Counter]) -> Position:
    """How many settings of the counters come before the present one."""
    position = Position(0)
    for counter in counters:
        position = position * counter.count + Position(-counter.start, ((counter, 1),))
    return position


def settings(counters: Iterable[Counter]) -> int:
    return math.prod(counter.count for counter in counters)


class Graph:
    """Arrays in an order in which each follows all that it reads. Equal formulas are one array."""

    def __init__(self) -> None:
        self._arrays: list[Array] = []
        self._places: dict[Symbol, Place] = {}
        self._defined: dict[tuple[object, ...], Array] = {}
        self.time = self.symbol(Place(self.input("t", Kind.TIME, (), Reads.TIME)))
        self._counting = self.input("", Kind.COUNTER, (1,), Reads.NOTHING)

    def input(self, name: str, kind: Kind, shape: tuple[int, ...], reads: Reads, offset: int = 0) -> Array:
        self._arrays.append(Array(len(self._arrays), name, kind, shape, reads, offset))
        return self._arrays[-1]

    def symbol(self, place: Place) -> Symbol:
        # SymPy orders terms by name, so the serial keeps the generated text the same on every run.
        symbol = Symbol(f"{place.array.serial:07}{place.subscripts}")
        self._places[symbol] = place
        return symbol

    def counter_value(self, counter: Counter) -> Symbol:
        return self.symbol(Place(self._counting, (Subscript(counter),)))

    def place(self, symbol: Symbol) -> Place:
        return self._places[symbol]

    def places(self, formula: Expr) -> list[Place]:
        return [self._places[symbol] for symbol in sorted(formula.free_symbols, key=lambda s: s.name)]

    def reads(self, formula: Expr) -> Reads:
        reads = Reads.NOTHING
        for symbol in formula.free_symbols:
            reads |= self._places[symbol].array.reads
        return reads

    def counters(self, formula: Expr) -> tuple[Counter, ...]:
        """Those that the formula reads, in the order of the subscripts of its array with the most."""
        places = sorted(self.places(formula), key=lambda place: -len(place.subscripts))
        return tuple(dict.fromkeys(counter for place in places for counter in place.counters))

    def define(
        self,
        value: Expr,
        name: str = "",
        *,
        kind: Kind = Kind.FORMULA,
        summed: Counter | None = None,
        counters: tuple[Counter, ...] | None = None,
    ) -> Symbol:
        """A new array. `counters` sets the order of its axes."""
        if counters is None:
            counters = tuple(counter for counter in self.counters(value) if counter != summed)
        key = (value, kind, summed, counters)
        if key not in self._defined:
            array = self.input("", kind, tuple(counter.count for counter in counters), self.reads(value))
            array.value, array.counters, array.summed = value, counters, summed
            self._defined[key] = array
        array = self._defined[key]
        array.name = array.name or name
        return self.symbol(array.own_place)

    def share(self, value: Expr, name: str = "") -> Expr:
        """A number or a symbol for `value`, so that using it twice does not compute it twice."""
        if value.is_Symbol and self.place(value).array.is_defined:
            array = self.place(value).array
            array.name = array.name or name
        return value if value.is_Symbol or value.is_number else self.define(value, name)

    def total(self, body: Expr, counter: Counter) -> Expr:
        factors = sympy.Mul.make_args(body)
        inside = [factor for factor in factors if counter in self.counters(factor)]
        if not inside or counter.count <= 0:
            return body * counter.count if counter.count > 0 else sympy.S.Zero
        outside = (factor for factor in factors if factor not in inside)
        return sympy.Mul(*outside, self.define(sympy.Mul(*inside), summed=counter))

    def moved(self, formula: Expr, bindings: Mapping[Counter, Subscript]) -> Expr:
        if not bindings:
            return formula
        return formula.xreplace(
            {s: self.symbol(self._places[s].moved(bindings)) for s in formula.free_symbols}
        )

    def needed(self, formulas: Iterable[Expr], known: Iterable[Array] = ()) -> list[Array]:
        """The defined arrays behind the formulas, in order, without looking behind `known` ones."""
        seen, found, waiting = set(known), [], list(formulas)
        while waiting:
            for symbol in waiting.pop().free_symbols:
                array = self._places[symbol].array
                if array.is_defined and array not in seen:
                    seen.add(array)
                    found.append(array)
                    waiting.append(array.value)
        return sorted(found, key=lambda array: array.serial)
