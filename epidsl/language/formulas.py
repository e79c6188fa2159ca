"""Parse trees to SymPy expressions."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import sympy
from lark import Token
from sympy import Expr
from sympy.logic.boolalg import Boolean

from epidsl.language import arithmetic, limits
from epidsl.language.calls import check_call
from epidsl.language.codes import Code, Mistake
from epidsl.language.data_files import interpolated
from epidsl.language.indices import (
    Binding,
    Indices,
    element_position,
    first_number,
    known_dimensions,
    split_offset,
)
from epidsl.language.namespace import Entry, Namespace
from epidsl.language.syntax import Node, bare_name, is_minus, name_in, span_of
from epidsl.model.diagnostics import Span
from epidsl.model.expressions import TIME, Element, Total, symbol
from epidsl.names import ascii_name

RELATIONS = {"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~"}
_CONDITIONS = ("comparison", "conjunction", "disjunction", "negation")
_NOT_NUMBERS = {
    **dict.fromkeys(_CONDITIONS, ("this is a condition", "write (if condition then 1 else 0)")),
    "implication": ("this if has no then", "write if condition then a else b"),
    "equivalence": ("iff belongs in a claim", "put it under claims"),
    "coordinate": ("an equilibrium's coordinate belongs in a claim", "put it under claims"),
    "array": ("this is a list", "a list is the whole value of an array; group terms with round brackets"),
    "text": ("this is text", "a description follows a value, with no operator or comma between them"),
}


@dataclass
class Formulas:
    """Resolves the expressions of one statement.

    `constant` says what is being resolved, such as "a parameter's value", if it may not change over time.
    """

    namespace: Namespace
    indices: Indices
    constant: str = ""
    changes_with: set[str] = field(default_factory=set)

    def number(self, node: Node) -> Expr:
        span, children = span_of(node), node.children
        match node.data:
            case "number":
                return arithmetic.number(children[0], span)
            case "reference":
                return self.reference(node)
            case "sum":
                return arithmetic.total([term for term, _ in self.terms(node)], span)
            case "product" | "signed":
                return arithmetic.product(list(self._factors(node)), span)
            case "power":
                return arithmetic.power(self.number(children[0]), self._exponent(children[1]), span)
            case "conditional":
                return self._conditional(node)
            case "call":
                return self._call(node)
            case "comprehension":
                check_call(node, self.namespace)
                return self._total(children[1], children[2:])
        message, hint = _NOT_NUMBERS[node.data]
        raise Mistake(Code.WRONG_TYPE, span, f"{message}, where a number is needed", hint)

    def terms(self, node: Node) -> list[tuple[Expr, Span]]:
        """The terms of a sum as written, each with its sign and its place."""
        parts = node.children if node.data == "sum" else [node]
        terms = []
        for sign, term in zip([None, *parts[1::2]], parts[::2], strict=True):
            factors = [sympy.S.NegativeOne] if sign and is_minus(sign) else []
            span = span_of(term)
            terms.append((arithmetic.product([*factors, *self._factors(term)], span), span))
        return terms

    def condition(self, node: Node) -> Boolean:
        match node.data:
            case "disjunction":
                return sympy.Or(*map(self.condition, node.children))
            case "conjunction":
                return sympy.And(*map(self.condition, node.children))
            case "negation":
                return sympy.Not(self.condition(node.children[0]))
            case "comparison":
                return sympy.And(*itertools.starmap(self._comparison, links(node)))
        hint = "compare two numbers, as in x > 0"
        raise Mistake(Code.WRONG_TYPE, span_of(node), "a condition is needed here", hint)

    def reference(self, node: Node) -> Expr:
        token, subscripts = node.children
        name = name_in(token)
        if subscripts is None:
            if binding := self.indices.lookup(token):
                return self._index_value(token, binding)
            if name == "t":
                self.read(token, {"t"})
                return TIME
            if name == "pi" and name not in self.namespace.entries:
                return sympy.pi
        if name not in self.namespace.entries:
            # Reading on finds the statement's other unknown names too.
            with self.namespace.reporter.statement():
                raise self.namespace.unknown(token)
            return sympy.Dummy(real=True)
        self.read(token, self.namespace.entries[name].changes_with)
        return self.place(node, symbol(name))

    def place(self, node: Node, base: Expr) -> Expr:
        """`base`, with the subscripts that `node` writes."""
        subscripts = self.indices.subscripts(node, known_dimensions(self.namespace, node.children[0]))
        return Element(base, *subscripts) if subscripts else base

    def read(self, token: Token, changes_with: set[str]) -> None:
        """Note that what `token` names changes with these compartments, or with `t`."""
        self.changes_with |= changes_with
        if self.constant and changes_with:
            entry = self.namespace.entries.get(name_in(token))
            message = f"{self.constant} cannot read {token}, {_why_it_changes(entry, changes_with)}"
            hint = "define what changes over time with let"
            if "event" in self.constant:
                hint = "to wait for a state, write when and a condition"
            if "initial" in self.constant:
                hint = "give the number a name of its own under parameters, as in I = I0 and S = N0 - I0"
            raise Mistake(Code.NOT_CONSTANT, span_of(token), message, hint)

    def _factors(self, node: Node) -> Iterator[Expr]:
        """One flat list, or SymPy would multiply out the start of `2*(a + b)*c`."""
        if node.data == "signed":
            sign, operand = node.children
            yield sympy.S.NegativeOne if is_minus(sign) else sympy.S.One
            yield from self._factors(operand)
        elif node.data == "product":
            for operator, operand in zip([None, *node.children[1::2]], node.children[::2], strict=True):
                divides = operator is not None and operator.type == "DIVIDE"
                for factor in self._factors(operand):
                    yield (
                        arithmetic.power(factor, sympy.S.NegativeOne, span_of(operand)) if divides else factor
                    )
        else:
            yield self.number(node)

    def _exponent(self, written: Node | Token) -> Expr:
        if isinstance(written, Token):
            return arithmetic.number(ascii_name(written).replace("−", "-"), span_of(written))
        return self.number(written)

    def _conditional(self, node: Node) -> Expr:
        cases = []
        while node.data == "conditional":
            condition, value, node = node.children
            holds = self.condition(condition)
            cases.append((self.number(value), holds))
            if len(cases) > limits.BRANCHES:
                message = f"a conditional may have at most {limits.BRANCHES} cases"
                raise Mistake(Code.LIMIT, span_of(condition), message, "use interpolate to follow a table")
        return arithmetic.conditional(cases, self.number(node))

    def _call(self, node: Node) -> Expr:
        check_call(node, self.namespace)
        token, *arguments = node.children
        if token == "interpolate":
            self.read(token, {"t"})
            return interpolated(node, self.namespace)
        return arithmetic.apply(token, [self.number(argument) for argument in arguments], span_of(node))

    def _total(self, body: Node, generators: list[Node]) -> Expr:
        token, dimension, condition = generators[0].children
        if len(generators) > limits.DIMENSIONS:
            raise Mistake(Code.LIMIT, span_of(token), f"a sum may have at most {limits.DIMENSIONS} indices")
        with self.indices.summing(token, self.namespace.dimension(dimension)) as binding:
            value = self._total(body, generators[1:]) if generators[1:] else self.number(body)
            if condition is not None:
                value = arithmetic.conditional([(value, self.condition(condition))], sympy.S.Zero)
        return Total(value, binding.index, binding.start, binding.stop)

    def _index_value(self, token: Token, binding: Binding) -> Expr:
        if entry := self.namespace.entries.get(name_in(token)):
            message = f"{token} is both an index and a {entry.kind} here"
            raise Mistake(Code.DUPLICATE, span_of(token), message, "choose another letter for the index")
        first = first_number(binding.dimension)
        if first is None:
            message = f"{token} runs over {binding.dimension.name}, whose elements are not a range of numbers"
            hint = (
                f"give each element its number in a parameter, as in size[{binding.dimension.name}] = [...]"
            )
            raise Mistake(Code.WRONG_TYPE, span_of(token), message, hint)
        return binding.index + first

    def _comparison(self, left: Node, sign: Token, right: Node) -> Boolean:
        relation = RELATIONS.get(sign, str(sign))
        if relation == "~":
            hint = "compare with ==, <, <=, > or >="
            raise Mistake(Code.WRONG_TYPE, span_of(sign), f"{sign} belongs in a claim", hint)
        first, second = self._positions(left, right) or (self.number(left), self.number(right))
        return arithmetic.compare(first, relation, second, span_of(sign))

    def _positions(self, *sides: Node) -> list[Expr] | None:
        """Where an index over named elements is compared, as in `a == young` or `j != a + 1`."""
        written = [split_offset(side) for side in sides]
        bindings = [self.indices.lookup(token) if token else None for token, _ in written]
        dimension = next((b.dimension for b in bindings if b and first_number(b.dimension) is None), None)
        if dimension is None:
            return None
        positions = []
        for side, (token, offset), binding in zip(sides, written, bindings, strict=True):
            if binding and binding.dimension == dimension:
                positions.append(binding.index + offset)
            elif not binding and (side.data == "number" or bare_name(side)):
                positions.append(element_position(token or side.children[0], dimension))
            else:
                message = f"an index over {dimension.name} compares only with its elements and its like"
                raise Mistake(Code.INDEX_DIMENSION, span_of(side), message, "name an element here")
        return positions


def links(comparison: Node) -> Iterator[tuple[Node, Token, Node]]:
    """`a < b <= c` as `a < b` and `b <= c`."""
    parts = comparison.children
    return zip(parts[:-1:2], parts[1::2], parts[2::2], strict=True)


def _why_it_changes(entry: Entry | None, changes_with: set[str]) -> str:
    if entry is None:
        return "which changes over time"
    return "a compartment" if entry.kind == "compartment" else f"which changes with {min(changes_with)}"
