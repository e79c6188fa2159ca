"""What a claim says.

Its expressions read parameters, `let`s that read no compartment, `R0`, and coordinates such as `dfe.S`.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from sympy import Expr, Rational

from epidsl.model.diagnostics import Span

Relation = Literal["==", "!=", "<", "<=", ">", ">="]


@dataclass(frozen=True)
class Comparison:
    left: Expr
    relation: Relation
    right: Expr


@dataclass(frozen=True)
class Printed:
    """`left ~ 4163.20`: within `unit`, one unit of the last printed digit, of `value`."""

    left: Expr
    value: Rational
    unit: Rational


@dataclass(frozen=True)
class Property:
    kind: Literal["stable", "unstable", "exists", "unique"]
    equilibrium: Literal["dfe", "endemic"]


@dataclass(frozen=True)
class Not:
    operand: Statement


@dataclass(frozen=True)
class Compound:
    """`left and right`, `left or right`, `left if right` or `left iff right`."""

    left: Statement
    connective: Literal["and", "or", "if", "iff"]
    right: Statement


Statement = Comparison | Printed | Property | Not | Compound


@dataclass(frozen=True)
class Claim:
    """A statement about one scenario, or, where `scenario` is None, about all admissible values."""

    label: str
    statement: Statement
    scenario: str | None = None
    text: str = field(default="", compare=False)
    span: Span = field(default=Span(), compare=False)
