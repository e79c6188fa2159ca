"""Subscripts, and the indices that one statement runs over."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import sympy
from lark import Token
from sympy import Expr

from epidsl.language import limits
from epidsl.language.codes import AlreadyReported, Code, Mistake, suggestion
from epidsl.language.namespace import Namespace
from epidsl.language.syntax import Node, bare_name, is_minus, name_in, new_name_in, span_of
from epidsl.model.diagnostics import Span
from epidsl.model.expressions import Index
from epidsl.model.model import Dimension, Loop


@dataclass(eq=False)
class Binding:
    """An index, narrowed to the positions at which each subscript on it so far is in range."""

    index: Index
    dimension: Dimension
    start: int
    stop: int
    fixed: bool = False
    """Whether it must run over its whole dimension, as it does in a declaration."""

    @property
    def loop(self) -> Loop:
        return Loop(self.index, self.dimension, self.start, self.stop)


def first_number(dimension: Dimension) -> int | None:
    """The first element, if the elements are consecutive numbers."""
    first, last = dimension.elements[0], dimension.elements[-1]
    if not (first.isdigit() and last.isdigit()):
        return None
    return int(first) if dimension.elements == tuple(map(str, range(int(first), int(last) + 1))) else None


def loops_of(bindings: Iterable[Binding]) -> tuple[Loop, ...]:
    return tuple(binding.loop for binding in bindings)


def by_name(loops: Iterable[Loop]) -> tuple[Loop, ...]:
    """For indices that a formula brings in, so that the order of its terms does not matter."""
    return tuple(sorted(loops, key=lambda loop: loop.index.name))


class Indices:
    """While `open`, a new letter in a subscript becomes one more index for the statement to run over."""

    def __init__(self, namespace: Namespace) -> None:
        self._namespace = namespace
        self._named: dict[str, list[Binding]] = {}
        self._summed: list[Binding] = []
        self.free: list[Binding] = []
        self.open = False

    def copy(self) -> "Indices":
        other = Indices(self._namespace)
        twins = {binding: replace(binding) for binding in self.free}
        other.free = list(twins.values())
        other._named = {name: [twins[one] for one in bindings] for name, bindings in self._named.items()}
        return other

    @contextmanager
    def opened(self) -> Iterator[None]:
        was_open, self.open = self.open, True
        try:
            yield
        finally:
            self.open = was_open

    def bind(self, name: str, dimension: Dimension, span: Span, *, fixed: bool = False) -> Binding:
        binding = self._new(name, dimension, span)
        binding.fixed = fixed
        self._named.setdefault(name, []).append(binding)
        self.free.append(binding)
        return binding

    @contextmanager
    def summing(self, token: Token, dimension: Dimension) -> Iterator[Binding]:
        name = new_name_in(token)
        if name in dimension.elements:
            message = f"{token} is an element of {dimension.name}, so it cannot be an index too"
            raise Mistake(Code.DUPLICATE, span_of(token), message, "choose another letter")
        binding, hidden = self._new(name, dimension, span_of(token)), self._named.get(name, [])
        self._named[name] = [binding]
        self._summed.append(binding)
        try:
            yield binding
        finally:
            self._summed.pop()
            self._named[name] = hidden

    def lookup(self, token: Token) -> Binding | None:
        bindings = self._named.get(name_in(token), [])
        if len(bindings) > 1:
            hint = f"name the indices, as in C[i in {token}, j in {token}]"
            raise Mistake(Code.INDEX_DIMENSION, span_of(token), f"{token} stands for two indices here", hint)
        return next(iter(bindings), None)

    def subscripts(self, reference: Node, dimensions: tuple[Dimension, ...]) -> list[Expr]:
        token, written = reference.children[:2]
        nodes = written.children if written else []
        if len(nodes) != len(dimensions):
            raise _wrong_count(token, dimensions, len(nodes))
        names = [str(bare_name(node)) for node in nodes]
        repeated = [name for name in self._namespace.dimensions if names.count(name) > 1]
        positions = []
        for node, dimension, name in zip(nodes, dimensions, names, strict=True):
            if self.open and name == dimension.name and name in repeated:
                # C[age, age] is the whole matrix, as in its declaration, and not the diagonal.
                positions.append(self.bind(name, dimension, span_of(node)).index)
            elif name in repeated:
                message = f"{name} stands for two indices here"
                raise Mistake(Code.INDEX_DIMENSION, span_of(node), message, "use letters, as in C[i, j]")
            else:
                positions.append(self._subscript(node, dimension))
        return positions

    def _new(self, name: str, dimension: Dimension, span: Span) -> Binding:
        running = [*self.free, *self._summed]
        if len(dimension) * math.prod(len(other.dimension) for other in running) > limits.ARRAY_SIZE:
            message = f"one statement may run over at most {limits.ARRAY_SIZE:,} terms"
            raise Mistake(Code.LIMIT, span, message, "name the inner sum with let")
        taken = {other.index.name for other in running}
        while name in taken or name in self._namespace.entries:
            name += "_"
        return Binding(Index(name), dimension, 0, len(dimension))

    def _subscript(self, node: Node, dimension: Dimension) -> Expr:
        if node.data == "number":
            return element_position(node.children[0], dimension)
        token, offset = split_offset(node)
        if token is None:
            message = "a subscript is an element, an index, or an index plus or minus a whole number"
            raise Mistake(Code.UNKNOWN_SUBSCRIPT, span_of(node), message, _choices(dimension))
        if name_in(token) in dimension.elements:
            position = element_position(token, dimension) + offset
            start, stop = (0, 1) if 0 <= position < len(dimension) else (0, 0)
        else:
            binding = self.lookup(token) or self._introduce(token, dimension)
            if binding.dimension.name != dimension.name:
                message = f"{token} runs over {binding.dimension.name}, but {dimension.name} is needed here"
                hint = "check the order of the subscripts, and give each dimension its own letter"
                raise Mistake(Code.INDEX_DIMENSION, span_of(token), message, hint)
            if binding.fixed and offset:
                message = f"this subscript leaves {dimension.name} at one end, where there would be no value"
                raise Mistake(
                    Code.OUT_OF_RANGE, span_of(node), message, "use it in a flow, which skips that end"
                )
            start = binding.start = max(binding.start, -offset)
            stop = binding.stop = min(binding.stop, len(dimension) - offset)
            position = binding.index + offset
        if start >= stop:
            message = f"this subscript is never within {dimension.name}"
            raise Mistake(Code.OUT_OF_RANGE, span_of(node), message, _choices(dimension))
        return position

    def _introduce(self, token: Token, dimension: Dimension) -> Binding:
        name, span, namespace = name_in(token), span_of(token), self._namespace
        if name != dimension.name:
            self._require_free_letter(token, dimension)
        if self.open:
            return self.bind(name, dimension, span)
        # In `S[age] = size[a]`, the letter names the index that the left side left unnamed.
        unnamed = self._named.get(dimension.name, [])
        if len(unnamed) == 1 and sum(unnamed[0] in bindings for bindings in self._named.values()) == 1:
            self._named[name] = unnamed
            return unnamed[0]
        letter = "j" if name in namespace.dimensions else name
        hint = f"put it on the left too, or add the terms up: sum(... for {letter} in {dimension.name})"
        raise Mistake(Code.UNKNOWN_SUBSCRIPT, span, f"nothing says which element {token} stands for", hint)

    def _require_free_letter(self, token: Token, dimension: Dimension) -> None:
        name, span, namespace = name_in(token), span_of(token), self._namespace
        owners = [other for other in namespace.dimensions.values() if name in other.elements]
        if owners or name in namespace.dimensions:
            what = f"an element of {owners[0].name}" if owners else "another dimension"
            message = f"{token} is {what}, but {dimension.name} is needed here"
            raise Mistake(Code.INDEX_DIMENSION, span, message, "check the order of the subscripts")
        if name in namespace.entries or name == "t":
            what = "the time" if name == "t" else f"a {namespace.entries[name].kind}"
            message = f"{token} is {what}, so it cannot be an index"
            raise Mistake(Code.UNKNOWN_SUBSCRIPT, span, message, "choose a letter that is not declared")
        if len(name) > 1 and len(token) > 1:
            element_position(token, dimension)


def split_offset(node: Node) -> tuple[Token | None, int]:
    """`a + 1` as the name and the number."""
    if node.data == "sum" and len(node.children) == 3 and node.children[2].data == "number":
        left, sign, (digits,) = *node.children[:2], node.children[2].children
        if digits.isdigit() and len(digits) < 10:
            return bare_name(left), -int(digits) if is_minus(sign) else int(digits)
    return bare_name(node), 0


def element_position(token: Token, dimension: Dimension) -> Expr:
    name = (token.lstrip("0") or "0") if token.type == "NUMBER" else name_in(token)
    if name in dimension.elements:
        return sympy.Integer(dimension.elements.index(name))
    hint = (
        _choices(dimension) if name.isdigit() else suggestion(name, dimension.elements, _choices(dimension))
    )
    code = Code.OUT_OF_RANGE if name.isdigit() else Code.UNKNOWN_SUBSCRIPT
    raise Mistake(code, span_of(token), f"{dimension.name} has no element {token}", hint)


def known_dimensions(namespace: Namespace, token: Token) -> tuple[Dimension, ...]:
    dimensions = namespace.entry(token).dimensions
    if dimensions is None:
        raise AlreadyReported
    return dimensions


def _choices(dimension: Dimension) -> str:
    elements = dimension.elements
    shown = elements if len(elements) <= 8 else (*elements[:3], "...", elements[-1])
    return f"the elements of {dimension.name} are {', '.join(shown)}"


def _wrong_count(token: Token, dimensions: tuple[Dimension, ...], given: int) -> Mistake:
    if not dimensions:
        hint = "remove the subscript, or declare the name with one; square brackets do not multiply"
        return Mistake(Code.SUBSCRIPT_COUNT, span_of(token), f"{token} has no dimensions", hint)
    declared = f"{token}[{', '.join(dimension.name for dimension in dimensions)}]"
    needed = "one subscript" if len(dimensions) == 1 else f"{len(dimensions)} subscripts"
    hint = f"write {token}[{', '.join('ijklmnpq'[: len(dimensions)])}]"
    if not given and len(dimensions) == 1:
        hint += f" for one element, or sum({token}[j] for j in {dimensions[0].name}) for all together"
    return Mistake(Code.SUBSCRIPT_COUNT, span_of(token), f"{declared} needs {needed}", hint)
