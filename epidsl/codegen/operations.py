"""The operations of generated code that SymPy lacks, or would rewrite. Each prints as a call to its name."""

from typing import Any

import sympy
from sympy import Expr


class Operation(sympy.Function):
    """Its derivative is zero unless `gradient.py` says otherwise."""

    is_number = False

    def _eval_evalf(self, prec: int) -> None:
        return None


def _operation(name: str) -> Any:
    return type(name, (Operation,), {})


# A condition is 1 or 0.
below = _operation("below")
at_most = _operation("at_most")
floor_of_ratio = _operation("floor_of_ratio")
minimum = _operation("minimum")
maximum = _operation("maximum")
magnitude = _operation("magnitude")

# (base, exponent, the base with its compartments raised to zero)
amount_power = _operation("amount_power")
amount_power_slope = _operation("amount_power_slope")

# (table, t)
table_value = _operation("table_value")
table_slope = _operation("table_slope")
next_row = _operation("next_row")
TABLE_OPERATIONS = (table_value, table_slope, next_row)

next_once = _operation("next_once")
next_repeat = _operation("next_repeat")
next_zero = _operation("next_zero")
next_quarter_turn = _operation("next_quarter_turn")


class choose(Operation):
    """`choose(condition, a, b)`."""

    @classmethod
    def eval(cls, condition: Expr, a: Expr, b: Expr) -> Expr | None:
        if condition.is_Number:
            return b if condition.is_zero else a
        return a if a == b else None


SMOOTH_FUNCTIONS = (sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.tan, sympy.tanh)
