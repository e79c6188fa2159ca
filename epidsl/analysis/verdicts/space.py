"""The space of parameter values, in coordinates that stretch each domain over the whole real line."""

from functools import cached_property

import numpy as np

from epidsl.analysis.network import is_derived, names_read
from epidsl.analysis.subject import Subject
from epidsl.model.model import Domain
from epidsl.model.operations import Array
from epidsl.model.program import Program, to_float

_SPREADS = np.log(10) * np.array([0.3, 1, 2, 4])
_ON_EDGE = 0.06


class Space:
    """A coordinate is log(x - low), logit if bounded, or asinh for the reals. Infinity is an edge."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        held = subject.split.network.held
        self.parameters = [
            p for p in subject.independent if p.name not in held and np.isfinite(self._current(p.name))
        ]
        self.names = [p.name for p in self.parameters]
        self.low, self.high = (
            np.array([to_float(getattr(p.domain, end)) for p in self.parameters]) for end in ("low", "high")
        )
        self.closed = np.array([p.domain != Domain() for p in self.parameters], dtype=bool)
        self.current = np.array([self._current(name) for name in self.names])
        self.centre = np.clip(np.nan_to_num(self._coordinates(self.current), posinf=2, neginf=-2), -200, 200)
        self._program = Program(subject.model)
        derived = [(p.name, p.domain) for p in subject.model.parameters if is_derived(p)]
        starts = [
            (c.name, Domain()) for c in subject.model.compartments if not subject.network.values[c.name] < 0
        ]
        self._limits = [(self._program.named(name), domain) for name, domain in derived + starts]

    def _current(self, name: str) -> float:
        return float(self.subject.stand_ins.get(name, self.subject.network.values[name]))

    def _coordinates(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            above, below = np.log(values - self.low), np.log(self.high - values)
            return np.select(self._kinds, [above - below, above, -below], np.arcsinh(values))

    @cached_property
    def _kinds(self) -> list[Array]:
        has_low, has_high = np.isfinite(self.low), np.isfinite(self.high)
        return [has_low & has_high, has_low, has_high]

    def values(self, coordinates: Array) -> Array:
        with np.errstate(all="ignore"):
            between = np.where(
                coordinates == np.inf,
                self.high,
                self.low + (self.high - self.low) / (1 + np.exp(-coordinates)),
            )
            options = [between, self.low + np.exp(coordinates), self.high - np.exp(-coordinates)]
            return np.select(self._kinds, options, np.sinh(coordinates))

    def given(self, values: Array) -> dict[str, Array]:
        return {name: values[..., k] for k, name in enumerate(self.names)}

    def admits(self, values: Array) -> Array:
        """Whether every parameter, derived ones too, is in its domain and no initial value is negative."""
        inside = (
            np.where(self.closed, values >= self.low, values > self.low)
            & (values <= self.high)
            & np.isfinite(values)
        )
        admitted, results = inside.all(axis=-1), self._program.run(self.given(values))
        for step, domain in self._limits:
            admitted = (
                admitted & (results[step] >= to_float(domain.low)) & (results[step] <= to_float(domain.high))
            )
        return admitted

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        """Most around the current values, over one to eight orders of magnitude; the rest around 1."""
        shape = (count, len(self.names))
        centres = np.where(generator.random((count, 1)) < 0.7, self.centre, 0.0)
        coordinates = centres + generator.choice(_SPREADS, (count, 1)) * generator.uniform(-1, 1, shape)
        ends = generator.random(shape)
        coordinates[self.closed & np.isfinite(self.low) & (ends < _ON_EDGE)] = -np.inf
        coordinates[self.closed & np.isfinite(self.high) & (ends > 1 - _ON_EDGE)] = np.inf
        return coordinates

    @cached_property
    def transmission(self) -> Array:
        """The unbounded parameters that only new infections read."""
        model, split = self.subject.model, self.subject.split
        new, other = (
            [f.rate for k, f in enumerate(split.network.flows) if (k in split.new) == is_new]
            for is_new in (True, False)
        )
        only = names_read(model, new) - names_read(model, other)
        return np.isin(self.names, list(only)) & ~self.closed
