"""A model made ready for analysis: what every later step shares."""

from functools import cached_property

import numpy as np
import sympy
from sympy import Expr

from epidsl.analysis.budget import Budget, OutOfReach
from epidsl.analysis.equations import Equations, equations_of
from epidsl.analysis.message import Message
from epidsl.analysis.network import Network, is_derived, names_read, typical_value
from epidsl.analysis.numeric.dynamics import Dynamics, Given
from epidsl.analysis.numeric.search import infected_faces
from epidsl.analysis.split import find_split
from epidsl.model.arrays import exact
from epidsl.model.expressions import TIME, Element, symbol
from epidsl.model.flatten import flatten
from epidsl.model.model import Model
from epidsl.model.operations import Array

MOST_STATES = 24
"""Larger models get numbers only."""

_MOST_PARAMETERS = 300


class Subject:
    """`model` has its strata written out if it is small. `missing` parameters get stand-in values."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self.budget = budget
        self.is_small = (
            len(model.states) <= MOST_STATES and sum(p.size for p in model.parameters) <= _MOST_PARAMETERS
        )
        by_element = any(isinstance(place, Element) for place in model.infected or ())
        self.model = flatten(model) if self.is_small or by_element else model
        self.network = Network(self.model)
        self.split = find_split(self.network)
        self.dynamics = Dynamics(self.split)
        self.independent = [p for p in self.model.parameters if not is_derived(p)]
        rates = [flow.rate for flow in self.network.flows]
        read = names_read(self.model, rates)
        self.is_autonomous = TIME.name not in read and not model.events
        generator = np.random.default_rng(1)
        self.stand_ins: Given = {
            p.name: np.where(np.isnan(value), np.round(typical_value(p, generator), 3), value)
            for p in self.independent
            if np.isnan(value := self.network.values[p.name]).any()
        }
        self.missing = tuple(self.stand_ins)

    @cached_property
    def _equations(self) -> Equations | OutOfReach:
        if not self.is_small:
            return OutOfReach(
                Message("formulas are derived for up to {count} compartments", count=MOST_STATES)
            )

        def build() -> Equations:
            equations = equations_of(self.split)
            equations.jacobian  # noqa: B018 - differentiate now, under the budget
            return equations

        try:
            return self.budget.run(build)
        except OutOfReach as failure:
            return failure

    @property
    def why_no_equations(self) -> Message:
        assert isinstance(self._equations, OutOfReach)
        return self._equations.reason

    @property
    def has_equations(self) -> bool:
        return not isinstance(self._equations, OutOfReach)

    @property
    def equations(self) -> Equations:
        if isinstance(self._equations, OutOfReach):
            raise OutOfReach(self._equations.reason)
        return self._equations

    @cached_property
    def faces(self) -> list[Array]:
        return infected_faces(self.dynamics)

    @cached_property
    def conservation_laws(self) -> Array:
        return self.dynamics.conservation_laws(self.stand_ins)

    @cached_property
    def values(self) -> dict[Expr, Expr]:
        """The exact value of each independent scalar parameter."""
        return {
            symbol(p.name): exact(self.stand_ins[p.name])
            if p.name in self.stand_ins
            else sympy.sympify(p.value, strict=True)
            for p in self.independent
            if not p.loops
        }
