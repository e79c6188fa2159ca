"""SciPy's solvers, one step at a time, over a stretch in which the rates are smooth."""

import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from epidsl.runtime.arrays import Floats
from epidsl.runtime.outcomes import Outcome
from epidsl.runtime.request import Request

Derivative = Callable[[float, Floats], Floats]

# The second of a pair takes over where the first fails.
_STAND_INS = {"auto": ("LSODA", "Radau"), "nonstiff": ("DOP853",), "stiff": ("Radau",)}
_EPSILON = float(np.finfo(float).eps)


class Failed(Exception):
    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


def instant(t: float) -> float:
    """Times that differ by no more than this differ by rounding, as 3*0.1 and 0.3 do."""
    return 8 * _EPSILON * abs(t) + 1e-200


class Step:
    """`interpolant` makes the function that gives the state inside the step. Without one, it is a line."""

    def __init__(self, t: float, y: Floats, t_new: float, y_new: Floats, interpolant: Any = None) -> None:
        self.t, self.y, self.t_new, self.y_new, self._interpolant = t, y, t_new, y_new, interpolant

    @cached_property
    def _dense(self) -> tuple[Callable[[float], Floats], Floats]:
        dense = self._interpolant()
        return dense, dense(self.t)

    def state_at(self, t: float) -> Floats:
        if t == self.t_new:
            return self.y_new
        if self._interpolant is None:
            return self.y + (t - self.t) / (self.t_new - self.t) * (self.y_new - self.y)
        # Exact at the start, or a switch that has just changed could seem to change back.
        dense, at_start = self._dense
        return self.y + (dense(t) - at_start)


class Stepper:
    def __init__(self, rates: Derivative, jacobian: Derivative, request: Request, longest: float) -> None:
        self._rates, self._jacobian, self._request, self._longest = rates, jacobian, request, longest
        self._methods = _STAND_INS.get(request.method, (request.method,))

    def steps(self, t: float, y: Floats, stop: float) -> Iterator[Step]:
        if stop - t <= 100 * instant(stop):  # SciPy's solvers refuse so short a stretch
            yield Step(t, y, stop, y + (stop - t) * self._rates(t, y))
            return
        for method in self._methods:
            try:
                while t < stop:
                    for step in self._steps(method, t, y, stop):
                        yield step
                        t, y = step.t_new, step.y_new
                return
            except Failed:
                if method == self._methods[-1]:
                    raise

    def _steps(self, method: str, t: float, y: Floats, stop: float) -> Iterator[Step]:
        """Ends early where the tolerances must be set afresh."""
        atol = np.full(len(y), max(self._request.atol, 1e-300))
        # A state that leaves exactly zero has no relative accuracy to keep until it has some size.
        least = 1e-20 * (np.abs(y).max(initial=0) or 1.0)
        excused = (y == 0) & (atol < least)
        atol[excused] = least
        solver = self._solver(method, t, y, stop, atol)
        while solver.status == "running":
            try:
                with warnings.catch_warnings(action="ignore"):
                    solver.step()
            except (ValueError, np.linalg.LinAlgError):  # a matrix that is not finite
                raise Failed(Outcome.NOT_FINITE) from None
            if solver.status == "failed" or solver.t <= t:
                raise Failed(Outcome.STEP_TOO_SMALL)
            if not np.isfinite(solver.y).all():
                raise Failed(Outcome.NOT_FINITE)
            step = Step(t, y, solver.t, solver.y.copy(), solver.dense_output if len(y) else None)
            yield step
            t, y = step.t_new, step.y_new
            if excused.any() and (np.abs(y[excused]) > 1e6 * least).any() and stop - t > 100 * instant(stop):
                return

    def _solver(self, method: str, t: float, y: Floats, stop: float, atol: Floats) -> Any:
        from scipy import integrate

        options = {"rtol": max(self._request.rtol, 100 * _EPSILON), "atol": atol, "max_step": self._longest}
        if method in ("Radau", "BDF", "LSODA") and len(y):
            options["jac"] = lambda t, y: np.nan_to_num(self._jacobian(t, y), nan=0, posinf=0, neginf=0)
        if method != "LSODA":
            # SciPy's own first step can be NaN, and its solvers then never return.
            size, speed = np.abs(y).sum(), np.abs(self._rates(t, y)).sum()
            natural = 0.01 * size / speed if size and speed else 1e-6 * (stop - t)
            options["first_step"] = min(max(natural, 100 * instant(t)), stop - t)
        return getattr(integrate, method if len(y) else "RK45")(self._rates, t, y.copy(), stop, **options)
