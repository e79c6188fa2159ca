"""Many runs, in batches that threads take one at a time."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
from numpy.typing import NDArray

from epidsl.errors import EpidslError, InputError
from epidsl.runtime.outcomes import Outcome
from epidsl.runtime.package import Package
from epidsl.runtime.request import Kernel, Request, Results
from epidsl.runtime.troughs import mend_troughs
from epidsl.runtime.values import Setting, Values

_MOST_RUNS_IN_BATCH = 1024
_MOST_VALUES_IN_BATCH = 1 << 20
_BATCHES_PER_THREAD = 4
_WAKE_SECONDS = 0.1  # on Windows a wait without a timeout does not notice Ctrl-C


def thread_count(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(threads, int | np.integer) or threads < 1:
        raise InputError(f"threads must be a whole number from 1, not {threads!r}")
    return int(threads)


def run_count(settings: Sequence[Setting]) -> int:
    counts = {chosen.element_names()[0]: values.shape[-1] for chosen, values in settings}
    if not counts:
        raise InputError('a sweep needs something to vary, such as {"beta": [0.1, 0.2]}')
    if len(set(counts.values())) > 1:
        lengths = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"a sweep makes one run for each position, so the lengths must be equal: {lengths}")
    return next(iter(counts.values()))


class Sweep:
    def __init__(
        self,
        package: Package,
        kernel: Kernel,
        request: Request,
        base: Values,
        settings: Sequence[Setting],
        results: Results,
    ) -> None:
        self._kernel, self._request, self._base, self._settings = kernel, request, base, settings
        self._package, self._results = package, results
        self._reasons: list[BaseException] = []

    def run(self, threads: int, lanes: int) -> int:
        """Fills the results. Returns how many runs may have lost a trough."""
        runs = len(self._results.outcomes)
        rows = sum(len(one.columns) for one in self._base.with_settings(self._settings).changed)
        shared_out = runs if threads == 1 else runs // (threads * _BATCHES_PER_THREAD)
        size = min(_MOST_RUNS_IN_BATCH, _MOST_VALUES_IN_BATCH // rows, shared_out)
        size += lanes - size % lanes if size % lanes or not size else 0
        batches = [slice(first, min(first + size, runs)) for first in range(0, runs, size)]
        if threads == 1 or len(batches) < 2:
            return sum(map(self._solve, batches))
        with ThreadPoolExecutor(min(threads, len(batches))) as pool:
            try:
                futures = [pool.submit(self._solve, batch) for batch in batches]
                for future in futures:
                    while not future.done():
                        wait([future], _WAKE_SECONDS)
                return sum(future.result() for future in futures)
            except BaseException:
                self._reasons.append(EpidslError("the sweep was stopped"))
                pool.shutdown(cancel_futures=True)
                raise

    def _solve(self, batch: slice) -> int:
        values = self._base.with_settings([(chosen, given[..., batch]) for chosen, given in self._settings])
        runs = batch.stop - batch.start
        varied, table = values.changed_columns(runs)
        wrong = np.zeros(runs, dtype=bool)
        for variable in values.checked:
            wrong |= values.wrong(variable).reshape(len(variable.columns), -1).any(axis=0)
        table[:, wrong] = np.nan  # such a run fails at once, where its own values might take long to
        results = Results(*(array[batch] for array in self._results))
        self._kernel.integrate(self._request, varied, table, results, self._reasons)
        if wrong.any():
            self._refuse(results, wrong)
        return mend_troughs(self._package, self._kernel, self._request, varied, table, results, self._reasons)

    def _refuse(self, results: Results, wrong: NDArray[np.bool_]) -> None:
        results.trajectories[wrong] = results.summaries[wrong] = np.nan
        results.outcomes[wrong] = Outcome.BAD_VALUE, self._package.start, False
