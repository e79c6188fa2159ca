"""R0 at many points at once."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.numeric.dynamics import Given
from epidsl.analysis.symbolic.theory import Theory
from epidsl.analysis.verdicts.batch import Batch
from epidsl.analysis.verdicts.judge import general_theory
from epidsl.runtime.arrays import Floats
from epidsl.runtime.values import Values
from epidsl.studies.inputs import Input, Specimen
from epidsl.studies.structure import Span, fullest_subject, has_r0

_MOST_NUMBERS_AT_ONCE = 1 << 18
_FEWEST_POINTS_FOR_FORMULAS = 1000
_SINGULAR = 1e-12


class Reproduction:
    """R0 as a function of some inputs. `spans` says where each will be, if that is known."""

    def __init__(self, specimen: Specimen, inputs: Sequence[Input], spans: Sequence[Span] = ()) -> None:
        self._specimen, self._inputs = specimen, inputs
        self._subject, self._is_whole = fullest_subject(specimen.model, inputs, spans)

    @property
    def notes(self) -> list[str]:
        subject, split = self._subject, self._subject.split
        if split.obstacle:
            return [f"R0 is not defined: {split.obstacle}."]
        if not split.new:
            return ["R0 is not defined: no flow is a new infection; write those that are with =>."]
        notes, start = [], float(subject.model.time.start)
        if not subject.is_autonomous:
            notes.append(
                f"The model changes with time. R0 is that of its rates at t = {start:g}, without events."
            )
        if not self._is_whole:
            notes.append(
                "Different infections are switched on in different parts of the ranges, and R0 counts only "
                f"those into {', '.join(self.infected)}; take each part on its own."
            )
        return notes

    @property
    def exists(self) -> bool:
        return has_r0(self._subject)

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
            # That may also drain the susceptibles, so it is looked for at the start too.
            states = np.stack([batch.dynamics.put_back(batch.initial), batch.disease_free])
            inflow = batch.dynamics.rhs(states, batch.given)[..., self._subject.split.infected]
            r0 = np.where((inflow > 0).any(axis=(0, 2)), np.nan, batch.r0)
            if theory and (special := ~self._is_isolated(batch)).any():
                r0[special] = self._at(points[special], None)
        for variable in values.checked:
            wrong = values.wrong(variable).reshape(len(variable.columns), -1).any(axis=0)
            r0[np.broadcast_to(wrong, len(points))] = np.nan
        return r0

    def _is_isolated(self, batch: Batch) -> NDArray[np.bool_]:
        """The formula for the disease-free state fails where that is one of a family, as with no births."""
        split = self._subject.split
        healthy = ~split.infected & ~split.counters
        jacobian = batch.dynamics.rhs.jacobian(batch.disease_free, batch.given, healthy)[..., healthy]
        lengths = np.linalg.norm(jacobian, axis=-1, keepdims=True)
        return np.abs(np.linalg.det(jacobian / lengths)) > _SINGULAR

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
