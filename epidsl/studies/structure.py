"""Which compartments and flows count as infection, when a study's values can switch flows on and off."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
import sympy

from epidsl.analysis.budget import Budget
from epidsl.analysis.network import is_derived
from epidsl.analysis.subject import Subject
from epidsl.errors import InputError
from epidsl.language.settings import configure
from epidsl.model.model import Model
from epidsl.runtime.arrays import Floats
from epidsl.studies.inputs import Input

Span = tuple[float, float]

_ALGEBRA_SECONDS = 4.0
_SMALL = 1e-6
_MOST_INPUTS_TRIED_ALONE = 8
_SWITCHES = (sympy.Piecewise, sympy.Max, sympy.Min, sympy.Abs, sympy.floor, sympy.ceiling)


def fullest_subject(model: Model, inputs: Sequence[Input], spans: Sequence[Span]) -> tuple[Subject, bool]:
    """The analysis with the most infection, and whether it includes that at each end of the spans.

    The analysis leaves out a flow that a zero or a condition switches off. Keeping such a flow does no harm
    where it is off, while leaving it out would lose a strain where it is on.
    """
    first = _subject_at(model, inputs, np.array([_in_place_of_zero(one) for one in inputs]))
    first = first or _subject_of(model)
    if not spans or (has_r0(first) and not _has_switches(first)):
        return first, True
    others = (_subject_at(model, inputs, point) for point in _corners(spans))
    subjects = [subject for subject in (first, *others) if subject and has_r0(subject)]
    fullest = max(subjects, key=lambda one: (one.split.infected.sum(), len(one.split.new)), default=first)
    return fullest, all(set(one.split.new) <= set(fullest.split.new) for one in subjects)


def has_r0(subject: Subject) -> bool:
    return bool(subject.split.new) and not subject.split.obstacle


def _in_place_of_zero(one: Input) -> float:
    if one.value != 0 or one.selection.variable.kind != "parameter":
        return np.nan
    return float(np.clip(_SMALL if one.high > 0 else -_SMALL, one.low, one.high))


def _has_switches(subject: Subject) -> bool:
    model = subject.model
    formulas = [flow.rate for flow in subject.network.flows] + [let.value for let in model.lets]
    for parameter in filter(is_derived, model.parameters):
        formulas += parameter.value if isinstance(parameter.value, tuple) else [parameter.value]
    return any(formula.has(*_SWITCHES) for formula in formulas)


def _corners(spans: Sequence[Span]) -> Floats:
    """All inputs at one end, and then each at that end with the others at the opposite one."""
    ends = np.transpose(spans)
    alone = np.eye(len(spans), dtype=bool)[:_MOST_INPUTS_TRIED_ALONE]
    points = [*ends, *(np.where(one, *pair) for one in alone for pair in (ends, ends[::-1]))]
    return np.unique(points, axis=0)


def _subject_at(model: Model, inputs: Sequence[Input], point: Floats) -> Subject | None:
    """An input that is NaN keeps its value. None if the model cannot take these values."""
    settings = {one.target: one.spread(x) for one, x in zip(inputs, point, strict=True) if not np.isnan(x)}
    with suppress(InputError):
        return _subject_of(configure(model, settings=settings) if settings else model)
    return None


@lru_cache(maxsize=24)
def _subject_of(model: Model) -> Subject:
    return Subject(model, Budget(_ALGEBRA_SECONDS))
