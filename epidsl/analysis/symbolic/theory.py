"""The exact objects that formulas and proofs share, each derived once and on demand."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar

import sympy
from sympy import Expr

from epidsl.analysis.algebra.region import Region
from epidsl.analysis.algebra.shorten import Shortener
from epidsl.analysis.budget import Budget, OutOfReach, Stopwatch
from epidsl.analysis.equations import Equations
from epidsl.analysis.faces import Law, conservation_laws
from epidsl.analysis.message import Message
from epidsl.analysis.put_back import put_back
from epidsl.analysis.symbolic.disease_free import DiseaseFree, dfe_symbol, disease_free_states
from epidsl.analysis.symbolic.endemic import Branches, endemic_branches
from epidsl.analysis.symbolic.next_generation import NextGeneration, Radius

Result = TypeVar("Result")


def remembered(method: Callable[..., Result]) -> Callable[..., Result]:
    """Keeps a method's result, or its failure, so that no step that is out of reach is tried twice."""

    @wraps(method)
    def recall(self: Any, *arguments: Any) -> Result:
        memory, key = self.__dict__.setdefault("_memory", {}), (method, *arguments)
        if key not in memory:
            stopwatch = Stopwatch()
            try:
                memory[key] = self.budget.run(lambda: method(self, *arguments))
            except OutOfReach as failure:
                memory[key] = failure
            finally:
                # Cut short by a caller's time limit, it is tried again only if it had little time.
                if key not in memory and stopwatch.seconds > self.budget.seconds / 10:
                    memory[key] = OutOfReach(self.budget.overrun)
        if isinstance(memory[key], OutOfReach):
            raise OutOfReach(memory[key].reason)
        return memory[key]

    return recall


class Theory:
    """`choose` picks the disease-free state among the candidates; by default the fullest."""

    def __init__(
        self,
        equations: Equations,
        budget: Budget,
        choose: "Callable[[Theory, Iterator[DiseaseFree]], DiseaseFree | None] | None" = None,
    ) -> None:
        self.equations = equations
        self.budget = budget
        self.field = equations.new_field()
        self._choose = choose or (lambda _, candidates: next(candidates, None))

    @remembered
    def shortener(self) -> Shortener:
        """It knows each compartment's total outflow, and the parts of it that the author wrote together."""
        equations, groups = self.equations, []
        for k, state in enumerate(equations.states):
            rates = [flow.rate / state for flow in equations.flows if flow.source == k]
            constant = [rate for rate in rates if rate.free_symbols.isdisjoint(equations.states)]
            for outflow in (sympy.Add(*constant), sympy.Add(*rates)):
                groups.append(self.field.convert(outflow))
        return Shortener(self.field, [group.top for group in dict.fromkeys(groups) if group.bottom.is_one()])

    @remembered
    def disease_free(self) -> DiseaseFree | None:
        return self._choose(self, disease_free_states(self.equations, self.field))

    def required_disease_free(self) -> DiseaseFree:
        found = self.disease_free()
        if found is None:
            raise OutOfReach(Message("the disease-free state has no formula"))
        return found

    @remembered
    def dfe_state(self) -> dict[Expr, Expr]:
        """Each compartment's formula."""
        values = self.required_disease_free().values
        return self.equations.empty_but(values) | {
            self.equations.states[k]: self.field.factored(x) for k, x in values.items()
        }

    def dfe_symbols(self) -> dict[Expr, Expr]:
        """Each compartment as 0 or `dfe.X`."""
        values = self.required_disease_free().values
        return self.equations.empty_but(values) | {
            self.equations.states[k]: dfe_symbol(self.equations, k) for k in values
        }

    def generation_at(self, state: dict[Expr, Expr]) -> NextGeneration:
        new = [flow for flow in self.equations.flows if flow.new]
        return NextGeneration(self.equations, self.field, state, self.equations.infected, new)

    @remembered
    def generation(self) -> NextGeneration:
        return self.generation_at(self.dfe_state())

    @remembered
    def brief_generation(self) -> NextGeneration:
        return self.generation_at(self.dfe_symbols())

    @remembered
    def radii(self) -> list[Radius]:
        return self.generation().radii

    @remembered
    def laws(self) -> list[Law]:
        """Conserved totals, as weights on the compartments that are not counters."""
        return conservation_laws(
            self.field, [self.field.convert(self.equations.rhs[k]) for k in self.equations.dynamic]
        )

    @remembered
    def endemic(self) -> Branches:
        return endemic_branches(self.equations, self.field, [self._total(law) for law in self.laws()])

    @remembered
    def admissible(self) -> Region:
        """All parameter values, with free disease-free coordinates tied to the initial values."""
        region = self.field.whole
        try:
            pins = self.required_disease_free().pins
        except OutOfReach:
            return region
        for k, value in pins.items():
            region = region.where(self.field.convert(dfe_symbol(self.equations, k)) - value, 0) or region
        return region

    def _total(self, law: Law) -> Expr:
        """Zero where the total is the initial one; in terms of `dfe.X` where that has the same total."""
        equations = self.equations

        def weighed(state: Any) -> Expr:
            return sympy.Add(*(c * state[k] for c, k in zip(law, equations.dynamic, strict=True)))

        total = weighed(equations.initial)
        returned = weighed(put_back(equations.initial, equations.infected, equations.origins))
        if not self.field.convert(total - returned):
            with suppress(OutOfReach):
                total = weighed([self.dfe_state()[state] for state in equations.states])
        return weighed(equations.states) - total
