"""An equation as the gains and losses that its author would name."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy
from sympy import Expr

from epidsl.model.evaluate import evaluate
from epidsl.model.expressions import Element, symbol
from epidsl.model.inline import Inliner
from epidsl.model.model import Loop, Model

MOST_TERMS = 2000
Monomials = dict[Expr, Expr]


@dataclass(frozen=True)
class Term:
    """`sign * rate`, where the rate is meant to be positive."""

    sign: int
    rate: Expr


class TermSplitter:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.inline = Inliner(model.lets)
        self.states = {symbol(compartment.name) for compartment in model.compartments}
        self.shares = {symbol(p.name) for p in model.parameters if p.domain.low >= 0 and p.domain.high <= 1}
        self.varying = set(self.states)
        for let in model.lets:
            if let.value.free_symbols & self.varying:
                self.varying.add(symbol(let.name))
        # As a term of its own, `let dI = b*S*I - g*I` is a gain and a loss.
        self.net_rates: dict[Expr, Expr] = {
            symbol(let.name): let.value
            for let in model.lets
            if not let.loops
            and self.reads_state(let.value)
            and len({part.could_extract_minus_sign() for part in sympy.Add.make_args(let.value)}) == 2
        }

    def reads_state(self, expression: Expr) -> bool:
        return not self.varying.isdisjoint(expression.free_symbols)

    def terms(self, expression: Expr, loops: tuple[Loop, ...]) -> Iterator[Term]:
        """Sums are multiplied out, but for those that stand for one quantity: `1 - q`, `N - I - R`."""
        for term in sympy.Add.make_args(expression):
            number, product = term.as_coeff_Mul()
            factors = list(sympy.Mul.make_args(product))
            if number == 0:
                continue
            if product in self.net_rates:
                yield from self.terms(number * self.net_rates[product], loops)
                continue
            sign = -1 if number.is_extended_negative else 1
            sums = [k for k, factor in enumerate(factors) if factor.is_Add]
            small = math.prod(len(factors[k].args) for k in sums) <= MOST_TERMS
            turned = sign * math.prod(self._sign(factors[k], loops) for k in sums)
            opened = next((k for k in sums if small and not self._is_one_quantity(factors, k, turned)), None)
            if opened is None:
                rate = (self._sign(f, loops) * f if f.is_Add else f for f in factors)
                yield Term(turned, sympy.Mul(sign * number, *rate))
                continue
            for part in factors[opened].args:
                yield from self.terms(
                    sympy.Mul(number, *factors[:opened], part, *factors[opened + 1 :]), loops
                )

    def monomials(self, expression: Expr) -> Monomials:
        """Each product of the expression, with `let`s and sums multiplied out, and its coefficient."""
        total = sympy.Add(*multiplied_out(self.inline(expression)))
        return {product: number for product, number in total.as_coefficients_dict().items() if number != 0}

    def _sign(self, total: Expr, loops: tuple[Loop, ...]) -> int:
        """Which way round a sum is positive: at the declared parameters, in a nearly empty population."""
        if len({part.could_extract_minus_sign() for part in total.args}) == 1:
            return -1 if total.args[0].could_extract_minus_sign() else 1
        few = {c.name: np.full(c.shape, 1e-6) for c in self.model.compartments}
        value = np.sum(evaluate(self.model, total, few, loops))
        if np.isfinite(value) and value != 0:
            return int(np.sign(value))
        return -1 if min(total.args, key=sympy.count_ops).could_extract_minus_sign() else 1

    def _is_one_quantity(self, factors: list[Expr], position: int, sign: int) -> bool:
        total = factors[position]
        if len({part.could_extract_minus_sign() for part in total.args}) == 1:
            return False
        fixed = [part for part in total.args if not self.reads_state(part)]
        varying = [part for part in total.args if self.reads_state(part)]
        if not varying:
            return any(part.is_Number for part in fixed)
        if not fixed:
            return False
        empty = {
            place: 0 for place in self.inline(total).atoms(sympy.Symbol, Element) if self._is_state(place)
        }
        if self.inline(total).xreplace(empty) == 0:
            return True  # 1 - exp(-a*I)
        others = factors[:position] + factors[position + 1 :]
        return sign > 0 and any(map(self.reads_state, others)) and all(map(self._is_head_count, varying))

    def _is_state(self, place: Expr) -> bool:
        return (place.base if isinstance(place, Element) else place) in self.states

    def _is_share(self, factor: Expr) -> bool:
        return factor in self.shares or (factor.is_Add and any(part.is_Number for part in factor.args))

    def _is_head_count(self, part: Expr) -> bool:
        """`I`, `I/N` or `(1 - q)*I`, with either sign."""
        factors = sympy.Mul.make_args(part.as_coeff_Mul()[1].as_numer_denom()[0])
        people = sympy.Mul(*(f for f in factors if self.reads_state(f) or not self._is_share(f)))
        return all(isinstance(one, sympy.Symbol | Element) for one in sympy.Add.make_args(people))


def multiplied_out(expression: Expr) -> list[Expr]:
    """Unlike SymPy's `expand`, this leaves denominators and the insides of functions as they are."""
    if expression.is_Add:
        return [product for term in expression.args for product in multiplied_out(term)]
    if not expression.is_Mul:
        return [expression]
    products = [sympy.S.One]
    for factor in expression.args:
        parts = multiplied_out(factor)
        if len(products) * len(parts) > MOST_TERMS:
            return [expression]
        products = [product * part for product in products for part in parts]
    return products
