"""From SymPy expressions to Ratios, and back.

What is not rational, such as `exp(-mu*tau)`, becomes a variable of its own with the range that it is known
to have. Forgetting how it depends on the others only widens what a proof covers.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import flint
import sympy
from sympy import Basic, Expr

from epidsl.analysis.algebra.polynomials import Poly, factors
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.region import Region, Unsettled
from epidsl.analysis.budget import too_large
from epidsl.model.expressions import Computed
from epidsl.model.model import Domain

POSITIVE = Domain()
SHARE = Domain(sympy.S.Zero, sympy.S.One)
REAL = Domain(sympy.S.NegativeInfinity, sympy.S.Infinity)

_SIGNS_OF = {"<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}
_LARGEST_ROOT = 4


def satisfies(sign: int, relation: str) -> bool:
    return sign in _SIGNS_OF[relation]


@dataclass(frozen=True)
class Scope:
    """Where an expression is read, and what some of its symbols stand for there."""

    region: Region
    lookup: Callable[[Expr], Ratio | None]


class Field:
    """A symbol that `domains` does not name is positive. `spare` is the room for those and for atoms."""

    def __init__(self, domains: Mapping[Expr, Domain], spare: int) -> None:
        self.context = flint.fmpz_mpoly_ctx.get(("x", len(domains) + spare), "lex")
        self.meanings: list[Expr] = []
        self.ranges: list[Domain] = []
        self.whole = Region({}, {})
        self._numbers: dict[Expr, int] = {}
        self._converted: dict[Basic, Ratio] = {}
        for name, domain in domains.items():
            self.variable(name, domain)

    def constant(self, number: Expr | int) -> Ratio:
        number = sympy.Rational(number)
        return Ratio(self.context.constant(int(number.p)), self.context.constant(int(number.q)))

    def generator(self, variable: int) -> Ratio:
        return Ratio(self.context.gen(variable))

    def variable(self, meaning: Expr, domain: Domain = POSITIVE) -> int:
        if meaning not in self._numbers:
            number = len(self.meanings)
            if number == self.context.nvars():
                raise too_large()
            if domain != POSITIVE:
                self.whole.domains[number] = self._onto(domain, self.generator(number))
            self.ranges.append(domain)
            self.meanings.append(meaning)
            self._numbers[meaning] = number
        return self._numbers[meaning]

    def reading(self, symbols: Iterable[Expr]) -> set[int]:
        """The variables that are not one of these symbols but depend on one."""
        names = set(symbols)
        return {
            k
            for k, meaning in enumerate(self.meanings)
            if meaning not in names and meaning.free_symbols & names
        }

    def convert(self, expression: Basic, scope: Scope | None = None) -> Ratio:
        """In a scope, `max`, `abs` and conditionals take the branch that holds there, or are Unsettled."""
        if scope is not None:
            return self._convert(expression, scope)
        if expression not in self._converted:
            self._converted[expression] = self._convert(expression, None)
        return self._converted[expression]

    def expanded(self, poly: Poly) -> Expr:
        products = (
            sympy.Mul(
                int(number), *(m ** int(e) for m, e in zip(self.meanings, exponents, strict=False) if e)
            )
            for exponents, number in poly.terms()
        )
        return sympy.Add(*products)

    def factored(self, ratio: Ratio) -> Expr:
        def product(poly: Poly) -> Expr:
            constant, found = factors(poly)
            return sympy.Mul(constant, *(self.expanded(factor) ** exponent for factor, exponent in found))

        return product(ratio.top) / product(ratio.bottom)

    def _onto(self, domain: Domain, u: Ratio) -> Ratio:
        """A map from the positive reals onto the inside of the domain."""
        low, high = (self.constant(end) if end.is_Rational else None for end in (domain.low, domain.high))
        if low is not None:
            return low + u if high is None else (low + high * u) / (u + 1)
        return u - u**-1 if high is None else high - u

    def _convert(self, expression: Basic, scope: Scope | None) -> Ratio:
        if expression.is_Rational:
            return self.constant(expression)
        if scope is not None and expression.is_Symbol and (known := scope.lookup(expression)) is not None:
            return known
        if expression.is_Symbol or expression is sympy.pi:
            return self.generator(self.variable(expression))
        if expression in (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I):
            raise ZeroDivisionError
        if expression.is_Add:
            return sum((self.convert(term, scope) for term in expression.args), self.constant(0))
        if expression.is_Mul:
            product = self.constant(1)
            for factor in expression.args:
                product *= self.convert(factor, scope)
            return product
        if expression.is_Pow:
            return self._power(expression.base, expression.exp, scope)
        if isinstance(expression, sympy.exp) or expression is sympy.E:
            return self._exponential(expression.as_base_exp()[1])
        if scope is not None and (branch := self._branch(expression, scope)) is not None:
            return self.convert(branch, scope)
        with suppress(Unsettled):
            if (
                not expression.has(Computed)
                and (branch := self._branch(expression, Scope(self.whole, lambda _: None))) is not None
            ):
                return self.convert(branch)
        return self._atom(expression, POSITIVE if self._is_positive(expression) else REAL)

    def _atom(self, meaning: Expr, domain: Domain) -> Ratio:
        return self.generator(self.variable(meaning, domain))

    def _sign(self, expression: Expr) -> int | None:
        return None if expression.has(Computed) else self.whole.sign(self.convert(expression))

    def _is_positive(self, call: Expr) -> bool:
        if isinstance(call, sympy.Max):
            return any(self._sign(argument) == 1 for argument in call.args)
        if isinstance(call, sympy.Min | sympy.tanh):
            return all(self._sign(argument) == 1 for argument in call.args)
        if isinstance(call, sympy.Piecewise):
            return all(self._sign(value) == 1 for value, _ in call.args)
        if isinstance(call, sympy.Abs):
            return bool(self._sign(call.args[0]))
        return isinstance(call, sympy.log) and self._sign(call.args[0] - 1) == 1

    def _exponential(self, exponent: Expr) -> Ratio:
        product = self.constant(1)
        for term in sympy.Add.make_args(sympy.expand_mul(exponent)):
            number, rest = term.as_coeff_Mul()
            if abs(number.p) > _LARGEST_ROOT:
                number, rest = sympy.sign(number), rest * abs(number)
            rest /= number.q
            decay = sympy.exp(-rest, evaluate=False)
            product *= self._atom(decay, SHARE if self._sign(rest) == 1 else POSITIVE) ** -int(number.p)
        return product

    def _power(self, base: Expr, exponent: Expr, scope: Scope | None) -> Ratio:
        if exponent.is_Integer:
            return self.convert(base, scope) ** int(exponent)
        if exponent.is_Rational and exponent.q <= _LARGEST_ROOT:
            return self.root(
                self.convert(base, scope), int(exponent.q), scope.region if scope else None
            ) ** int(exponent.p)
        if base == 0 and self._sign(exponent) == 1:
            return self.constant(0)
        return self._atom(sympy.Pow(base, exponent), POSITIVE if self._sign(base) == 1 else REAL)

    def root(self, radicand: Ratio, index: int, region: Region | None = None) -> Ratio:
        """Positive factors get a root each, so that sqrt(a*b) and sqrt(a)*sqrt(b) are one Ratio."""
        result = self.constant(1)
        if not radicand:
            return radicand
        mixed = [self.context.constant(1)] * 2
        for side, poly in enumerate((radicand.top, radicand.bottom)):
            constant, found = factors(poly)
            mixed[side] *= 1 if constant > 0 else -1
            primes = sympy.factorint(abs(constant), limit=1000)
            for factor, exponent in [
                *found,
                *((self.context.constant(int(p)), e) for p, e in primes.items()),
            ]:
                if sign := self.whole.sign(factor):
                    mixed[side] *= sign**exponent
                    whole, part = divmod(-exponent if side else exponent, index)
                    result *= Ratio(factor * sign) ** whole
                    result *= self._root_atom(factor * sign, index, POSITIVE) ** part if part else 1
                else:
                    mixed[side] *= factor**exponent
        rest = Ratio(*mixed)
        if rest == self.constant(1):
            return result
        if rest.bottom.is_one() or region is not None:
            bottom = rest.bottom * (region.decide(rest.bottom) if region else 1)
            return result * self._root_atom((rest * Ratio(bottom) ** index).top, index, REAL) / Ratio(bottom)
        return result * self._atom(sympy.Pow(self.factored(rest), sympy.Rational(1, index)), REAL)

    def _root_atom(self, radicand: Poly, index: int, domain: Domain) -> Ratio:
        meaning = sympy.Pow(self.expanded(radicand), sympy.Rational(1, index), evaluate=False)
        variable = self.variable(meaning, domain)
        self.whole.roots[variable] = (index, radicand)
        return self.generator(variable)

    def _branch(self, call: Expr, scope: Scope) -> Expr | None:
        if isinstance(call, sympy.Max | sympy.Min):
            best, *others = call.args
            for other in others:
                if scope.region.decide(self.convert(other - best, scope)) == (
                    1 if isinstance(call, sympy.Max) else -1
                ):
                    best = other
            return best
        if isinstance(call, sympy.Abs):
            return scope.region.decide(self.convert(call.args[0], scope)) * call.args[0]
        if isinstance(call, sympy.sign):
            return sympy.Integer(scope.region.decide(self.convert(call.args[0], scope)))
        if isinstance(call, sympy.Piecewise):
            return next((value for value, condition in call.args if self._holds(condition, scope)), sympy.nan)
        return None

    def _holds(self, condition: Basic, scope: Scope) -> bool:
        if isinstance(condition, sympy.Rel):
            return satisfies(
                scope.region.decide(self.convert(condition.lhs - condition.rhs, scope)), condition.rel_op
            )
        truths = (self._holds(part, scope) for part in condition.args)
        return bool(condition.func(*truths) if condition.args else condition)
