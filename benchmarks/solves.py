"""Single solves."""

import functools
import timeit
from collections.abc import Mapping

import numpy as np

from benchmarks import peers, workloads
from benchmarks.measure import Goal, Section, Solver, duration, least_seconds, loosest_tolerance
from benchmarks.workloads import Workload

OURS, OURS_BY_ODEINT, PYTHON = "epidsl `solve`", "`odeint`, epidsl's `rhs`", "`odeint`, by hand"
_HEADINGS = ("Solver", "Tolerance", "Time", "Times epidsl's")


def _compare(work: Workload, others: Mapping[str, Solver]) -> tuple[dict[str, float], list[tuple[str, ...]]]:
    solvers = {
        OURS: peers.epidsl_solve(work),
        OURS_BY_ODEINT: peers.through_odeint(work, work.system.rhs, work.system.jac),
        PYTHON: peers.python_odeint(work),
        "`solve_ivp`, by hand": peers.python_solve_ivp(work),
        **others,
    }
    tolerances = {name: loosest_tolerance(solver, work.reference) for name, solver in solvers.items()}
    seconds = least_seconds(
        {name: functools.partial(solvers[name], x) for name, x in tolerances.items() if x}
    )
    rows: list[tuple[str, ...]] = [
        (name, f"{tolerances[name]:.1e}", duration(seconds[name]), f"{seconds[name] / seconds[OURS]:.1f}")
        for name in sorted(seconds, key=seconds.__getitem__)
    ]
    return seconds, rows + [(name, "none is enough", "", "") for name in solvers if name not in seconds]


def _against_fastest(work: str, seconds: Mapping[str, float], target: float) -> Goal:
    fastest = min((name for name in seconds if name not in (OURS, OURS_BY_ODEINT)), key=seconds.__getitem__)
    return Goal(work, f"speed over the fastest peer, {fastest}", seconds[fastest] / seconds[OURS], target)


def sveit() -> Section:
    work = workloads.sveit()
    others = {"heyoka": peers.heyoka_solve(work), "libRoadRunner": peers.road_runner(work)}
    seconds, rows = _compare(work, others | peers.cyrk(work, ("Tsit5", "DOP853")))
    names = {"rhs": work.system.rhs, "y": work.system.y0, "empty": np.empty}
    timers = {code: timeit.Timer(code, globals=names) for code in ("rhs(0.0, y)", "empty(5)")}
    call, allocation = least_seconds(
        {code: functools.partial(t.timeit, 1000) for code, t in timers.items()}, 1
    ).values()
    goals = [
        Goal(
            "SVEIT through `odeint`", "speed over tuned Python", seconds[PYTHON] / seconds[OURS_BY_ODEINT], 3
        ),
        Goal("A bare `rhs` call", "time over `numpy.empty(5)`", call / allocation, 2, at_most=True),
        Goal("SVEIT, `solve`", "speed over heyoka", seconds["heyoka"] / seconds[OURS], 1),
    ]
    return Section("SVEIT: 5 states, t to 400, 101 outputs", _HEADINGS, rows, goals)


def stiff() -> Section:
    work = workloads.sveit(stiff=True)
    seconds, rows = _compare(
        work, {"libRoadRunner": peers.road_runner(work), **peers.cyrk(work, ("LSODA", "RADAU"))}
    )
    goals = [_against_fastest("Stiff SVEIT, `solve`", seconds, 3)]
    return Section("Stiff SVEIT: gamma = 10,000, t to 4000", _HEADINGS, rows, goals)


def groups() -> Section:
    work = workloads.age_groups()
    seconds, rows = _compare(work, peers.cyrk(work, ("Tsit5", "DOP853", "LSODA")))
    goals = [
        _against_fastest("100 age groups", seconds, 3),
        Goal("100 age groups", "speed over NumPy under `odeint`", seconds[PYTHON] / seconds[OURS], 8),
    ]
    return Section("SEIRS in 100 age groups: 400 states, dense contacts", _HEADINGS, rows, goals)
