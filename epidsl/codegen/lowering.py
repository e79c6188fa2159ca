"""A Model's expressions as formulas on a Graph, in which every jump is a switch."""

import functools
from collections.abc import Iterable, Mapping

import sympy
from sympy import Basic, Expr

from epidsl.codegen import operations as op
from epidsl.codegen.graph import Array, Counter, Graph, Kind, Place, Reads, Subscript
from epidsl.errors import InputError
from epidsl.language.value_checks import negative_compartments
from epidsl.model.expressions import TIME, Element, Index, Interpolated, Total, name_of
from epidsl.model.model import Let, Loop, Model

Scope = Mapping[Index, Counter]


def scope_of(loops: Iterable[Loop]) -> dict[Index, Counter]:
    return {loop.index: Counter(loop.index.name, loop.start, loop.stop) for loop in loops}


def unsupported(expression: Basic) -> InputError:
    return InputError(f"cannot generate code for {type(expression).__name__} in {expression}")


class Lowering:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.graph = graph = Graph()
        self.inputs: dict[str, Array] = {}
        self._lets: dict[tuple[str, bool], Expr] = {}
        self._raising = False
        offset = 0
        for parameter in model.parameters:
            array = graph.input(parameter.name, Kind.PARAMETER, parameter.shape, Reads.NOTHING, offset)
            self.inputs[parameter.name], offset = array, offset + array.size
        self.parameter_count, offset = offset, 0
        self.start = graph.symbol(
            Place(graph.input("start", Kind.PARAMETER, (), Reads.NOTHING, self.parameter_count))
        )
        for compartment in model.compartments:
            array = graph.input(compartment.name, Kind.STATE, compartment.shape, Reads.STATE, offset)
            self.inputs[compartment.name], offset = array, offset + array.size
        self.state_count = offset

    @functools.cached_property
    def signed(self) -> set[str]:
        return {compartment.name for compartment in negative_compartments(self.model)}

    def place(self, reference: Expr, scope: Scope) -> Place:
        return Place(self.inputs[name_of(reference)], _subscripts(reference, scope))

    def let(self, let: Let) -> Expr:
        """The let at its own loops' positions."""
        key = (let.name, self._raising)
        if key not in self._lets:
            self._lets[key] = self.graph.share(self.formula(let.value, scope_of(let.loops)), let.name)
        return self._lets[key]

    def formula(self, expression: Basic, scope: Scope) -> Expr:
        if isinstance(expression, Index):
            return self.graph.counter_value(scope[expression])
        if expression.is_Symbol or isinstance(expression, Element):
            return self._named(expression, scope)
        if isinstance(expression, Total):
            positions = expression.positions
            counter = Counter(expression.index.name, positions.start, positions.stop)
            return self.graph.total(
                self.formula(expression.body, {**scope, expression.index: counter}), counter
            )
        if isinstance(expression, Interpolated):
            return op.table_value(expression.table, self.formula(expression.args[1], scope))
        if isinstance(expression, sympy.Piecewise):
            return self._cases(expression, scope)
        if isinstance(expression, sympy.logic.boolalg.Boolean):
            return self._condition(expression, scope)
        if not expression.args:
            return expression
        if expression.is_Pow and not expression.exp.is_Integer:
            return self._power(expression, scope)
        return self._operation(expression, [self.formula(argument, scope) for argument in expression.args])

    def _named(self, reference: Expr, scope: Scope) -> Expr:
        if reference == TIME:
            return self.graph.time
        declared = self.model.declarations[name_of(reference)]
        if isinstance(declared, Let):
            counters = scope_of(declared.loops).values()
            bindings = dict(zip(counters, _subscripts(reference, scope), strict=True))
            return self.graph.moved(self.let(declared), bindings)
        place = self.place(reference, scope)
        raises = self._raising and place.array.kind is Kind.STATE and declared.name not in self.signed
        return op.maximum(self.graph.symbol(place), 0) if raises else self.graph.symbol(place)

    def _power(self, power: sympy.Pow, scope: Scope) -> Expr:
        base, exponent = self.formula(power.base, scope), self.formula(power.exp, scope)
        if not self.graph.reads(base) & Reads.STATE:
            return base**exponent
        was_raising, self._raising = self._raising, True
        raised = self.formula(power.base, scope)
        self._raising = was_raising
        return op.amount_power(base, exponent, 0 if raised == op.maximum(base, 0) else raised)

    def _operation(self, expression: Expr, arguments: list[Expr]) -> Expr:
        if isinstance(expression, (sympy.Add, sympy.Mul, sympy.Pow, *op.SMOOTH_FUNCTIONS)):
            return expression.func(*arguments)
        match expression:
            case sympy.floor():
                return self._floor(*arguments)
            case sympy.ceiling():
                return -self._floor(-arguments[0])
            case sympy.Mod():
                dividend, divisor = map(self.graph.share, arguments)
                return self.graph.share(
                    dividend - divisor * self._switch(op.floor_of_ratio(dividend, divisor))
                )
            case sympy.Abs() if self.graph.reads(arguments[0]) == Reads.TIME:
                return self._extreme(op.maximum, arguments[0], -arguments[0])
            case sympy.Abs():
                return op.magnitude(self.graph.share(arguments[0]))
            case sympy.Min() | sympy.Max():
                extreme = op.minimum if isinstance(expression, sympy.Min) else op.maximum
                return functools.reduce(functools.partial(self._extreme, extreme), arguments)
        raise unsupported(expression)

    def _floor(self, argument: Expr) -> Expr:
        # SymPy writes (t - 100)/7 as t/7 - 100/7, which can round to the wrong side of a whole number.
        content, rest = argument.as_content_primitive()
        return self._switch(op.floor_of_ratio(content.p * rest, content.q))

    def _extreme(self, extreme: type[op.Operation], a: Expr, b: Expr) -> Expr:
        a, b = self.graph.share(a), self.graph.share(b)
        if self.graph.reads(a) | self.graph.reads(b) != Reads.TIME:
            return extreme(a, b)
        # Kinks in time can make a pulse, which the solver must not step over.
        low, high = (a, b) if extreme is op.minimum else (b, a)
        return op.choose(self._switch(op.below(high, low)), b, a)

    def _switch(self, jump: Expr) -> Expr:
        return self.graph.define(jump, kind=Kind.SWITCH if self.graph.reads(jump) else Kind.FORMULA)

    def _cases(self, cases: sympy.Piecewise, scope: Scope) -> Expr:
        lowered = [(self.formula(value, scope), self.formula(when, scope)) for value, when in cases.args]
        result = sympy.nan
        for value, condition in reversed(lowered):
            # A long chain of `else if` would nest deeper than Python and Cython allow.
            result = op.choose(
                condition, value, self.graph.share(result) if result.has(op.choose) else result
            )
        return result

    def _condition(self, condition: Basic, scope: Scope) -> Expr:
        parts = [self.formula(argument, scope) for argument in condition.args]
        match condition:
            case sympy.logic.boolalg.BooleanAtom():
                return sympy.Integer(bool(condition))
            case sympy.And():
                return functools.reduce(op.minimum, parts)
            case sympy.Or():
                return functools.reduce(op.maximum, parts)
            case sympy.Not():
                return 1 - parts[0]
            case sympy.Lt() | sympy.Gt():
                return self._switch(op.below(*parts[:: 1 if isinstance(condition, sympy.Lt) else -1]))
            case sympy.Le() | sympy.Ge():
                return self._switch(op.at_most(*parts[:: 1 if isinstance(condition, sympy.Le) else -1]))
            case sympy.Eq() | sympy.Ne():
                equal = op.minimum(self._switch(op.at_most(*parts)), self._switch(op.at_most(*parts[::-1])))
                return equal if isinstance(condition, sympy.Eq) else 1 - equal
            case sympy.ITE() | sympy.Xor():
                return self.formula(condition.to_nnf(simplify=False), scope)
        raise unsupported(condition)


def _subscripts(reference: Expr, scope: Scope) -> tuple[Subscript, ...]:
    written = reference.subscripts if isinstance(reference, Element) else ()
    parts = (subscript.as_coeff_Add() for subscript in written)
    return tuple(Subscript(scope[index] if index != 0 else None, int(offset)) for offset, index in parts)
