"""The frozen Model that every pass starts from.

Names are in their ASCII spelling. Strata stay as loops, so a Model's size does not grow with the number
of groups; `flatten` writes them out. Spans take no part in equality.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr
from sympy.logic.boolalg import Boolean

from epidsl.errors import InputError
from epidsl.model.claims import Claim
from epidsl.model.diagnostics import Diagnostic, Source, Span
from epidsl.model.expressions import Index

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_SCENARIO = "default"


@dataclass(frozen=True, kw_only=True)
class Located:
    span: Span = field(default=Span(), compare=False, repr=False)


@dataclass(frozen=True)
class Dimension(Located):
    """`index age = young, old`. A range such as `1..100` has the elements "1" to "100"."""

    name: str
    elements: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.elements)


@dataclass(frozen=True)
class Loop:
    """A free index and the positions, `range(start, stop)`, at which every subscript on it is in range."""

    index: Index
    dimension: Dimension
    start: int
    stop: int

    @property
    def positions(self) -> range:
        return range(self.start, self.stop)


@dataclass(frozen=True)
class Numbers:
    """A whole array of plain numbers in row-major order: a million of them must not be SymPy objects."""

    buffer: bytes = field(repr=False)
    file: str | None = None

    @property
    def array(self) -> NDArray[np.float64]:
        return np.frombuffer(self.buffer, dtype=np.float64)


Value: TypeAlias = Expr | tuple[Expr, ...] | Numbers
"""One expression for every element, which may read the loops' indices, or each element's, row-major."""


@dataclass(frozen=True)
class Assignment(Located):
    """`target = value` at each position of `loops`. An array's target is always an Element.

    In events the value is always one expression.
    """

    target: Expr
    value: Value
    loops: tuple[Loop, ...] = ()


@dataclass(frozen=True)
class Declaration(Located):
    """A name, with one loop over the whole of each of its dimensions."""

    name: str
    loops: tuple[Loop, ...] = field(default=(), kw_only=True)
    description: str = field(default="", kw_only=True)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(loop.dimension) for loop in self.loops)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def element_names(self) -> list[str]:
        """`S[young]` or `C[young,old]` for each element, row-major; a scalar's own name."""
        if not self.loops:
            return [self.name]
        combinations = itertools.product(*(loop.dimension.elements for loop in self.loops))
        return [f"{self.name}[{','.join(elements)}]" for elements in combinations]


@dataclass(frozen=True)
class Compartment(Declaration):
    """`value` is the initial state. It reads parameters, and `let`s that read nothing else."""

    value: Value = sympy.S.Zero


@dataclass(frozen=True)
class Domain:
    """The closed interval of values that a parameter may take. Claims leave out the zero of [0, inf]."""

    low: Expr = sympy.S.Zero
    high: Expr = sympy.S.Infinity


@dataclass(frozen=True)
class Parameter(Declaration):
    """`value` reads other parameters, and `let`s that read nothing else. None leaves it symbolic."""

    value: Value | None = None
    domain: Domain = Domain()


@dataclass(frozen=True)
class Let(Declaration):
    value: Expr = sympy.S.Zero


@dataclass(frozen=True)
class Flow(Located):
    """The total rate from a compartment, or from outside, into another, or out.

    A line with several sources is one Flow for each. `marked` is for `=>`, `per_head` for `@`.
    """

    source: Expr | None
    target: Expr | None
    rate: Expr
    loops: tuple[Loop, ...] = ()
    marked: bool = False
    per_head: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class Equation(Located):
    """`target' = rate`. `term_spans` pairs the terms, as written, with their places."""

    target: Expr
    rate: Expr
    loops: tuple[Loop, ...] = ()
    term_spans: tuple[tuple[Expr, Span], ...] = field(default=(), compare=False, repr=False)


@dataclass(frozen=True)
class At:
    time: Expr


@dataclass(frozen=True)
class Every:
    """`first` is None where no `from` is written: the start time plus one period."""

    period: Expr
    first: Expr | None = None


@dataclass(frozen=True)
class When:
    condition: Boolean


@dataclass(frozen=True)
class Event(Located):
    """Assignments to compartments and parameters. With `loops`, one event for each position."""

    trigger: At | Every | When
    assignments: tuple[Assignment, ...]
    loops: tuple[Loop, ...] = ()


@dataclass(frozen=True)
class Table:
    """A column that `interpolate` follows, at increasing times."""

    file: str
    column: str
    times: tuple[float, ...] = field(repr=False)
    values: tuple[float, ...] = field(repr=False)


@dataclass(frozen=True)
class Scenario(Located):
    name: str
    overrides: tuple[Assignment, ...] = ()
    description: str = ""


@dataclass(frozen=True)
class TimeSpan:
    start: sympy.Rational = sympy.S.Zero
    end: sympy.Rational = field(default_factory=lambda: sympy.Integer(100))
    unit: str = ""


@dataclass(frozen=True)
class Model:
    """A resolved `.epi` file.

    Compartments and parameters are in the order declared, and each `let` follows those that it reads.
    `infected` holds Symbols (all of an array) and Elements, or is None where it is to be inferred.
    `scenarios` leaves out `default`. `data_files` are the files that the text refers to.
    """

    name: str
    compartments: tuple[Compartment, ...]
    parameters: tuple[Parameter, ...] = ()
    lets: tuple[Let, ...] = ()
    flows: tuple[Flow, ...] = ()
    equations: tuple[Equation, ...] = ()
    events: tuple[Event, ...] = ()
    infected: tuple[Expr, ...] | None = None
    dimensions: tuple[Dimension, ...] = ()
    tables: tuple[Table, ...] = ()
    scenarios: tuple[Scenario, ...] = ()
    claims: tuple[Claim, ...] = ()
    title: str = ""
    time: TimeSpan = TimeSpan()
    source: Source = field(default=Source(), compare=False, repr=False)
    data_files: tuple[Path, ...] = field(default=(), compare=False, repr=False)
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False, repr=False)

    @cached_property
    def declarations(self) -> dict[str, Compartment | Parameter | Let]:
        declared: tuple[Compartment | Parameter | Let, ...] = (
            *self.compartments,
            *self.parameters,
            *self.lets,
        )
        return {declaration.name: declaration for declaration in declared}

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The name of each entry of the state vector: compartments in order, each row-major."""
        return tuple(name for compartment in self.compartments for name in compartment.element_names())

    @property
    def scenario_names(self) -> tuple[str, ...]:
        return (DEFAULT_SCENARIO, *(scenario.name for scenario in self.scenarios))

    def plot(
        self, figure: str = "trajectories", scenario: str | Sequence[str] = DEFAULT_SCENARIO, **options: Any
    ) -> Figure:
        """`epidsl.plot` of this model."""
        from epidsl.report.figures.gallery import plot

        return plot(self, figure, scenario, **options)

    def _repr_html_(self) -> str:
        from epidsl.report.notebook import model_html

        return model_html(self)


def require_model(model: object) -> None:
    """For the public functions, which are easily given a path in place of what `load` makes of it."""
    if not isinstance(model, Model):
        raise InputError(f"this needs a Model, as from epidsl.load(path), not {type(model).__name__}")
