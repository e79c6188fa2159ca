"""R0, and the value of a parameter at which it is 1, at many points at once."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache

import numpy as np

from epidsl.analysis.budget import Budget, OutOfReach
from epidsl.analysis.numeric.dynamics import Given
from epidsl.analysis.subject import Subject
from epidsl.analysis.symbolic.theory import Theory
from epidsl.analysis.verdicts.batch import Batch
from epidsl.analysis.verdicts.judge import general_theory
from epidsl.errors import InputError
from epidsl.language.settings import configure
from epidsl.model.model import Model
from epidsl.runtime.arrays import Floats
from epidsl.runtime.values import Values
from epidsl.studies.inputs import Input, Specimen

_ALGEBRA_SECONDS = 4.0
_MOST_NUMBERS_AT_ONCE = 1 << 18
_FEWEST_POINTS_FOR_FORMULAS = 1000
_SMALL = 1e-6


class Reproduction:
    """R0 as a function of some inputs."""

    def __init__(self, specimen: Specimen, inputs: Sequence[Input]) -> None:
        self._specimen, self._inputs = specimen, inputs
        self._subject = subject_of(_switched_on(specimen.model, inputs))

    @property
    def notes(self) -> list[str]:
        subject, split = self._subject, self._subject.split
        if split.obstacle:
            return [f"R0 is not defined: {split.obstacle}."]
        if not split.new:
            return ["R0 is not defined: no flow is a new infection; write those that are with =>."]
        if not subject.is_autonomous:
            start = float(subject.model.time.start)
            return [f"The model changes with time. R0 is that of its rates at t = {start:g}, without events."]
        return []

    @property
    def exists(self) -> bool:
        return bool(self._subject.split.new) and not self._subject.split.obstacle

    @property
    def infected(self) -> list[str]:
        """The compartments, of which an array counts if any of its elements does."""
        states = zip(self._specimen.model.states, self._subject.split.infected, strict=True)
        return list(dict.fromkeys(name.partition("[")[0] for name, is_infected in states if is_infected))

    def __call__(self, points: Floats) -> Floats:
        """NaN where R0 is not defined, or where a value is outside its domain."""
        if not self.exists:
            return np.full(len(points), np.nan)
        model = self._specimen.model
        numbers = len(model.states) ** 2 + sum(parameter.size for parameter in model.parameters)
        size = max(1, _MOST_NUMBERS_AT_ONCE // numbers)
        theory = self._theory if len(points) >= _FEWEST_POINTS_FOR_FORMULAS else None
        parts = (self._at(points[first : first + size], theory) for first in range(0, len(points), size))
        return np.concatenate([np.empty(0), *parts])

    def _at(self, points: Floats, theory: Theory | None) -> Floats:
        values = self._specimen.values(self._inputs, points)
        with np.errstate(all="ignore"):
            batch = Batch(self._subject, theory, self._given(values, len(points)), len(points))
            # A value may switch on imported infection that the declared ones do not have.
            inflow = batch.dynamics.rhs(batch.disease_free, batch.given)[:, self._subject.split.infected]
            r0 = np.where(inflow.any(axis=1), np.nan, batch.r0)
        for variable in values.checked:
            wrong = values.wrong(variable).reshape(len(variable.columns), -1).any(axis=0)
            r0[np.broadcast_to(wrong, len(points))] = np.nan
        return r0

    def _given(self, values: Values, count: int) -> Given:
        """The analysis writes a small model's arrays out, and then knows only their elements."""
        given = {}
        for variable in values.changed:
            runs = np.moveaxis(np.broadcast_to(values[variable.name], (*variable.shape, count)), -1, 0)
            if variable.name in self._subject.model.declarations:
                given[variable.name] = runs
            else:
                given.update(zip(variable.element_names(), runs.reshape(count, -1).T, strict=True))
        return given

    @cached_property
    def _theory(self) -> Theory | None:
        """A formula for the disease-free state saves a search for it, but reads only independent values."""
        subject = self._subject
        independent = {parameter.name for parameter in subject.independent}
        if all(one.target in independent for one in self._inputs):
            with suppress(OutOfReach):
                theory = general_theory(subject, subject.equations)
                subject.budget.run(theory.required_disease_free)
                return theory
        return None


def _switched_on(model: Model, inputs: Sequence[Input]) -> Model:
    """The analysis leaves out the flows that a zero switches off, so no input may be zero in its model."""
    unset = {
        one.target: float(np.clip(_SMALL if one.high > 0 else -_SMALL, one.low, one.high))
        for one in inputs
        if one.value == 0 and one.selection.variable.kind == "parameter"
    }
    with suppress(InputError):
        return configure(model, settings=unset)
    return model


@lru_cache(maxsize=4)
def subject_of(model: Model) -> Subject:
    return Subject(model, Budget(_ALGEBRA_SECONDS))
