"""The kernel that needs no compiler, and the only one for SciPy's methods."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from epidsl.runtime.arrays import Columns, Floats, as_state, as_time
from epidsl.runtime.interpreted.integrate import Solve
from epidsl.runtime.interpreted.record import Record
from epidsl.runtime.interpreted.run import Run
from epidsl.runtime.interpreted.stepping import Failed
from epidsl.runtime.outcomes import Outcome, failure
from epidsl.runtime.package import Package
from epidsl.runtime.request import Request, Results

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class InterpretedKernel:
    def __init__(self, package: Package, inputs: Floats) -> None:
        self._package, self._inputs = package, inputs
        self._states = package.sizes["states"]

    @cached_property
    def _run(self) -> Run:
        return Run(self._package, self._inputs[self._states :])

    def _settled(self, t: float, y: ArrayLike) -> tuple[float, Floats]:
        t, state = as_time(t), as_state(y, self._states)
        self._run.settle(t, state)
        return t, state

    @np.errstate(all="ignore")
    def rhs(self, t: float, y: ArrayLike) -> Floats:
        return self._run.rates(*self._settled(t, y))

    @np.errstate(all="ignore")
    def jac(self, t: float, y: ArrayLike) -> Floats:
        return self._run.jacobian(*self._settled(t, y))

    @np.errstate(all="ignore")
    def integrate(
        self,
        request: Request,
        varied: Columns,
        values: Floats,
        results: Results,
        reasons: list[BaseException],
    ) -> None:
        package = self._package
        for k, (trajectories, summaries, outcome) in enumerate(zip(*results, strict=True)):
            inputs = self._inputs.copy()
            inputs[varied] = values[:, k]
            run = Run(package, inputs[self._states :])
            solve = Solve(run, request, package.start, inputs[: self._states], package.deadline)
            smooth = None if package.sizes["switches"] or package.sizes["events"] else package.kernel(inputs)
            derivatives = (smooth.rhs, smooth.jac) if smooth else (run.rates, run.jacobian)
            try:
                solve.integrate(Record(run, request, trajectories, summaries), *derivatives)
                outcome[:] = Outcome.SOLVED, solve.t, solve.troughs.doubtful
            except Failed as failed:
                outcome[:] = failed.outcome, solve.t, solve.troughs.doubtful

    @np.errstate(all="ignore")
    def breakpoints(self, request: Request) -> Floats:
        solve = Solve(self._run, request, self._package.start, self._inputs[: self._states])
        try:
            times = np.fromiter(solve.breakpoints(), dtype=np.float64)
        except Failed as failed:
            raise failure(failed.outcome, solve.t) from None
        # `t > 10` changes one representable time after 10, and no solver can step between the two.
        return times[np.diff(times, prepend=-np.inf) > 1e-13 * np.abs(times)]

    def sparsity(self) -> csr_array:
        from scipy.sparse import csr_array

        marks, shape = _Marks(), (self._states + 1, self._states)
        self._package.equations.pattern(None, None, None, marks)
        positions = np.concatenate(marks.positions, dtype=np.min_scalar_type(-shape[0] * shape[1]))
        marked = csr_array(
            (np.ones(len(positions), dtype=bool), np.divmod(positions, max(shape[1], 1))), shape
        )
        return marked[:-1].astype(np.float64)


class _Marks:
    """Stands in for the Jacobian and its row for time, and keeps only where they are written."""

    def __init__(self) -> None:
        self.positions = [np.empty(0, dtype=np.intp)]

    def __setitem__(self, position: ArrayLike, value: float) -> None:
        self.positions.append(np.ravel(position))
