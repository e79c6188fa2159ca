"""Each peer as a Solver. Building or compiling happens here, outside the timing."""

import functools
from collections.abc import Callable
from typing import Any

import heyoka
import numba
import numpy as np
import roadrunner
from CyRK import nb_diffeq_addr, nbsolve2_ivp
from scipy.integrate import odeint, solve_ivp

from benchmarks.measure import Solver
from benchmarks.workloads import Workload, sveit_rates
from epidsl.formats.sbml.exporter import sbml_text
from epidsl.runtime.arrays import Floats


def epidsl_solve(work: Workload) -> Solver:
    system, times = work.system, work.times
    return lambda tolerance: system.solve(times, "auto", tolerance, tolerance).y


def through_odeint(
    work: Workload, rates: Callable[..., Any], jacobian: Callable[..., Any] | None = None
) -> Solver:
    y0, options = work.system.y0, {"Dfun": jacobian, "tfirst": True, "mxstep": 100_000}
    return lambda tolerance: odeint(rates, y0, work.times, rtol=tolerance, atol=tolerance, **options).T


def python_odeint(work: Workload) -> Solver:
    """A few states are quickest as Python's own floats."""
    rates = work.rates
    return through_odeint(work, (lambda t, y: rates(t, y.tolist())) if len(work.model.states) < 20 else rates)


def python_solve_ivp(work: Workload) -> Solver:
    arguments = (
        work.rates,
        work.times[[0, -1]],
        work.system.y0,
        "LSODA" if work.stiff else "RK45",
        work.times,
    )
    return lambda tolerance: solve_ivp(*arguments, rtol=tolerance, atol=tolerance).y


def road_runner(work: Workload) -> Solver:
    """With its default, BDF, which is quicker than its Adams even where the problem is not stiff."""
    runner = roadrunner.RoadRunner(sbml_text(work.model))
    runner.timeCourseSelections = list(work.model.states)

    @functools.lru_cache(maxsize=1)
    def use(tolerance: float) -> None:
        runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = tolerance

    def solve(tolerance: float) -> Floats:
        use(tolerance)
        runner.reset()
        return np.asarray(runner.simulate(0, work.times[-1], len(work.times))).T

    return solve


def cyrk(work: Workload, methods: tuple[str, ...]) -> dict[str, Solver]:
    rates, y0, times = numba.njit(work.rates), work.system.y0, work.times
    size, end = len(y0), float(times[-1])

    def derivative(dy: Any, t: float, y: Any, arguments: Any) -> None:
        found = rates(t, numba.carray(y, size))
        for k in range(size):
            dy[k] = found[k]

    address = nb_diffeq_addr(derivative)

    def with_method(method: str) -> Solver:
        @numba.njit
        def solve(address: int, y0: Floats, times: Floats, tolerance: float) -> Floats:
            result = nbsolve2_ivp(address, (0.0, end), y0, method, times, rtol=tolerance, atol=tolerance)
            y = result.y.copy()
            result.free()
            return y

        return lambda tolerance: solve(address, y0, times, tolerance)

    return {f"CyRK {method}": with_method(method) for method in methods}


def _heyoka_sveit(beta: Any) -> list[tuple[Any, Any]]:
    states = heyoka.make_vars(*"SVEIT")
    return list(zip(states, sveit_rates(beta, 0.5)(None, states), strict=True))


def heyoka_solve(work: Workload) -> Solver:
    y0 = work.system.y0
    built = functools.cache(lambda tolerance: heyoka.taylor_adaptive(_heyoka_sveit(0.05), y0, tol=tolerance))

    def solve(tolerance: float) -> Floats:
        integrator = built(tolerance)
        integrator.time, integrator.state[:] = 0.0, y0
        return integrator.propagate_grid(work.times)[-1].T

    return solve


def heyoka_batch(work: Workload, lanes: int) -> Callable[[Floats, float], Floats]:
    """From values of beta, a multiple of `lanes` in number, and a tolerance, to every run's states."""
    y0, grid = (np.repeat(column[:, None], lanes, axis=1) for column in (work.system.y0, work.times))

    @functools.cache
    def built(tolerance: float) -> Any:
        return heyoka.taylor_adaptive_batch(_heyoka_sveit(heyoka.par[0]), y0, tol=tolerance)

    def sweep(betas: Floats, tolerance: float) -> Floats:
        integrator, out = built(tolerance), np.empty((len(betas), len(y0), len(grid)))
        for first in range(0, len(betas), lanes):
            integrator.set_time(0.0)
            integrator.state[:], integrator.pars[0] = y0, betas[first : first + lanes]
            out[first : first + lanes] = integrator.propagate_grid(grid)[-1].T
        return out

    return sweep
