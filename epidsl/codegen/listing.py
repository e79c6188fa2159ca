"""Routines as the lines that the templates lay out."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import sympy
from sympy import Expr, Symbol

from epidsl.codegen.graph import Array, Counter, Graph, Kind, Position, row_major, settings
from epidsl.codegen.identifiers import Identifiers, plain
from epidsl.codegen.printing import Printer
from epidsl.codegen.routines import Firing, Routine, Routines, Store, in_sequence, whole

# SymPy's search for common factors grows with the square of the number of formulas.
_MOST_FORMULAS_SEARCHED = 2000
_CONSTANTS_PURPOSE = "What follows from the parameters alone. `out` is `run.values`."


@dataclass(frozen=True)
class Binding:
    """A name for part of a buffer. A scalar's `size` is None."""

    name: str
    buffer: str
    offset: int
    size: int | None


@dataclass(frozen=True)
class Line:
    """`target = value` in `loops`, or a call if there is no target.

    If `sums`, the first loop is summed over. If `declares`, the target is a new scalar.
    """

    target: str
    value: str
    loops: list[Counter]
    adds: bool = False
    sums: bool = False
    declares: bool = False
    label: str = ""


@dataclass(frozen=True)
class Block:
    """Lines that always run, or that run for the events in `numbers` once `settings` are made."""

    lines: list[Line]
    numbers: range | None = None
    settings: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Function:
    name: str
    purpose: str
    inputs: list[Binding]
    scratch: list[Binding]
    counters: list[str]
    blocks: list[Block]
    operations: int


@dataclass(frozen=True)
class Listing:
    """`pattern` marks the Jacobian's entries. `reads` are the parameters that a solve needs."""

    functions: list[Function]
    pattern: Function
    sizes: dict[str, int]
    reads: list[str]


def listing_of(routines: Routines) -> Listing:
    graph, sizes = routines.graph, routines.sizes
    storage = _Storage(routines)
    functions = [_Writer(graph, storage, routine).function() for routine in routines.routines]
    constants = in_sequence(whole(graph, storage.constants), sizes["parameters"] + 1)
    prepare = _Writer(graph, storage, Routine("prepare", _CONSTANTS_PURPOSE, constants), prepares=True)
    rates, jacobian = functions[0], routines.routines[1]
    marks = [replace(store, value=sympy.S.One, adds=False) for store in jacobian.stores if not store.into]
    pattern = _Writer(graph, storage, Routine("pattern", "Marks what `jacobian` stores.", marks))
    functions.insert(0, prepare.function())
    measured = {
        "constants": sum(array.size for array in storage.constants),
        "work": max(sum(binding.size or 0 for binding in function.scratch) for function in functions),
        "operations": rates.operations,
    }
    reads = [array.name for array in storage.parameters_read if array.offset < sizes["parameters"]]
    return Listing(functions, pattern.function(), sizes | measured, sorted(reads))


class _Storage:
    """Where the arrays that outlive a routine are, and what they are called in all routines."""

    def __init__(self, routines: Routines) -> None:
        self.identifiers = Identifiers()
        self.constants: dict[Array, int] = {}
        self.parameters_read: set[Array] = set()
        self._next_constant = routines.sizes["parameters"] + 1
        self.held: dict[Array, int] = {}
        offset = 0
        for array in routines.switches:
            self.held[array], offset = offset, offset + array.size

    def home(self, array: Array) -> tuple[str, int]:
        if array.kind is Kind.STATE:
            return "y", array.offset
        if array.kind is Kind.PARAMETER:
            self.parameters_read.add(array)
            return "run.values", array.offset
        if array.kind is Kind.SWITCH:
            return "run.held", self.held[array]
        if array not in self.constants:
            self.constants[array] = self._next_constant
            self._next_constant += array.size
        return "run.values", self.constants[array]

    def identifier(self, array: Array) -> str:
        if array.name:
            return self.identifiers.named(array, array.name)
        return self.identifiers.numbered(
            array, "s" if array.kind is Kind.SWITCH else "x" if array.reads else "c"
        )


