"""A solver's steps, one at a time, over a stretch in which the rates are smooth."""

import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from epidsl.runtime.arrays import Floats
from epidsl.runtime.interpreted.explicit import Derivative, Tsit5
from epidsl.runtime.outcomes import Outcome
from epidsl.runtime.request import LEAST_ATOL, Request

# The second takes over where the first gives up. LSODA, started late, can miss the stiffness and crawl.
_STAND_INS = {"auto": ("Tsit5", "Radau"), "nonstiff": ("Tsit5",), "stiff": ("Radau",)}
# `auto` leaves the explicit pair after this many steps in a row that stability bounds, with this many to go.
_STIFF_STEPS, _LONG_WAY = 15, 3000
_NO_ATOL_BELOW, _SHARE_AT_ZERO = 1e-30, 1e-20  # as in include/troughs.h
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
        self._stiff_steps = 0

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
        atol = np.full(len(y), max(self._request.atol, LEAST_ATOL))
        # A state that leaves exactly zero has no relative accuracy to keep until it has some size.
        least = _SHARE_AT_ZERO * (np.abs(y).sum() or 1.0)
        excused = (y == 0) & (atol < min(least, _NO_ATOL_BELOW))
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
            step = Step(t, y, solver.t, solver.y.copy(), solver.dense_output)
            yield step
            t, y = step.t_new, step.y_new
            if method == "Tsit5" != self._methods[-1] and self._has_turned_stiff(solver, step):
                raise Failed(Outcome.STALLED)
            if excused.any() and (np.abs(y[excused]) > 1e6 * least).any() and stop - t > 100 * instant(stop):
                return

    def _has_turned_stiff(self, solver: Tsit5, step: Step) -> bool:
        long_way = self._request.times[-1] - step.t_new > _LONG_WAY * (step.t_new - step.t)
        self._stiff_steps = self._stiff_steps + 1 if long_way and solver.stiffness() > 0.5 else 0
        return self._stiff_steps > _STIFF_STEPS

    def _solver(self, method: str, t: float, y: Floats, stop: float, atol: Floats) -> Any:
        options: dict[str, Any] = {
            "rtol": max(self._request.rtol, 100 * _EPSILON),
            "atol": atol,
            "max_step": self._longest,
        }
        if method in ("Radau", "BDF", "LSODA") and len(y):
            options["jac"] = lambda t, y: np.nan_to_num(self._jacobian(t, y), nan=0, posinf=0, neginf=0)
        if method != "LSODA" or not len(y):
            # SciPy's own first step can be NaN, and its solvers then never return.
            size, speed = np.abs(y).sum(), np.abs(self._rates(t, y)).sum()
            natural = 0.01 * size / speed if size and speed else 1e-6 * (stop - t)
            options["first_step"] = min(max(natural, 100 * instant(t)), stop - t)
        if method == "Tsit5" or not len(y):
            return Tsit5(self._rates, t, y, stop, **options)
        from scipy import integrate

        return getattr(integrate, method)(self._rates, t, y.copy(), stop, **options)
