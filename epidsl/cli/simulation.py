"""One solve from the command line, by the quickest route."""

import math
import re
import time
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import numpy as np

from epidsl.cli.loading import load_model, split_settings
from epidsl.cli.remembered import remembered_sources
from epidsl.errors import EpidslError, InputError
from epidsl.files.atomic import write_text
from epidsl.runtime.arrays import Floats
from epidsl.runtime.cache import cache_folder
from epidsl.runtime.interpreted.integrate import OutOfTime
from epidsl.runtime.package import Package
from epidsl.runtime.request import COMPILED_METHODS
from epidsl.runtime.results import Solution
from epidsl.runtime.system import system_class
from epidsl.runtime.toolchain import may_have_compiler

_BUILD_SECONDS = 3.0
_MOST_NUMBERS = 100_000_000
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?")


class Simulation:
    def __init__(self, file: Path, scenario: str, settings: list[str] | None) -> None:
        """Plain numbers go to the remembered module, so that trying other values needs no SymPy."""
        texts = split_settings(settings)
        if all(_PLAIN_NUMBER.fullmatch(text) and "[" not in name for name, text in texts.items()):
            sources = remembered_sources(file)
            self._scenario, self._values = scenario, {name: float(text) for name, text in texts.items()}
        else:
            from epidsl.codegen.generate import generate

            sources = generate(load_model(file, scenario, settings))
            self._scenario, self._values = "default", {}
        self.package = Package(sources, build=False)

    def even_times(self, until: float | None, count: int, columns: list[str] | None) -> Floats:
        """Each is the float nearest the exact time, so 0.3 is not 0.30000000000000004."""
        package, layout = self.package, self.package.layout
        until = package.end if until is None else until
        if not package.start < until < math.inf:
            raise InputError(f"--until must be a time after the model's start, {package.start:g}")
        width = 1 + sum(len(one.columns) for one in layout.find_all(columns or ()) or layout.compartments)
        if count * width > _MOST_NUMBERS:
            raise InputError(
                f"the output may have at most {_MOST_NUMBERS:,} numbers; lower --points, or use --columns"
            )
        start = Fraction(repr(package.start))
        step = (Fraction(repr(until)) - start) / (count - 1)
        scale = start.denominator * step.denominator
        first, stride = int(start * scale), int(step * scale)
        return np.fromiter(((first + k * stride) / scale for k in range(count)), np.float64, count)

    def solve(
        self,
        times: Floats,
        method: str,
        rtol: float,
        atol: float,
        columns: list[str] | None,
        build: bool | None,
    ) -> Solution:
        """Unless `build` says, a model is built once it has run unbuilt for as long as a build takes.

        Whatever comes next, that costs at most twice what the better choice would have.
        """

        def solve_on(package: Package) -> Solution:
            system = system_class(package)(self._scenario, **self._values)
            return system.solve(times, method, rtol, atol, columns=columns)

        package, binary = self.package, self.package.binary()
        if build is False or (build is None and method not in COMPILED_METHODS):
            return solve_on(package)
        if build is None and may_have_compiler() and not binary.find():
            ledger, started = cache_folder("unbuilt") / binary.name, time.monotonic()
            spent = _seconds_in(ledger)
            package.deadline = started + _BUILD_SECONDS - spent
            with suppress(OutOfTime):
                if spent < _BUILD_SECONDS:
                    solution = solve_on(package)
                    with suppress(EpidslError):
                        write_text(ledger, repr(spent + time.monotonic() - started))
                    return solution
        return solve_on(Package(package.sources, build=True))


def _seconds_in(ledger: Path) -> float:
    try:
        return float(ledger.read_text())
    except (OSError, ValueError):
        return 0.0
