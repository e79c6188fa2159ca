"""One run's parameters and held switches, and the generated routines as functions that return arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from epidsl.runtime.arrays import Floats
from epidsl.runtime.interpreted.functions import Tables
from epidsl.runtime.package import Package


class Run:
    """Generated code reads `values`, `held` and `tables`. Call it with NumPy's warnings off."""

    def __init__(self, package: Package, parameters: Floats) -> None:
        self.sizes = sizes = package.sizes
        self._equations = package.equations
        self.values = np.concatenate([parameters, [package.start], np.empty(sizes["constants"])])
        self.held = np.zeros(sizes["switches"])
        self.tables: Tables = []
        rest = package.tables
        while len(rest):
            rows = int(rest[0])
            self.tables.append((rest[1 : 1 + rows], rest[1 + rows : 1 + 2 * rows]))
            rest = rest[1 + 2 * rows :]
        self._prepare()

    def _prepare(self) -> None:
        self._equations.prepare(None, None, self, self.values)

    def _call(self, routine: Callable[..., Any], t: float, y: Floats, size: int) -> Floats:
        out = np.zeros(size)
        routine(np.float64(t), y, self, out)
        return out

    def settle(self, t: float, y: Floats) -> None:
        if len(self.held):
            self.held = self._call(self._equations.settle, t, y, len(self.held))

    def rates(self, t: float, y: Floats) -> Floats:
        rates = self._call(self._equations.rates, t, y, len(y))
        if len(self.held) and not np.isfinite(rates).all():
            # A held branch may be undefined past its own condition.
            held = self.held
            self.settle(t, y)
            rates, self.held = self._call(self._equations.rates, t, y, len(y)), held
        return rates

    def jacobian(self, t: float, y: Floats) -> Floats:
        return self._call(self._equations.jacobian, t, y, (len(y) + 1) * len(y)).reshape(len(y) + 1, len(y))[
            :-1
        ]

    def switches(self, t: float, y: Floats) -> Floats:
        """A row of values, and a row of how far each is past changing."""
        return self._call(self._equations.switches, t, y, 2 * len(self.held)).reshape(2, -1)

    def agenda(self, after: float, y: Floats) -> list[Floats]:
        """The events' next times, their conditions, and the next landmarks."""
        events = self.sizes["events"]
        agenda = self._call(self._equations.agenda, after, y, 2 * events + self.sizes["landmarks"])
        return np.split(agenda, [events, 2 * events])

    def fire(self, event: int, t: float, y: Floats) -> Floats:
        """Applies the event, and returns the new state."""
        parameters = self.values[: self.sizes["parameters"]]
        assigned = np.concatenate([y, parameters])
        self._equations.fire(event, np.float64(t), y, self, assigned)
        if not np.array_equal(parameters, assigned[len(y) :]):
            parameters[:] = assigned[len(y) :]
            self._prepare()
        return assigned[: len(y)].copy()

    def columns(self, t: float, y: Floats, columns: np.ndarray) -> Floats:
        if not len(columns) or columns.max() < len(y):
            return y[columns]
        lets = self._call(self._equations.lets, t, y, self.sizes["lets"])
        return np.concatenate([y, self.values[: self.sizes["parameters"]], lets])[columns]
