"""What an analysis finds. A formula is a SymPy expression; what could not be found is None."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from sympy import Expr, ImmutableMatrix

from epidsl.analysis.message import Message
from epidsl.model.model import Flow, Model

Verdict = Literal["proved", "confirmed", "refuted", "supported", "undecided"]
Kind = Literal["disease-free", "endemic"]
Rows = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Population:
    """`total` is the sum of `members`, and `change` its derivative.

    The total never exceeds the larger of its initial value and `bound`; a conserved one has no bound.
    """

    total: Expr
    members: tuple[str, ...]
    change: Expr
    bound: Expr | None
    bound_value: float | None


@dataclass(frozen=True)
class Route:
    """The part of R0 that a case causes while in one compartment."""

    compartment: str
    formula: Expr | None
    value: float | None


@dataclass(frozen=True)
class Reproduction:
    """`formula` reads parameters alone where it can. `brief`, `F`, `V` and the routes may read `dfe.S`."""

    value: float | None = None
    formula: Expr | None = None
    brief: Expr | None = None
    F: ImmutableMatrix | None = None
    V: ImmutableMatrix | None = None
    F_values: Rows | None = None
    V_values: Rows | None = None
    routes: tuple[Route, ...] = ()


@dataclass(frozen=True)
class Root:
    """`unknown` is a positive root of the polynomial with these coefficients, highest power first.

    `meaning` is what the unknown stands for where it is not a compartment.
    """

    unknown: Expr
    coefficients: tuple[Expr, ...]
    meaning: Expr | None = None


@dataclass(frozen=True)
class EndemicForm:
    """A kind of state with infection, for any values. `brief` may read `R0` and the root's unknown."""

    formula: Mapping[str, Expr | None]
    brief: Mapping[str, Expr]
    root: Root | None = None


@dataclass(frozen=True)
class Quantity:
    formula: Expr | None
    value: float | None


@dataclass(frozen=True)
class Factor:
    """λⁿ + a₁λⁿ⁻¹ + ... + aₙ, a factor of the characteristic polynomial.

    Its roots are stable iff every coefficient and every condition is positive. A condition's formula is a
    Hurwitz determinant in the symbols a1, ..., an.
    """

    coefficients: tuple[Quantity, ...]
    conditions: tuple[Quantity, ...]


@dataclass(frozen=True)
class Invasion:
    """The reproduction number of absent infected classes, at a state in which others persist."""

    compartments: tuple[str, ...]
    formula: Expr | None
    value: float | None


@dataclass(frozen=True)
class Equilibrium:
    """`neutral` eigenvalues are zero because of a family, a conserved total or a counter."""

    kind: Kind
    state: Mapping[str, float | None]
    formula: Mapping[str, Expr | None]
    eigenvalues: tuple[complex, ...] | None = None
    stability: Literal["stable", "unstable", "marginal"] | None = None
    neutral: int = 0
    form: EndemicForm | None = None
    jacobian: ImmutableMatrix | None = None
    jacobian_values: Rows | None = None
    characteristic: tuple[Factor, ...] = ()
    invasions: tuple[Invasion, ...] = ()


@dataclass(frozen=True)
class Bifurcation:
    """At R0 = 1. It is backward exactly where `condition` holds; `always` if the values do not matter."""

    direction: Literal["forward", "backward"] | None = None
    condition: Expr | None = None
    always: bool = False


@dataclass(frozen=True)
class Judgement:
    """A verdict on a claim or a theorem, and the argument for it in `by`.

    `actual` is the right number or formula. `counterexample` gives every independent parameter exactly.
    """

    statement: Message
    verdict: Verdict
    by: Message
    label: str = ""
    scenario: str | None = None
    actual: Expr | float | None = None
    counterexample: Mapping[str, Expr] | None = None


@dataclass(frozen=True)
class Analysis:
    """`model` holds the values that were analysed. `sensitivity` is the elasticity of R0."""

    model: Model = field(repr=False)
    scenario: str
    states: tuple[str, ...]
    infected: tuple[str, ...]
    values: Mapping[str, float | None]
    r0: Reproduction
    equilibria: tuple[Equilibrium, ...]
    sensitivity: Mapping[str, float | None]
    thresholds: Mapping[str, float | None]
    bifurcation: Bifurcation
    theorems: tuple[Judgement, ...]
    notes: tuple[Message, ...]
    equations: Mapping[str, Expr] = field(default_factory=dict, repr=False)
    definitions: Mapping[str, Expr] = field(default_factory=dict, repr=False)
    flows: tuple[Flow, ...] = field(default=(), repr=False)
    new_infections: tuple[Flow, ...] = field(default=(), repr=False)
    populations: tuple[Population, ...] = field(default=(), repr=False)
    endemic_forms: tuple[EndemicForm, ...] = field(default=(), repr=False)
    jacobian: ImmutableMatrix | None = field(default=None, repr=False)
    threshold_formulas: Mapping[str, Expr] = field(default_factory=dict, repr=False)

    def _repr_html_(self) -> str:
        from epidsl.report.notebook import analysis_html

        return analysis_html(self)
