"""Whole processes, from start to exit."""

import functools
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks import workloads
from benchmarks.measure import Goal, Section, duration, least_seconds
from epidsl.files.bundled import bundled
from epidsl.formats.sbml.exporter import sbml_text

_PAPERS = ("polio", "measles", "sveis", "sveit")
_MINIMAL_CYTHON = """
import numpy as np
cimport numpy as cnp
cnp.import_array()

def doubled(cnp.ndarray[double] x):
    return 2 * x
"""
_BUILD_MINIMAL = """
import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
extension = Extension("minimal", ["minimal.pyx"], include_dirs=[numpy.get_include()])
setup(ext_modules=cythonize([extension], force=True), script_args=["build_ext", "--inplace", "--force"])
"""
_ROAD_RUNNER = "import roadrunner; print(roadrunner.RoadRunner('sveit.xml').simulate(0, 400, 101))"


def python(*arguments: object, folder: Path, cache: Path | None = None) -> subprocess.CompletedProcess[str]:
    """Without a `cache`, the process finds an empty one."""
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"EPIDSL_CACHE": str(cache or empty)}
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=True
        )


def _first_compile(spec: Path, folder: Path) -> None:
    with tempfile.TemporaryDirectory() as output:
        python("-m", "epidsl", "compile", spec, "-o", output, folder=folder)


def commands() -> Section:
    with tempfile.TemporaryDirectory() as scratch:
        return _commands(Path(scratch))


def _commands(folder: Path) -> Section:
    spec, cache = bundled("specs") / "sveit.epi", folder / "cache"
    (folder / "minimal.pyx").write_text(_MINIMAL_CYTHON)
    (folder / "sveit.xml").write_text(sbml_text(workloads.sveit().model), encoding="utf-8")
    python("-m", "epidsl", "simulate", spec, "--compile", folder=folder, cache=cache)

    def call(*arguments: object, cache: Path | None = None) -> Callable[[], subprocess.CompletedProcess[str]]:
        return functools.partial(python, *arguments, folder=folder, cache=cache)

    analyses = {f"`analyze`, {x}": call("-m", "epidsl", "analyze", spec.with_stem(x)) for x in _PAPERS}
    seconds = least_seconds(
        {
            (imports := "`import sympy, scipy.integrate`"): call("-c", "import sympy, scipy.integrate"),
            **analyses,
            (minimal := "Building a minimal Cython module that uses NumPy"): call("-c", _BUILD_MINIMAL),
            (first := "A first `compile`, with both binaries"): functools.partial(
                _first_compile, spec, folder
            ),
            "A first `simulate --compile`": call("-m", "epidsl", "simulate", spec, "--compile"),
            (one_off := "A one-off `simulate`, which builds nothing"): call("-m", "epidsl", "simulate", spec),
            "A cached `simulate`": call("-m", "epidsl", "simulate", spec, cache=cache),
            (peer := "libRoadRunner, from SBML to a result"): call("-c", _ROAD_RUNNER),
            "`--help`": call("-m", "epidsl", "--help"),
        }
    )
    light = (
        call("-X", "importtime", "-m", "epidsl", *x, cache=cache) for x in (["--help"], ["simulate", spec])
    )
    loaded = {line.split("|")[-1].strip() for run in light for line in run().stderr.splitlines()}
    slowest = max(seconds[name] for name in analyses)
    goals = [
        Goal(
            "`analyze`, the slowest paper",
            "time over importing SymPy and SciPy",
            slowest / seconds[imports],
            3,
            True,
        ),
        Goal(
            "A first `compile`",
            "time over a minimal Cython module",
            seconds[first] / seconds[minimal],
            2,
            True,
        ),
        Goal("A one-off `simulate`", "time over libRoadRunner", seconds[one_off] / seconds[peer], 1, True),
        Goal(
            "A cached `simulate`; `--help`",
            "imports of SymPy or SciPy",
            len(loaded & {"sympy", "scipy"}),
            0,
            True,
        ),
    ]
    rows: list[tuple[str, ...]] = [(name, duration(time)) for name, time in seconds.items()]
    return Section("Whole processes, on SVEIT unless named", ("Command", "Time"), rows, goals)
