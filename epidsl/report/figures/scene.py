"""A model at one set of values, with the numbers that figures draw. Each takes a bounded time."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epidsl.analysis.analyze import analyze_configured
from epidsl.analysis.budget import Budget, OutOfReach
from epidsl.analysis.numeric.snapshot import Point, Snapshot
from epidsl.analysis.results import Analysis, Equilibrium
from epidsl.analysis.subject import Subject
from epidsl.errors import EpidslError, InputError
from epidsl.model.model import Model
from epidsl.report.figures.trajectory import Rest, Run
from epidsl.runtime.interpreted.integrate import OutOfTime
from epidsl.runtime.package import Package
from epidsl.runtime.system import system_class
from epidsl.studies.inputs import specimen_of

# Closer together at the start, where a solution often moves fastest.
_SHARES = np.union1d(np.linspace(0, 1, 1201), np.geomspace(1e-5, 0.03, 250))
_ALGEBRA_SECONDS = 4.0
_NUMBERS_SECONDS = 15.0
_UNBUILT_SECONDS = 4.0
_SOLVE_SECONDS = 60.0


@dataclass
class Scene:
    """`model` already holds the values. `known` is its analysis, if that has been made."""

    model: Model
    label: str
    known: Analysis | None = None

    @cached_property
    def analysis(self) -> Analysis:
        return self.known or analyze_configured(self.model, self.label, _ALGEBRA_SECONDS)

    @cached_property
    def subject(self) -> Subject:
        return Subject(self.model, Budget(_ALGEBRA_SECONDS))

    @cached_property
    def snapshot(self) -> Snapshot:
        return Snapshot(self.subject)

    @cached_property
    def r0(self) -> float | None:
        if self.known:
            return self.known.r0.value
        with suppress(OutOfReach):
            found = (
                None if self.subject.missing else Budget(_NUMBERS_SECONDS).run(lambda: self.snapshot.r0, 1)
            )
            return None if found is None else float(found)
        return None

    @cached_property
    def rests(self) -> tuple[Rest, ...]:
        """The equilibria. A model that changes with time need not come to them, so it has none to show."""
        if not self.subject.is_autonomous or self.subject.missing:
            return ()
        if self.known:
            return tuple(self._rest(e.kind, e.state, e) for e in self.known.equilibria)
        try:
            return Budget(_NUMBERS_SECONDS).run(self._rests, 1)
        except OutOfReach:
            return ()

    def _rests(self) -> tuple[Rest, ...]:
        free, endemic = self.snapshot.disease_free, self.snapshot.endemic.points
        return tuple(
            self._rest(
                "disease-free" if point is free else "endemic",
                {
                    name: x if np.isfinite(x) else None
                    for name, x in zip(self.model.states, point.state, strict=True)
                },
                point,
            )
            for point in filter(None, [free, *endemic])
        )

    def _rest(self, kind: str, state: Mapping[str, float | None], found: Equilibrium | Point) -> Rest:
        """Conserved totals and counters pick one state; any further neutral direction leaves a choice."""
        settled = len(self.subject.conservation_laws) + int(self.subject.split.counters.sum())
        return Rest(kind, state, found.stability, found.neutral > settled)

    @cached_property
    def _package(self) -> Package:
        return Package(specimen_of(self.model).package.sources, build=False)

    def run(
        self,
        until: float | None = None,
        columns: Sequence[str] | None = None,
        start: Mapping[str, float] | None = None,
    ) -> Run:
        """`start` replaces initial values. The model is built only if it is slow without that."""
        first = self._package.start
        last = self._package.end if until is None else until
        if not first < last < np.inf:
            raise InputError(f"until must be a time after the model's start, {first:g}")
        for seconds in (_UNBUILT_SECONDS, _SOLVE_SECONDS):
            self._package.deadline = time.monotonic() + seconds
            with suppress(OutOfTime):
                system = system_class(self._package)("default", **(start or {}))
                solution = system.solve(
                    np.unique(np.minimum(first + (last - first) * _SHARES, last)), columns=columns
                )
                return Run(
                    solution.t, dict(zip(solution.names, solution.y, strict=True)), self.label, self.rests
                )
            self._package = Package(self._package.sources, build=True)
        raise EpidslError(f"the solve took more than {_SOLVE_SECONDS:g} s; a C compiler would speed it up")
