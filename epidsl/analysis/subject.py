"""A model made ready for analysis: what every later step shares."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy
from sympy import Expr

from epidsl.analysis.budget import Budget, OutOfReach
from epidsl.analysis.equations import Equations, equations_of
from epidsl.analysis.message import Message
from epidsl.analysis.network import Network, is_derived, names_read, typical_value
from epidsl.analysis.numeric.dynamics import Dynamics, Given
from epidsl.analysis.numeric.reproduction import generation_at
from epidsl.analysis.numeric.search import infected_faces
from epidsl.analysis.numeric.settle import disease_free_state
from epidsl.analysis.split import Split, find_split
from epidsl.model.arrays import exact
from epidsl.model.expressions import TIME, Element, symbol
from epidsl.model.flatten import flatten
from epidsl.model.model import Model
from epidsl.model.operations import Array

MOST_STATES = 24
"""Larger models get numbers only."""

_MOST_PARAMETERS = 300
_DRAWS = 12


class Subject:
    """`model` has its strata written out if it is small. `missing` parameters get stand-in values."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self.budget = budget
        self.is_small = (
            len(model.states) <= MOST_STATES and sum(p.size for p in model.parameters) <= _MOST_PARAMETERS
        )
        by_element = any(isinstance(place, Element) for place in model.infected or ())
        self.split = _populated(find_split(Network(flatten(model) if self.is_small or by_element else model)))
        self.network, self.model = self.split.network, self.split.network.model
        self.dynamics = Dynamics(self.split)
        self.independent = [p for p in self.model.parameters if not is_derived(p)]
        read = names_read(self.model, [flow.rate for flow in self.network.flows])
        self.is_autonomous = TIME.name not in read and not model.events
        self.missing = tuple(p.name for p in self.independent if np.isnan(self.network.values[p.name]).any())
        self.stand_ins = max(map(self._drawn, range(_DRAWS)), key=self._fitness) if self.missing else {}

    def _drawn(self, seed: int) -> Given:
        generator, values = np.random.default_rng(seed), self.network.values
        missing = (p for p in self.independent if p.name in self.missing)
        return {
            p.name: np.where(
                np.isnan(values[p.name]), np.round(typical_value(p, generator, 0.02, 0.6), 3), values[p.name]
            )
            for p in missing
        }

    def _fitness(self, given: Given) -> tuple[int, bool]:
        """Stand-ins should give what a paper assumes: no population dies out, and R0 is defined."""
        state = disease_free_state(self.dynamics, given)
        return int((state > 0).sum()), bool(
            self.split.new and generation_at(self.dynamics, state, given).number > 0
        )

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


def _populated(split: Split) -> Split:
    """With no initial value at all, nobody is there to infect, so each susceptible class starts at 1."""
    network = split.network
    compartments = network.model.compartments
    if not split.new or any(c.value != 0 for c in compartments):
        return split
    drawn_on = (network.reads[k] if (source := network.sources[k]) is None else {source} for k in split.new)
    susceptible = set().union(*drawn_on) - split.compartments
    started = tuple(
        replace(c, value=sympy.S.One) if k in susceptible else c for k, c in enumerate(compartments)
    )
    # Where births fill a class, its start makes no difference.
    names = tuple(symbol(compartments[k].name) for k in sorted(susceptible - network.closure(())))
    notes = [
        Message("No initial values are given, so the numbers take {names} as starting at 1.", names=names)
    ]
    populated = Network(replace(network.model, compartments=started)).holding(network.held)
    return replace(split, network=populated, notes=(*split.notes, *(notes if names else ())))
