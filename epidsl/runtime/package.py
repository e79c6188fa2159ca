"""A generated module once it is open: its description, its Python equations and its binaries."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from epidsl.errors import unknown_name
from epidsl.names import ascii_name
from epidsl.runtime.arrays import Floats, as_state
from epidsl.runtime.binaries import Binary
from epidsl.runtime.layout import Layout
from epidsl.runtime.request import Kernel, columns_of
from epidsl.runtime.results import Kept
from epidsl.runtime.sources import PYTHON, Sources
from epidsl.runtime.toolchain import widest_lanes
from epidsl.runtime.values import Rules, Values

# Past this, the vectors are better spent on a model's own loops than on several runs.
_MOST_NUMBERS_IN_LANES = 2000
_MOST_STATES_IN_LANES = 64


class Package:
    """`folder` is where the sources were read, and may hold binaries. Without `build`, none is used."""

    def __init__(self, sources: Sources, build: bool, folder: Path | None = None) -> None:
        self.sources, self._build, self._folder = sources, build, folder
        self._described = described = sources.described(folder) if folder else sources.described()
        self.name: str = described["name"]
        self.title: str = described["title"]
        self.start: float = described["time"]["start"]
        self.end: float = described["time"]["end"]
        self.time_unit: str = described["time"]["unit"]
        self.sizes: dict[str, int] = described["sizes"]
        self.scenario_names = tuple(described["scenarios"])
        self.layout = layout = Layout(described)
        self.kept_states = Kept(layout, layout.compartments, "columns"), columns_of(layout.compartments)
        self.needed = {*described["reads"], *(one.name for one in layout.of_kind("compartment"))}
        rows = ([len(table["times"]), *table["times"], *table["values"]] for table in described["tables"])
        self.tables = np.concatenate([np.empty(0), *rows])
        self.deadline = math.inf
        """The `time.monotonic()` at which a solve on generated Python gives up with `OutOfTime`."""
        self._scenarios: dict[str, Values] = {}
        self._kernels: dict[int, Callable[..., Kernel] | None] = {}

    @cached_property
    def equations(self) -> ModuleType:
        """Run from the text that was checked, since an import could find older bytecode."""
        module = ModuleType("equations")
        exec(compile(self.sources.python, f"<{PYTHON}>", "exec"), vars(module))
        return module

    @cached_property
    def lanes(self) -> int:
        """How many runs a sweep solves at once."""
        numbers = self.sizes["parameters"] + self.sizes["constants"] + self.sizes["work"]
        fits = self.sizes["states"] <= _MOST_STATES_IN_LANES and numbers <= _MOST_NUMBERS_IN_LANES
        return widest_lanes() if fits else 1

    def scenario(self, name: str) -> Values:
        if not isinstance(name, str) or name not in self._scenarios:
            overrides = self._described["scenarios"].get(ascii_name(str(name)))
            if overrides is None:
                raise unknown_name("scenario", str(name), self.scenario_names)
            rules = Rules(self.layout, self._described["values"] | overrides, lambda: self.equations.FORMULAS)
            self._scenarios[name] = Values(rules)
        return self._scenarios[name]

    def binary(self, lanes: int = 1) -> Binary:
        return Binary(self.sources.cython, lanes, self.sizes, self._folder)

    def native_kernel(self, lanes: int = 1) -> Callable[..., Kernel] | None:
        """The compiled kernel's class, built if need be, or None where there can be none."""
        if lanes not in self._kernels:
            module = self.binary(lanes).load() if self._build else None
            self._kernels[lanes] = module.Kernel if module else self.native_kernel() if lanes > 1 else None
        return self._kernels[lanes]

    def kernel(self, inputs: Floats, lanes: int = 1) -> Kernel | None:
        """The compiled kernel at these values."""
        native = self.native_kernel(lanes)
        return native(inputs, self.tables, self.start, as_state) if native else None

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (tuple(self.sources), self._build, self._folder)


@lru_cache(maxsize=8)
def _restored(texts: tuple[str, str, str], build: bool, folder: Path | None) -> Package:
    return Package(Sources(*texts), build, folder)
