"""A model at one set of values: the class behind each generated module's `System`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from epidsl.errors import InputError
from epidsl.runtime.arrays import Floats, as_floats
from epidsl.runtime.interpreted.kernel import InterpretedKernel
from epidsl.runtime.outcomes import failure
from epidsl.runtime.package import Package
from epidsl.runtime.request import (
    COMPILED_METHODS,
    DEFAULT_ATOL,
    DEFAULT_RTOL,
    NO_COLUMNS,
    Kernel,
    columns_of,
    request_for,
    results_for,
)
from epidsl.runtime.results import Kept, Runs, Solution
from epidsl.runtime.sweep import Sweep, run_count, thread_count
from epidsl.runtime.troughs import mend_troughs, warn_of_troughs
from epidsl.runtime.values import Setting

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_NOTHING_VARIED = np.empty((0, 1))


class System:
    """`System(scenario="default", /, **values)`: a scenario, with parameters or initial values replaced.

    A value is a number, or for an array either one number or all of them. Values that are defined from
    the replaced ones follow.
    """

    _package: ClassVar[Package]

    def __init__(self, scenario: str = "default", /, **values: ArrayLike) -> None:
        if isinstance(name := values.get("scenario"), str):
            raise InputError(f"the scenario comes first, without a keyword: System({name!r})")
        self._scenario = scenario
        self._given = {name: as_floats(value, name) for name, value in values.items()}
        settings = [self._setting(name, value[np.newaxis], "") for name, value in self._given.items()]
        self._values = self._package.scenario(scenario).with_settings(settings)
        self._values.require_admissible()

    @property
    def y0(self) -> Floats:
        """The initial state, in the order of `STATES`."""
        return self._inputs[: self._package.sizes["states"]].copy()

    @property
    def values(self) -> dict[str, float | Floats]:
        """Each parameter and initial value. One that has none is NaN."""
        variables = self._package.layout.of_kind("compartment", "parameter")
        arrays = {variable.name: self._values[variable.name][..., 0] for variable in variables}
        return {name: array.copy() if array.ndim else float(array) for name, array in arrays.items()}

    @property
    def compiled(self) -> bool:
        """Whether this runs on a built binary, rather than on generated Python."""
        return self._package.native_kernel() is not None

    @cached_property
    def rhs(self) -> Callable[[float, ArrayLike], Floats]:
        """`rhs(t, y)`: the rates of change, in a new array."""
        if self._package.sizes["events"]:
            warnings.warn("this model has events, which only solve and sweep apply", stacklevel=3)
        return self._kernel.rhs

    @cached_property
    def jac(self) -> Callable[[float, ArrayLike], Floats]:
        """`jac(t, y)`: the Jacobian, with the derivative of rate i by state j at [i, j]."""
        return self._kernel.jac

    @property
    def jac_sparsity(self) -> csr_array:
        """Ones wherever the Jacobian can be other than zero."""
        return InterpretedKernel(self._package, self._values.inputs).sparsity()

    def breakpoints(self, until: float | None = None) -> Floats:
        """The times, up to `until` or the model's end, at which something is known to jump or bend."""
        end = self._package.end if until is None else until
        request = request_for([end], self._package.start, "auto", DEFAULT_RTOL, 0, NO_COLUMNS, NO_COLUMNS)
        return InterpretedKernel(self._package, self._inputs).breakpoints(request)

    def solve(
        self,
        times: ArrayLike,
        method: str = "auto",
        rtol: float = DEFAULT_RTOL,
        atol: float = DEFAULT_ATOL,
        *,
        columns: Iterable[str] | None = None,
    ) -> Solution:
        """The solution from the model's start, at `times`. Raises `SolveError` if it cannot be continued.

        `columns` names the compartments, lets and parameters to keep, in place of all the compartments.
        """
        package = self._package
        if columns is None:
            kept, indices = package.kept_states
        else:
            kept = Kept(package.layout, package.layout.find_all(columns), "columns")
            indices = columns_of(kept.selections)
        request = request_for(times, package.start, method, rtol, atol, indices, NO_COLUMNS)
        kernel = self._kernel if method in COMPILED_METHODS else InterpretedKernel(package, self._inputs)
        results = results_for(request, 1)
        kernel.integrate(request, NO_COLUMNS, _NOTHING_VARIED, results, [])
        if results.outcomes[0, 2] and mend_troughs(
            package, kernel, request, NO_COLUMNS, _NOTHING_VARIED, results, []
        ):
            warn_of_troughs("the solution", request.atol)
        if results.outcomes[0, 0]:
            raise failure(*results.outcomes[0, :2])
        return Solution(request.times, results.trajectories[0], kept)

    def sweep(
        self,
        values: Mapping[str, ArrayLike],
        times: ArrayLike,
        method: str = "auto",
        rtol: float = DEFAULT_RTOL,
        atol: float = DEFAULT_ATOL,
        *,
        columns: Iterable[str] | None = None,
        summaries: Iterable[str] = (),
        threads: int | None = None,
    ) -> Runs:
        """One run for each position of the lists in `values`. A run that fails is marked in `ok`.

        `summaries` names the quantities whose peak, time of peak and final value are kept. With them, only
        the `columns` asked for are kept. `threads` is by default the number of CPUs.
        """
        package, layout = self._package, self._package.layout
        if not hasattr(values, "items"):
            raise InputError('a sweep takes a mapping from names to lists, such as {"beta": [0.1, 0.2]}')
        settings = [
            self._setting(name, as_floats(given, name), " for each run") for name, given in values.items()
        ]
        watched = Kept(layout, layout.find_all(summaries), "summaries")
        by_default = () if watched.selections else layout.compartments
        kept = Kept(layout, by_default if columns is None else layout.find_all(columns), "columns")
        indices = columns_of(kept.selections), columns_of(watched.selections)
        request = request_for(times, package.start, method, rtol, atol, *indices)
        results, threads = results_for(request, run_count(settings)), thread_count(threads)
        self._values.with_settings(settings).require_complete(package.needed)

        inputs = self._values.inputs
        native = package.kernel(inputs, package.lanes) if method in COMPILED_METHODS else None
        kernel = native or InterpretedKernel(package, inputs)
        sweep = Sweep(package, kernel, request, self._values, settings, results)
        if doubtful := sweep.run(threads if native else 1, package.lanes):
            warn_of_troughs(f"{doubtful:,} of the runs", request.atol)
        return Runs(request.times, *results, kept, watched)

    def _setting(self, name: str, value: Floats, each: str) -> Setting:
        """`value` has the runs along its first axis."""
        chosen = self._package.layout.find(name)
        if chosen.variable.kind == "let":
            raise InputError(f"{name} is a let, which follows its formula; set the parameters that it reads")
        if not value.ndim or value.shape[1:] not in ((), chosen.shape):
            wanted = f"one number or an array of shape {chosen.shape}" if chosen.shape else "one number"
            given = value.shape if each else value.shape[1:]
            raise InputError(f"{name} takes {wanted}{each}, but was given the shape {given}")
        return chosen, value if value.ndim == 1 else np.moveaxis(value, 0, -1)

    @cached_property
    def _inputs(self) -> Floats:
        self._values.require_complete(self._package.needed)
        return self._values.inputs

    @cached_property
    def _kernel(self) -> Kernel:
        return self._package.kernel(self._inputs) or InterpretedKernel(self._package, self._inputs)

    def __setattr__(self, name: str, value: object) -> None:
        # Otherwise `system.beta = 0.5` would pass, and change nothing.
        if not name.startswith("_"):
            raise AttributeError(f"a system does not change; make another with System({name}=...)")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._package, self._scenario, self._given)

    def __repr__(self) -> str:
        given = (f"{name}={value if not value.ndim else '...'}" for name, value in self._given.items())
        return f"{self._package.name}.System({', '.join((repr(self._scenario), *given))})"


def system_class(package: Package) -> type[System]:
    return type("System", (System,), {"_package": package, "__doc__": System.__doc__})


def _restored(package: Package, scenario: str, given: dict[str, Floats]) -> System:
    return system_class(package)(scenario, **given)
