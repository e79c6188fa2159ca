"""What a kernel is asked to do, checked, and the arrays that it fills."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from epidsl.errors import InputError, unknown_name
from epidsl.runtime.arrays import Columns, Floats, as_floats
from epidsl.runtime.layout import Selection

COMPILED_METHODS = ("auto", "nonstiff", "stiff")
SCIPY_METHODS = ("RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA")
DEFAULT_RTOL, DEFAULT_ATOL = 1e-8, 1e-10
LEAST_ATOL = 1e-300
"""What stands for an atol of 0, as in include/troughs.h."""
NO_COLUMNS: Columns = np.empty(0, dtype=np.intp)
_TIGHTEST_RTOL = 1e-14


class Request(NamedTuple):
    """`kept` columns are written at `times`, and `watched` ones are summarised. kernel.pxi unpacks this."""

    times: Floats
    method: str
    rtol: float
    atol: float
    kept: Columns
    watched: Columns
    is_retry: bool = False


class Results(NamedTuple):
    trajectories: Floats
    """(runs, kept, times)"""
    summaries: Floats
    """(runs, watched, 3): the peak, its time, and the final value."""
    outcomes: Floats
    """(runs, 3): the Outcome, the time reached, and whether atol may have hidden a trough."""


class Kernel(Protocol):
    """The equations at one set of values."""

    @property
    def rhs(self) -> Callable[[float, ArrayLike], Floats]: ...

    @property
    def jac(self) -> Callable[[float, ArrayLike], Floats]: ...

    def integrate(
        self,
        request: Request,
        varied: Columns,
        values: Floats,
        results: Results,
        reasons: list[BaseException],
    ) -> None:
        """Solves a run for each column of `values`, whose rows replace the `varied` inputs.

        Raises the first of `reasons`, should another thread add one.
        """


def request_for(
    times: ArrayLike, start: float, method: str, rtol: float, atol: float, kept: Columns, watched: Columns
) -> Request:
    if method not in COMPILED_METHODS and method not in SCIPY_METHODS:
        raise unknown_name("method", str(method), COMPILED_METHODS + SCIPY_METHODS)
    try:
        rtol, atol = float(rtol), float(atol)
    except (TypeError, ValueError):
        raise InputError("rtol and atol must each be one number") from None
    if not _TIGHTEST_RTOL <= rtol < 1:
        raise InputError(f"rtol must be at least {_TIGHTEST_RTOL:g} and below 1, not {rtol:g}")
    if not 0 <= atol < math.inf:
        raise InputError(f"atol must be zero or a positive number, not {atol:g}")
    return Request(_checked_times(times, start), method, rtol, atol, kept, watched)


def _checked_times(given: ArrayLike, start: float) -> Floats:
    times = as_floats(given, "times")
    if times.ndim != 1 or not len(times):
        raise InputError("times must be a list of one time or more, such as numpy.linspace(0, 100, 101)")
    # The quickest test of all being true, which matters beside a solve of a few microseconds.
    if 0 in (times[1:] >= times[:-1]).tobytes() or not math.isfinite(times[-1]):
        raise InputError("times must be finite and in increasing order")
    if times[0] < start:
        raise InputError(f"the model starts at t = {start:g}, so it has no state at t = {times[0]:g}")
    return times


def columns_of(selections: Sequence[Selection]) -> Columns:
    ranges = (np.arange(one.columns.start, one.columns.stop, dtype=np.intp) for one in selections)
    return np.concatenate([NO_COLUMNS, *ranges])


def results_for(request: Request, runs: int) -> Results:
    shape = (runs, len(request.kept), len(request.times))
    try:
        return Results(np.empty(shape), np.empty((runs, len(request.watched), 3)), np.empty((runs, 3)))
    except (MemoryError, ValueError):
        raise InputError(
            f"the output would take {math.prod(shape) * 8 / 1e9:,.0f} GB; ask for fewer times or columns"
        ) from None
