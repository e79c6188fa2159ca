"""A state that sinks below atol and comes back has lost accuracy, so its run is repeated without atol.

One that sinks out of the range of floating point cannot be mended, and gets a warning if it could come back.
"""

import warnings
from collections.abc import Callable

import numpy as np

from epidsl.runtime.arrays import Columns, Floats
from epidsl.runtime.interpreted.kernel import InterpretedKernel
from epidsl.runtime.outcomes import Outcome
from epidsl.runtime.package import Package
from epidsl.runtime.request import LEAST_ATOL, NO_COLUMNS, Kernel, Request, Results, results_for

# A run that underflowed is looked at this often, for states below this size.
_LOOKS, _SUNK_BELOW = 257, 1e-150
_MOST_NUMBERS_IN_LOOKS = 4_000_000


def mend_troughs(
    package: Package,
    kernel: Kernel,
    request: Request,
    varied: Columns,
    values: Floats,
    results: Results,
    reasons: list[BaseException],
) -> int:
    """Replaces the runs that are in doubt. Returns how many solved runs still are."""

    def solve_again(request: Request, runs: Columns) -> Results:
        again = results_for(request, len(runs))
        kernel.integrate(request, varied, np.ascontiguousarray(values[:, runs]), again, reasons)
        return again

    doubtful = np.flatnonzero(results.outcomes[:, 2])
    if not len(doubtful):
        return 0
    has_no_atol = np.ones(len(doubtful), dtype=bool)
    if request.atol > LEAST_ATOL:
        request = request._replace(atol=0.0, is_retry=True)
        again = solve_again(request, doubtful)
        has_no_atol = again.outcomes[:, 0] == Outcome.SOLVED
        for first, second in zip(results, again, strict=True):
            first[doubtful[has_no_atol]] = second[has_no_atol]
    remains = (results.outcomes[doubtful, 0] == Outcome.SOLVED) & (results.outcomes[doubtful, 2] != 0)
    underflowed = doubtful[remains & has_no_atol]
    return int((remains & ~has_no_atol).sum()) + _count_lost_waves(package, request, underflowed, solve_again)


def _count_lost_waves(
    package: Package, request: Request, runs: Columns, solve: Callable[[Request, Columns], Results]
) -> int:
    if not len(runs):
        return 0
    inputs = np.arange(package.sizes["states"] + package.sizes["parameters"], dtype=np.intp)
    looks = min(_LOOKS, 2 + _MOST_NUMBERS_IN_LOOKS // len(inputs))
    times = np.linspace(package.start, request.times[-1], looks)
    survey = request._replace(times=times, kept=inputs, watched=NO_COLUMNS)
    at_once = 1 + _MOST_NUMBERS_IN_LOOKS // (looks * len(inputs))
    return sum(
        _could_come_back(package, times, run)
        for first in range(0, len(runs), at_once)
        for run in solve(survey, runs[first : first + at_once]).trajectories
    )


def _could_come_back(package: Package, times: Floats, inputs: Floats) -> bool:
    """Whether the sunk states would multiply, at the end or just before any of them is seen again."""
    states = inputs[: package.sizes["states"]]
    sizes = np.abs(states)
    sunk = (sizes < _SUNK_BELOW) & (np.maximum.accumulate(sizes, axis=1) >= _SUNK_BELOW)
    for look in np.flatnonzero((np.diff(sunk, axis=1, append=False) & sunk).any(axis=0)):
        jacobian = InterpretedKernel(package, inputs[:, look]).jac(times[look], states[:, look])
        block = np.nan_to_num(jacobian[np.ix_(sunk[:, look], sunk[:, look])], posinf=0, neginf=0)
        if np.linalg.eigvals(block).real.max() > 1e-12 * np.abs(block).max():
            return True
    return False


def warn_of_troughs(subject: str, atol: float) -> None:
    advice = "try a smaller atol, or none (--atol 0), or " if atol > LEAST_ATOL else ""
    warnings.warn(
        f"{subject} may be inaccurate: a compartment fell too low to follow, and could then grow; "
        f"{advice}keep it above {LEAST_ATOL:g} with a small inflow",
        RuntimeWarning,
        stacklevel=3,
    )
