"""How far a fit lies from its data: by least squares, or a Poisson or negative binomial likelihood."""

from typing import NamedTuple

import numpy as np
from scipy import special

from epidsl.errors import InputError, unknown_name
from epidsl.runtime.arrays import Floats
from epidsl.studies.fitting.axes import Axis
from epidsl.studies.fitting.observations import Observations

LEAST_MEAN = 1e-6
"""Added to an expected count, so that a case where the model has none is unlikely and not impossible."""
# Differences smaller than this share of the data are the solver's.
_RESOLUTION = 1e-6
# The least dispersion adds this share to the variance of the largest count.
_NEARLY_POISSON = 1e-3


class Terms(NamedTuple):
    """The deviance of each run, with its slope and its expected curvature in each of its arguments."""

    deviance: Floats
    by_mean: tuple[Floats, Floats]
    by_dispersion: tuple[Floats, Floats]


class Loss:
    """Least squares, on which the likelihoods build. `dispersions` are unknowns of the loss's own."""

    name = "squares"
    dispersions: tuple[Axis, ...] = ()

    def __init__(self, observations: Observations) -> None:
        self.data = observations.values

    def terms(self, mean: Floats, dispersions: Floats) -> Terms:
        """`mean` is (runs, data) and `dispersions` (runs, dispersions)."""
        misses = mean - self.data
        return Terms(
            (misses**2).sum(axis=-1), (2 * misses, np.full_like(mean, 2)), (dispersions, dispersions)
        )

    def reported(self, deviance: float) -> float:
        return deviance

    def unit(self, deviance: float, freedom: int) -> float:
        """The rise in deviance at one standard error."""
        return max(deviance / freedom, (_RESOLUTION * (np.abs(self.data).max() or 1)) ** 2)

    def cutoff(self, level: float, freedom: int) -> float:
        """The rise, in units, at the limits of an interval."""
        return float(special.fdtri(1, freedom, level))

    def variance(self, mean: Floats, dispersions: Floats) -> Floats:
        """Of each datum, in units."""
        return np.ones_like(mean)


class Poisson(Loss):
    name = "poisson"

    def __init__(self, observations: Observations) -> None:
        super().__init__(observations)
        for column in observations.columns:
            for row in np.flatnonzero(column.values < 0)[:1]:
                raise InputError(
                    f"{observations.source} {column.lines[row]}: {column.name} is {column.values[row]:g}, "
                    f"but the loss {self.name} needs counts; blank that cell, or use --loss squares"
                )
        data = self.data
        self._saturated = special.xlogy(data, data) - data - special.gammaln(data + 1)

    def terms(self, mean: Floats, dispersions: Floats) -> Terms:
        expected = _expected(mean)
        deviance = 2 * special.kl_div(self.data, expected).sum(axis=-1)
        return Terms(deviance, self._by_mean(mean, dispersions), (dispersions, dispersions))

    def reported(self, deviance: float) -> float:
        """The negative log-likelihood."""
        return deviance / 2 - float(self._saturated.sum())

    def unit(self, deviance: float, freedom: int) -> float:
        return 1.0

    def cutoff(self, level: float, freedom: int) -> float:
        return float(special.chdtri(1, 1 - level))

    def variance(self, mean: Floats, dispersions: Floats) -> Floats:
        return _expected(mean)

    def _by_mean(self, mean: Floats, dispersions: Floats) -> tuple[Floats, Floats]:
        weight = 2 * (mean >= 0) / self.variance(mean, dispersions)
        return weight * (_expected(mean) - self.data), weight


class NegativeBinomial(Poisson):
    """The variance is `mean + dispersion*mean^2`, with a dispersion for each column."""

    name = "negbin"

    def __init__(self, observations: Observations) -> None:
        super().__init__(observations)
        columns = observations.columns
        self._sizes = [len(column.values) for column in columns]
        self._firsts = np.cumsum([0, *self._sizes[:-1]])
        tops = (max(1.0, column.values.max()) for column in columns)
        self.dispersions = tuple(Axis(0.3, _NEARLY_POISSON / top, np.inf) for top in tops)

    def terms(self, mean: Floats, dispersions: Floats) -> Terms:
        data, expected, size = self.data, _expected(mean), 1 / np.repeat(dispersions, self._sizes, axis=-1)
        widening = np.log1p(expected / size)
        ways = -special.betaln(size, data + 1) - np.log(data + size)
        likelihood = ways - size * widening - data * np.log1p(size / expected)
        by_size = special.digamma(data + size) - special.digamma(size) - widening
        by_size += (expected - data) / (size + expected)
        slope, curvature = (
            np.add.reduceat(each, self._firsts, axis=-1)
            for each in (2 * size**2 * by_size, (expected * size / (size + expected)) ** 2)
        )
        deviance = 2 * (self._saturated - likelihood).sum(axis=-1)
        return Terms(deviance, self._by_mean(mean, dispersions), (slope, curvature))

    def cutoff(self, level: float, freedom: int) -> float:
        """Wider than chi-squared, as for a normal variance that is estimated from few data."""
        return len(self.data) * float(np.log1p(special.fdtri(1, freedom, level) / freedom))

    def variance(self, mean: Floats, dispersions: Floats) -> Floats:
        expected = _expected(mean)
        return expected + np.repeat(dispersions, self._sizes, axis=-1) * expected**2


def _expected(mean: Floats) -> Floats:
    return np.maximum(mean, 0) + LEAST_MEAN


def loss_named(name: str) -> type[Loss]:
    losses = {loss.name: loss for loss in (Loss, Poisson, NegativeBinomial)}
    if name not in losses:
        raise unknown_name("loss", str(name), losses)
    return losses[name]
