"""A fit as it is drawn."""

import numpy as np

from epidsl.runtime.arrays import Floats
from epidsl.studies.fitting.observables import observable_of
from epidsl.studies.fitting.observations import Column
from epidsl.studies.fitting.problem import Predictor
from epidsl.studies.fitting.results import Curve, Fit
from epidsl.studies.inputs import specimen_of

_POINTS = 301


def line_of(fit: Fit, curve: Curve) -> tuple[Floats, Floats]:
    """Times and values: between the data too, unless they are increases."""
    observable, specimen = observable_of(fit.model, curve.formula), specimen_of(fit.model)
    if observable.has_increase:
        return curve.t, curve.fitted
    times = np.union1d(np.linspace(specimen.package.start, curve.t[-1], _POINTS), curve.t)
    column = Column("", observable, times, times, np.zeros(len(times)), np.arange(len(times)))
    predict = Predictor(specimen, [specimen.input(name) for name in fit.estimates], [column])
    return times, predict(np.array([[x.value for x in fit.estimates.values()]]))[0]
