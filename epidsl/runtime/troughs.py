"""A state that sinks below atol and comes back has lost accuracy, so its run is repeated without atol."""

import warnings

import numpy as np

from epidsl.runtime.arrays import Columns, Floats
from epidsl.runtime.outcomes import Outcome
from epidsl.runtime.request import Kernel, Request, Results, results_for

# As in include/troughs.h. The first two are in units of atol.
LOST_BELOW, BACK_ABOVE = 1e3, 1e5
NO_ATOL_BELOW, SHARE_AT_ZERO = 1e-30, 1e-20


def mend_troughs(
    kernel: Kernel,
    request: Request,
    varied: Columns,
    values: Floats,
    results: Results,
    reasons: list[BaseException],
) -> int:
    """Replaces the runs that are in doubt. Returns how many solved runs still are."""
    doubtful = np.flatnonzero(results.outcomes[:, 2])
    if request.atol == 0 or not len(doubtful):
        return 0
    retry = request._replace(atol=0.0, is_retry=True)
    again = results_for(retry, len(doubtful))
    kernel.integrate(retry, varied, np.ascontiguousarray(values[:, doubtful]), again, reasons)
    mended = again.outcomes[:, 0] == Outcome.SOLVED
    for first, second in zip(results, again, strict=True):
        first[doubtful[mended]] = second[mended]
    return int(np.count_nonzero(results.outcomes[doubtful[~mended], 0] == Outcome.SOLVED))


def warn_of_troughs(subject: str, atol: float) -> None:
    warnings.warn(
        f"{subject} may be inaccurate: a compartment came close to atol = {atol:g} and then grew; "
        "try a smaller atol, or none (--atol 0)",
        RuntimeWarning,
        stacklevel=3,
    )
