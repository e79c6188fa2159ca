"""The language's functions of numbers."""

from collections.abc import Callable
from typing import NamedTuple

import sympy
from sympy import Expr

from epidsl.language import limits


class Function(NamedTuple):
    build: Callable[..., Expr]
    fewest: int = 1
    most: int = 1


FUNCTIONS = {
    "exp": Function(sympy.exp),
    "log": Function(sympy.log),
    "sqrt": Function(sympy.sqrt),
    "sin": Function(sympy.sin),
    "cos": Function(sympy.cos),
    "tan": Function(sympy.tan),
    "tanh": Function(sympy.tanh),
    "abs": Function(sympy.Abs),
    "min": Function(sympy.Min, 2, limits.ARGUMENTS),
    "max": Function(sympy.Max, 2, limits.ARGUMENTS),
    "floor": Function(sympy.floor),
    "ceil": Function(sympy.ceiling),
    "mod": Function(sympy.Mod, 2, 2),
}
