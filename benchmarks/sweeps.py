"""Sweeps over beta, with every trajectory kept."""

import functools
from collections.abc import Callable

import numpy as np

from benchmarks import peers, workloads
from benchmarks.measure import Goal, Section, duration, least_seconds, loosest_tolerance
from epidsl.runtime.arrays import Floats

BETAS = np.random.default_rng(0).uniform(0.03, 0.07, 10_000)
# Accuracy is judged on these, which fill the widest batch.
_CHECKED = np.repeat([0.03, 0.045, 0.055, 0.07], 2)

Sweeper = Callable[[Floats, float], Floats]


def _timed(
    sweepers: dict[str, Sweeper], betas: Floats, stiff: bool
) -> tuple[dict[str, float], list[tuple[str, ...]]]:
    references = {beta: workloads.sveit(beta, stiff).reference for beta in set(_CHECKED.tolist())}
    reference = np.array([references[beta] for beta in _CHECKED])
    tolerances = {}
    for name, sweeper in sweepers.items():
        if tolerance := loosest_tolerance(functools.partial(sweeper, _CHECKED), reference):
            tolerances[name] = tolerance
    seconds = least_seconds(
        {name: functools.partial(sweepers[name], betas, x) for name, x in tolerances.items()}
    )
    return seconds, [
        (name, f"{tolerances[name]:.1e}", duration(seconds[name] / len(betas))) for name in seconds
    ]


def _ours(work: workloads.Workload, threads: int) -> Sweeper:
    return lambda betas, x: work.system.sweep({"beta": betas}, work.times, rtol=x, atol=x, threads=threads).y


def sweep() -> Section:
    work = workloads.sveit()
    batches = {f"heyoka, batches of {lanes}": peers.heyoka_batch(work, lanes) for lanes in (4, 8)}
    one, two = "epidsl, one thread", "epidsl, two threads"
    seconds, rows = _timed({one: _ours(work, 1), two: _ours(work, 2), **batches}, BETAS, stiff=False)
    heyoka = min(seconds[name] for name in batches)
    goals = [
        Goal("10,000 runs, one thread", "speed over heyoka's batch mode", heyoka / seconds[one], 2),
        Goal("10,000 runs, two threads", "speed over one thread", seconds[one] / seconds[two], 1.7),
    ]
    return Section("A sweep of SVEIT: 10,000 runs", ("Solver", "Tolerance", "Time a run"), rows, goals)


def stiff_sweep() -> Section:
    work = workloads.sveit(stiff=True)
    system_at = type(work.system)

    def looped(betas: Floats, x: float) -> Floats:
        return np.array([system_at(beta=beta).solve(work.times, rtol=x, atol=x).y for beta in betas])

    one, loop = "`sweep`, one thread", "a loop of `solve`"
    seconds, rows = _timed({one: _ours(work, 1), loop: looped}, BETAS[:2000], stiff=True)
    goals = [Goal("A stiff sweep", "speed over a loop of `solve`", seconds[loop] / seconds[one], 3)]
    return Section("A sweep of stiff SVEIT: 2,000 runs", ("Solver", "Tolerance", "Time a run"), rows, goals)
