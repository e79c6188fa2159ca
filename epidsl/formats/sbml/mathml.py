"""libSBML's formulas as SymPy expressions, in the functions that the language has."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import sympy
from sympy import Basic, Expr
from sympy.logic.boolalg import Boolean

from epidsl.formats.sbml.document import Refusal
from epidsl.formats.sbml.library import libsbml
from epidsl.language import arithmetic, limits
from epidsl.language.codes import Mistake
from epidsl.language.value_checks import extent
from epidsl.model.arrays import exact
from epidsl.model.diagnostics import Span
from epidsl.model.expressions import TIME

_NOWHERE = Span()
_MOST_NODES = 300_000
_AVOGADRO = 6.02214179e23  # the value that SBML Level 3 fixes
_TYPES = {value: name[4:].lower() for name, value in vars(libsbml).items() if name.startswith("AST_")}
_RELATIONS = {"eq": "==", "neq": "!=", "gt": ">", "geq": ">=", "lt": "<", "leq": "<="}
_CONNECTIVES: dict[str, Callable[..., Boolean]] = {
    "and": sympy.And,
    "or": sympy.Or,
    "not": lambda operand: ~operand,
    "xor": lambda *operands: sympy.to_nnf(sympy.Xor(*operands), simplify=False),
    "implies": lambda premise, conclusion: ~premise | conclusion,
}


def _call(name: str) -> Callable[..., Expr]:
    return lambda *arguments: arithmetic.apply(name, list(arguments), _NOWHERE)


def _power(base: Expr, exponent: Expr) -> Expr:
    return arithmetic.power(base, sympy.S.One * exponent, _NOWHERE)


def _over(above: Expr, below: Expr) -> Expr:
    return above * _power(below, -1)


def _quotient(above: Expr, below: Expr) -> Expr:
    ratio = _over(above, below)
    return arithmetic.conditional(
        [(_call("floor")(ratio), arithmetic.compare(ratio, ">=", sympy.S.Zero, _NOWHERE))],
        _call("ceil")(ratio),
    )


_exp, _log, _sqrt = _call("exp"), _call("log"), _call("sqrt")
_FUNCTIONS: dict[str, Callable[..., Expr]] = {
    **{name: _call(name) for name in ("abs", "exp", "floor", "sin", "cos", "tan", "tanh")},
    "plus": lambda *terms: arithmetic.total(list(terms), _NOWHERE),
    "times": lambda *factors: arithmetic.product(list(factors), _NOWHERE),
    "minus": lambda first, second=None: -first if second is None else first - second,
    "divide": _over,
    "power": _power,
    "root": lambda degree, x: _power(x, _power(degree, -1)),
    "ln": _log,
    "log": lambda base, x: _over(_log(x), _log(base)),
    "ceiling": _call("ceil"),
    "min": lambda first, *rest: _call("min")(first, *rest) if rest else first,
    "max": lambda first, *rest: _call("max")(first, *rest) if rest else first,
    "quotient": _quotient,
    "rem": lambda above, below: above - below * _quotient(above, below),
    "sec": lambda x: _power(_call("cos")(x), -1),
    "csc": lambda x: _power(_call("sin")(x), -1),
    "cot": lambda x: _over(_call("cos")(x), _call("sin")(x)),
    "sinh": lambda x: (_exp(x) - _exp(-x)) / 2,
    "cosh": lambda x: (_exp(x) + _exp(-x)) / 2,
    "sech": lambda x: _over(2, _exp(x) + _exp(-x)),
    "csch": lambda x: _over(2, _exp(x) - _exp(-x)),
    "coth": lambda x: _power(_call("tanh")(x), -1),
    "arcsinh": lambda x: _log(x + _sqrt(_power(x, 2) + 1)),
    "arccosh": lambda x: _log(x + _sqrt(_power(x, 2) - 1)),
    "arctanh": lambda x: _log(_over(1 + x, 1 - x)) / 2,
    "arccoth": lambda x: _log(_over(x + 1, x - 1)) / 2,
    "arcsech": lambda x: _FUNCTIONS["arccosh"](_power(x, -1)),
    "arccsch": lambda x: _FUNCTIONS["arcsinh"](_power(x, -1)),
}
_OF_NUMBERS_ONLY: dict[str, Callable[[float], float]] = {
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "arcsec": lambda x: math.acos(1 / x),
    "arccsc": lambda x: math.asin(1 / x),
    "arccot": lambda x: math.atan(1 / x) if x else math.pi / 2,
    "factorial": lambda x: math.gamma(x + 1),
}


class MathReader:
    """Reads the formulas of one model, with its function definitions written out."""

    def __init__(self, model: Any, names: Mapping[str, Expr], notes: list[str]) -> None:
        self._functions = {function.getId(): function for function in model.getListOfFunctionDefinitions()}
        self._names = names
        self._notes = notes
        self._calling: list[str] = []
        self._nodes = 0

    def number(self, node: Any, owner: Any, local: Mapping[str, Expr] | None = None) -> Expr:
        return self._whole(node, owner, local or {}, _as_number)

    def condition(self, node: Any, owner: Any) -> Boolean:
        return self._whole(node, owner, {}, _as_condition)

    def _whole(
        self, node: Any, owner: Any, local: Mapping[str, Basic], convert: Callable[[Basic], Basic]
    ) -> Basic:
        try:
            if node is None:
                raise Refusal("a formula is missing")
            return convert(self._read(node, local, 0))
        except (Refusal, Mistake) as refusal:
            raise Refusal(str(refusal), owner) from None

    def _read(self, node: Any, local: Mapping[str, Basic], depth: int) -> Basic:
        self._nodes += 1
        if self._nodes > _MOST_NODES or depth > limits.NESTING:
            raise Refusal("with its functions written out, the formula is too large or too deeply nested")
        kind = _TYPES.get(node.getType(), "unknown")
        if kind == "name":
            return self._name(node.getName(), local)
        if (constant := self._constant(node, kind)) is not None:
            return constant
        parts = [self._read(operand, local, depth + 1) for operand in _operands(node, kind)]
        if kind == "function":
            return self._called(node.getName(), parts, depth)
        family, _, name = kind.partition("_")
        if not node.hasCorrectNumberArguments() or (name == "xor" and len(parts) > 8):
            raise Refusal(f"{name or family} has the wrong number of arguments")
        try:
            return self._applied(family, name or family, parts)
        except (TypeError, ValueError, ArithmeticError):
            raise Refusal(f"{name or family} has no real value for these arguments") from None

    def _name(self, name: str, local: Mapping[str, Basic]) -> Basic:
        if name not in local and name not in self._names:
            raise Refusal(f"its formula reads {name}, which the model does not define")
        return local[name] if name in local else self._names[name]

    def _constant(self, node: Any, kind: str) -> Basic | None:
        match kind:
            case "integer":
                return sympy.Integer(node.getInteger())
            case "rational":
                return _over(sympy.Integer(node.getNumerator()), sympy.Integer(node.getDenominator()))
            case "real" | "real_e":
                if not math.isfinite(node.getReal()):
                    raise Refusal("infinity and NaN are not supported in formulas")
                return arithmetic.number(f"{node.getMantissa()!r}", _NOWHERE) * _power(
                    sympy.Integer(10), node.getExponent()
                )
            case "constant_pi":
                return exact(math.pi) if "pi" in self._names else sympy.pi
        constants = {"constant_true": sympy.true, "constant_false": sympy.false, "constant_e": sympy.E}
        return (constants | {"name_time": TIME, "name_avogadro": exact(_AVOGADRO)}).get(kind)

    def _called(self, name: str, arguments: list[Basic], depth: int) -> Basic:
        function = self._functions.get(name)
        if function is None or function.getBody() is None:
            raise Refusal(f"its formula calls {name}, which the model does not define")
        if name in self._calling:
            raise Refusal(f"the function {name} calls itself")
        if function.getNumArguments() != len(arguments):
            raise Refusal(f"the function {name} takes {function.getNumArguments()} arguments")
        bound = {function.getArgument(k).getName(): argument for k, argument in enumerate(arguments)}
        self._calling.append(name)
        value = self._read(function.getBody(), bound, depth + 1)
        self._calling.pop()
        return within_limits(value)

    def _applied(self, family: str, name: str, parts: list[Basic]) -> Basic:
        if family == "logical":
            return _CONNECTIVES[name](*map(_as_condition, parts))
        if name == "piecewise":
            return self._piecewise(parts)
        numbers = list(map(_as_number, parts))
        if family == "relational":
            pairs = itertools.pairwise(numbers)
            return sympy.And(*(arithmetic.compare(a, _RELATIONS[name], b, _NOWHERE) for a, b in pairs))
        if name in _FUNCTIONS:
            return arithmetic.checked(_FUNCTIONS[name](*numbers), _NOWHERE)
        if name in _OF_NUMBERS_ONLY and numbers[0].is_number:
            return exact(_OF_NUMBERS_ONLY[name](float(numbers[0])))
        raise Refusal(
            {"delay": "delays are", "rate_of": "rateOf is"}.get(name, f"{name} is") + " not supported"
        )

    def _piecewise(self, parts: list[Basic]) -> Expr:
        if len(parts) > 2 * limits.BRANCHES:
            raise Refusal(f"a piecewise formula may have at most {limits.BRANCHES} pieces")
        cases = [
            (_as_number(value), _as_condition(holds))
            for value, holds in zip(*[iter(parts)] * 2, strict=False)
        ]
        if len(parts) % 2 == 0:
            self._notes.append(
                "a piecewise formula has no otherwise; it is 0 where none of its pieces applies"
            )
        return arithmetic.conditional(cases, _as_number(parts[-1]) if len(parts) % 2 else sympy.S.Zero)


def within_limits(expr: Basic) -> Expr:
    size, depth = extent(expr, {})
    if size > limits.EXPANDED_SIZE or depth > limits.NESTING:
        raise Refusal("written out in full, a formula is too large or too deeply nested")
    return expr


def _operands(node: Any, kind: str) -> Iterator[Any]:
    """libSBML keeps `a + b + c` as `(a + b) + c`, which is as deep as it is long."""
    waiting = [node]
    while waiting:
        part = waiting.pop()
        if part is node or (kind in ("plus", "times") and part.getType() == node.getType()):
            waiting += [part.getChild(k) for k in reversed(range(part.getNumChildren()))]
        else:
            yield part


def _as_number(value: Basic) -> Expr:
    return value if isinstance(value, Expr) else arithmetic.conditional([(sympy.S.One, value)], sympy.S.Zero)


def _as_condition(value: Basic) -> Boolean:
    return arithmetic.compare(value, "!=", sympy.S.Zero, _NOWHERE) if isinstance(value, Expr) else value
