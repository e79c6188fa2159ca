"""Equilibria at values spread over the range, so that branches that touch no other are found too."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.equations import Equations, put
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.roots import Roots, endemic_roots
from epidsl.analysis.numeric.search import search_endemic
from epidsl.analysis.numeric.settle import disease_free_state, finite
from epidsl.analysis.put_back import put_back
from epidsl.model.expressions import symbol
from epidsl.model.operations import Array
from epidsl.studies.continuation.varied import Varied

_NUMERIC_SAMPLES = 16
_MOST_FAILURES = 2
# The ends themselves are often degenerate: a rate is zero, or infinite.
_INSET = 1.2345e-4


class Seeds:
    def __init__(self, varied: Varied) -> None:
        self._varied, self._subject = varied, varied.subject
        self._tried = 0
        self._failures: list[Message] = []
        self._continuum = False

    def values(self) -> Iterator[float]:
        """Evenly on the axis and on a linear scale by turns, coarse to fine, so any first few are spread."""
        axis = self._varied.axis
        wanted = [self._varied.typical, axis.at_share(1 - _INSET), axis.at_share(_INSET)]
        for share in (odd / parts for parts in (2, 4, 8, 16) for odd in range(1, parts, 2)):
            wanted += [axis.at_share(share + _INSET), axis.low + (share - 0.0311) * (axis.high - axis.low)]
        # Short decimals keep the exact arithmetic quick.
        digits = 5 + int(np.log10(max(abs(axis.low), abs(axis.high)) / (axis.high - axis.low)) + 1)
        for value in wanted:
            if self._tried >= _NUMERIC_SAMPLES and len(self._failures) >= _MOST_FAILURES:
                return
            yield float(f"{value:.{digits}g}")

    def at(self, value: float) -> list[Array]:
        self._tried += 1
        dynamics, given = self._subject.dynamics, self._varied.given(value)
        healthy = self._disease_free(value)
        if len(self._failures) < _MOST_FAILURES:
            try:
                roots = self._roots(self._subject.equations, value)
            except OutOfReach as failure:
                self._failures.append(failure.reason)
            else:
                self._continuum |= roots.continuum
                return [*healthy, *_in_floats(roots)]
        largest = max(healthy, key=np.sum, default=None)
        return [*healthy, *search_endemic(dynamics, given, largest)]

    def notes(self) -> Iterator[Message]:
        name = symbol(self._varied.name)
        if self._failures:
            yield Message(
                "The branches start from a numeric search at {count} values of {name}, which can miss some, "
                "because {reason}.",
                count=self._tried,
                name=name,
                reason=self._failures[0],
            )
        else:
            yield Message(
                "The branches start from every equilibrium at {count} values of {name}, found exactly. A "
                "closed loop that lies wholly between two of those values would be missed.",
                count=self._tried,
                name=name,
            )
        if self._continuum:
            yield Message("Some states with infection may form a continuum, which is not followed.")

    def _disease_free(self, value: float) -> list[Array]:
        """All of them if they are isolated, and otherwise the one that the initial values lead to."""
        if self._subject.split.obstacle:
            return []
        try:
            roots = self._roots(self._without_infection, value)
            if not roots.continuum:
                return _in_floats(roots)
        except OutOfReach:
            pass
        state = disease_free_state(self._subject.dynamics, self._varied.given(value))
        return [] if np.isnan(state).any() else [finite(state)]

    @cached_property
    def _without_infection(self) -> Equations:
        equations = self._subject.equations
        absent = equations.empty_but(equations.healthy)
        return replace(
            equations,
            flows=tuple(replace(flow, rate=put(flow.rate, absent)) for flow in equations.flows),
            initial=tuple(put_back(equations.initial, equations.infected, equations.origins)),
            infected=(),
            counters=(*equations.counters, *equations.infected),
        )

    def _roots(self, equations: Equations, value: float) -> Roots:
        values = self._subject.values | self._varied.exactly(value)
        return self._subject.budget.run(lambda: endemic_roots(equations, values), share=0.2)


def _in_floats(roots: Roots) -> list[Array]:
    return [np.array([float(ball) for ball in balls]) for balls in roots.states]
