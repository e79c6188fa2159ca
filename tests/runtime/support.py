"""What the tests of generated modules share."""

import functools
import os
import subprocess
import sys
from pathlib import Path

import pytest

import epidsl

ROOT = Path(__file__).parents[2]
PAPERS = ("polio", "measles", "sveis", "sveit")
COMPILED = ("auto", "nonstiff", "stiff")
ROUTES = (*COMPILED, "sweep", "stiff sweep", "RK45", "LSODA", "BDF", "uncompiled")
TIGHT = {"rtol": 1e-10, "atol": 1e-12}


@pytest.fixture(scope="package", autouse=True)
def temporary_cache(tmp_path_factory):
    """One for the whole run, so that no two workers build the same model."""
    base = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:
        shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
        patch.setenv("EPIDSL_CACHE", str(shared / "epidsl-cache"))
        yield


@functools.cache
def module_of(text, build=True):
    return epidsl.compile(epidsl.loads(text), build=build)


def spec(name):
    return (ROOT / "specs" / f"{name}.epi").read_text(encoding="utf-8")


def solve_by(route, text, times, columns, tolerances=TIGHT, **values):
    """Each column by name, from a solve or from the second run of a sweep. A failure raises."""
    system = module_of(text, route != "uncompiled").System(**values)
    if not route.endswith("sweep"):
        method = "auto" if route == "uncompiled" else route
        solution = system.solve(times, method, **tolerances, columns=columns)
        return {name: solution[name] for name in columns}
    name, value = next(iter(system.values.items()))
    method = "stiff" if route == "stiff sweep" else "auto"
    runs = system.sweep({name: [value / 2, value]}, times, method, **tolerances, columns=columns)
    if not runs.ok[1]:
        raise runs.error(1)
    return {name: runs[name][1] for name in columns}


def run_python(*arguments, cwd=ROOT, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, encoding="utf-8", timeout=120
    )


def run_epidsl(*arguments, **options):
    return run_python("-m", "epidsl", *arguments, **options)