class _Writer:
    """Writes one routine: the arrays that it needs, in order, and then its stores."""

    def __init__(self, graph: Graph, storage: _Storage, routine: Routine, prepares: bool = False) -> None:
        self._graph, self._storage, self._routine = graph, storage, routine
        self._printer = Printer(self._symbol_text, self._rank)
        self._counters: dict[str, None] = {}
        self._read: dict[Array, None] = {}
        self._common: dict[Symbol, Expr] = {}
        self._temporaries: dict[Symbol, str] = {}
        self._operations = 0
        values = [store.value for store in routine.stores]
        stored = [] if prepares else [array for array in graph.needed(values) if not array.reads]
        self._computed = graph.needed(values, [*stored, *(storage.held if routine.holds else ())])

    def function(self) -> Function:
        stores = self._routine.stores
        values = [array.value for array in self._computed] + [store.value for store in stores]
        if self._routine.hot:
            looped = [bool(array.counters or array.summed) for array in self._computed]
            values = self._with_common_parts(values, looped + [bool(store.loops) for store in stores])
        blocks: dict[Firing | None, list[Line]] = defaultdict(list)
        items: list[Array | Store] = [*self._computed, *stores]
        for item, value in zip(items, values, strict=True):
            lines = blocks[item.firing if isinstance(item, Store) else None]
            lines += self._common_parts(value)
            lines.append(
                self._store(item, value) if isinstance(item, Store) else self._definition(item, value)
            )
        laid_out = [self._block(firing, lines) for firing, lines in blocks.items()]
        own = [*self._computed, *dict.fromkeys(store.into for store in stores if store.into)]
        inputs = sorted(self._read.keys() - set(own), key=lambda array: array.serial)
        scratch, offset = [], 0
        for array in filter(lambda array: array.shape, own):
            scratch.append(self._binding(array, "run.work", offset))
            offset += array.size
        bindings = [self._binding(array, *self._storage.home(array)) for array in inputs]
        name, purpose = self._routine.name, self._routine.purpose
        return Function(name, purpose, bindings, scratch, list(self._counters), laid_out, self._operations)

    def _binding(self, array: Array, buffer: str, offset: int) -> Binding:
        return Binding(self._storage.identifier(array), buffer, offset, array.size if array.shape else None)

    def _with_common_parts(self, values: list[Expr], looped: list[bool]) -> list[Expr]:
        scalars = [value for value, in_loop in zip(values, looped, strict=True) if not in_loop]
        if len(scalars) > _MOST_FORMULAS_SEARCHED:
            return values
        common, reduced = sympy.cse(scalars, sympy.numbered_symbols("common"))
        self._common = dict(common)
        remaining = iter(reduced)
        return [value if in_loop else next(remaining) for value, in_loop in zip(values, looped, strict=True)]

    def _common_parts(self, value: Expr) -> Iterator[Line]:
        """The definitions of those that `value` is the first to read."""
        for symbol in sorted(value.free_symbols & self._common.keys(), key=str):
            if symbol not in self._temporaries:
                yield from self._common_parts(self._common[symbol])
                name = self._storage.identifiers.numbered((self._routine.name, symbol), "x")
                self._temporaries[symbol] = name
                yield self._line(name, self._common[symbol], (), declares=True)

    def _definition(self, array: Array, value: Expr) -> Line:
        loops = array.counters if array.summed is None else (array.summed, *array.counters)
        if array.summed is not None and (factors := _vector_and_matrix(self._graph, value, loops)):
            self._read.update(dict.fromkeys(factors))
            self._operations += settings(loops)
            names = ", ".join(map(self._storage.identifier, (array, *factors)))
            return Line("", f"times_matrix({names}, {loops[0].count}, {array.size})", [])
        target = self._symbol_text(self._graph.symbol(array.own_place))
        return self._line(target, value, loops, sums=array.summed is not None, declares=not array.shape)

    def _store(self, store: Store, value: Expr) -> Line:
        buffer = self._storage.identifier(store.into) if store.into else "out"
        line = self._line(
            f"{buffer}[{self._position_text(store.position)}]", value, store.loops, adds=store.adds
        )
        return replace(line, label=" ".join(map(plain, store.label.split())))

    def _line(self, target: str, value: Expr, loops: tuple[Counter, ...], **flags: bool) -> Line:
        self._operations += settings(loops) * _cost(value)
        named = [replace(counter, name=self._counter_text(counter)) for counter in loops]
        return Line(target, self._printer.text(value), named, label="", **flags)

    def _block(self, firing: Firing | None, lines: list[Line]) -> Block:
        if firing is None:
            return Block(lines)
        made = {}
        for k, counter in enumerate(firing.counters):
            stride = settings(firing.counters[k + 1 :])
            position = f"(event - {firing.first}) // {stride} % {counter.count}"
            made[self._counter_text(counter)] = f"{counter.start} + {position}"
        return Block(lines, range(firing.first, firing.first + settings(firing.counters)), made)

    def _rank(self, factor: Expr) -> int:
        if not factor.is_Symbol or factor in self._common:
            return 2
        return int(bool(self._graph.place(factor).array.reads))

    def _symbol_text(self, symbol: Symbol) -> str:
        if symbol in self._temporaries:
            return self._temporaries[symbol]
        place = self._graph.place(symbol)
        if place.array.kind is Kind.TIME:
            return "t"
        if place.array.kind is Kind.COUNTER:
            return f"number({self._position_text(place.position)})"
        self._read[place.array] = None
        name = self._storage.identifier(place.array)
        return f"{name}[{self._position_text(place.position)}]" if place.subscripts else name

    def _counter_text(self, counter: Counter) -> str:
        name = f"k{counter.name}" if counter.name.isdigit() else counter.name
        text = self._storage.identifiers.named(("counter", counter.name), name)
        self._counters[text] = None
        return text

    def _position_text(self, position: Position) -> str:
        terms = [
            self._counter_text(counter) if stride == 1 else f"{stride}*{self._counter_text(counter)}"
            for counter, stride in position.strides
        ]
        if position.offset or not terms:
            terms.append(str(position.offset))
        return " + ".join(terms).replace("+ -", "- ")


def _vector_and_matrix(graph: Graph, value: Expr, loops: tuple[Counter, ...]) -> list[Array]:
    """The two arrays, if `value` is all of one along the first loop times all of another along every loop."""
    if len(loops) < 2 or not value.is_Mul or len(value.args) != 2 or not all(f.is_Symbol for f in value.args):
        return []
    places = sorted(graph.places(value), key=lambda place: len(place.subscripts))
    whole_arrays = all(
        place.position == row_major(counters) and place.array.size == settings(counters)
        for place, counters in zip(places, (loops[:1], loops), strict=True)
    )
    return (
        [place.array for place in places] if whole_arrays and places[0].array.kind is not Kind.COUNTER else []
    )


def _cost(value: Expr) -> int:
    """A rough count of operations."""
    parts = (part for part in sympy.preorder_traversal(value) if part.args)
    return 1 + sum(4 if part.is_Function else len(part.args) - 1 for part in parts)
