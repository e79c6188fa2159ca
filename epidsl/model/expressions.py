"""The SymPy nodes that a Model's expressions are made of, beside SymPy's own.

A declared name is `symbol(name)`: real, and nothing more, so that SymPy assumes no sign on its own.
Numbers are exact rationals. Conditionals are `Piecewise`, and the language's functions are SymPy's
(`Abs`, `Min`, `Max`, `floor`, `ceiling`, `Mod`, ...).
"""

from typing import Any

import sympy
from sympy import Expr, Symbol


def symbol(name: str) -> Symbol:
    return Symbol(name, real=True)


TIME = symbol("t")


class Index(Symbol):
    """A free or summed subscript. Its value is a position in its dimension, counted from 0."""

    def __new__(cls, name: str, **_: Any) -> "Index":
        return super().__new__(cls, name, integer=True)


class Computed(Symbol):
    """A quantity that the analysis supplies to a claim. It differs from a declared name spelled alike."""

    def __new__(cls, name: str, **_: Any) -> "Computed":
        return super().__new__(cls, name, real=True)


R0 = Computed("R0")


def coordinate(equilibrium: str, name: str) -> Computed:
    """`dfe.S` or `endemic.S`: a compartment, or a `let`, at an equilibrium."""
    return Computed(f"{equilibrium}.{name}")


class Element(sympy.Function):
    """`S[a + 1, young]`: an array's symbol, then subscripts, each an Integer or an Index plus an Integer."""

    is_real = True

    @property
    def base(self) -> Symbol:
        return self.args[0]

    @property
    def subscripts(self) -> tuple[Expr, ...]:
        return self.args[1:]

    def _eval_evalf(self, prec: int) -> None:
        return None


class Total(Expr):
    """`sum(body for index in dimension)`, where the index runs over `range(start, stop)`."""

    is_commutative = True
    is_real = True

    def __new__(cls, body: Expr, index: Index, start: int, stop: int) -> "Total":
        return Expr.__new__(cls, sympy.sympify(body, strict=True), index, *map(sympy.Integer, (start, stop)))

    @property
    def body(self) -> Expr:
        return self.args[0]

    @property
    def index(self) -> Index:
        return self.args[1]

    @property
    def positions(self) -> range:
        return range(int(self.args[2]), int(self.args[3]))

    @property
    def free_symbols(self) -> set[Symbol]:
        return self.body.free_symbols - {self.index}


class Interpolated(sympy.Function):
    """`Interpolated(k, t)`: `Model.tables[k]`, linear between its rows and constant beyond them."""

    is_real = True

    @property
    def table(self) -> int:
        return int(self.args[0])

    def _eval_evalf(self, prec: int) -> None:
        return None


def name_of(place: Expr) -> str:
    """The declared name of a Symbol or an Element."""
    return (place.base if isinstance(place, Element) else place).name
