"""`epidsl.sweep`."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epidsl.errors import InputError, SolveError, unknown_name
from epidsl.language.settings import configure
from epidsl.model.model import DEFAULT_SCENARIO, Model, require_model
from epidsl.names import ascii_name
from epidsl.runtime.arrays import Floats
from epidsl.runtime.request import DEFAULT_ATOL, DEFAULT_RTOL
from epidsl.studies.sweeping.cluster import connected
from epidsl.studies.sweeping.job import Rows, Solver
from epidsl.studies.sweeping.plan import Plan, Progress, Tally, plan_of
from epidsl.studies.sweeping.ranges import Vary

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Sweep:
    """One row a run. `columns` holds the varied values, `R0` and the summaries, NaN where there is none.

    `errors` says why each run that is not `ok` failed, by its row.
    """

    columns: Mapping[str, Floats]
    ok: NDArray[np.bool_]
    errors: Mapping[int, SolveError]
    notes: tuple[str, ...]
    _plan: Plan = field(repr=False)

    def __len__(self) -> int:
        return len(self.ok)

    def __getitem__(self, name: str) -> Floats:
        for known, column in self.columns.items():
            if ascii_name(known).replace(" ", "") == ascii_name(name).replace(" ", ""):
                return column
        raise unknown_name("column", name, self.columns)

    def __repr__(self) -> str:
        return f"<Sweep: {len(self):,} runs, {len(self.errors):,} failed; {', '.join(self.columns)}>"

    def plot(self) -> Figure:
        """Curves for a grid of one range, heat maps for two, and otherwise quantile bands over time."""
        from epidsl.report.figures.sweep import sweep_figure

        return sweep_figure(self._plan, self.columns)


def sweep(
    model: Model,
    vary: Vary,
    *,
    summaries: str | Iterable[str] | None = None,
    samples: int | None = None,
    sampler: str | None = None,
    seed: int = 0,
    scenario: str = DEFAULT_SCENARIO,
    values: Mapping[str, ArrayLike] | None = None,
    until: float | None = None,
    method: str = "auto",
    rtol: float = DEFAULT_RTOL,
    atol: float = DEFAULT_ATOL,
    threads: int | None = None,
    client: Client | str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """R0 and summaries, such as `peak(I)`, on a grid or at `samples` seeded points (`lhs` or `sobol`).

    `vary` gives each name a tuple `(low, high)` or `(low, high, count)`, or a list of values. `client` is
    a Dask client or a scheduler's address. A run that fails is marked, with one warning for them all.
    """
    require_model(model)
    solver = Solver(until, method, rtol, atol)
    plan = plan_of(configure(model, scenario, values), vary, summaries, solver, samples, sampler, seed)
    with connected(client) as cluster:
        result = collected(plan, plan.rows(cluster, threads), progress)
    if result.errors:
        warnings.warn(f"{len(result.errors):,} of {len(result):,} runs failed; see notes", stacklevel=2)
    return result


def collected(plan: Plan, batches: Iterable[Rows], progress: Progress | None = None) -> Sweep:
    size, tally = plan.design.size, Tally(plan)
    try:
        table, ok = np.empty((len(plan.names), size)), np.empty(size, dtype=bool)
    except MemoryError:
        raise InputError(
            f"{size:,} rows do not fit in memory; `epidsl sweep` writes them as they come"
        ) from None
    errors: dict[int, SolveError] = {}
    for rows in batches:
        first = tally.runs
        tally.add(rows)
        table[:, first : tally.runs], ok[first : tally.runs] = rows.numbers.T, rows.ok
        errors.update((first + run, error) for run, error in rows.errors.items())
        if progress:
            progress(tally.runs, size)
    return Sweep(dict(zip(plan.names, table, strict=True)), ok, errors, tuple(tally.notes), plan)
