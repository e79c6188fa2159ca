"""The cache, and what can go wrong around a build."""

import importlib
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import epidsl
from epidsl.codegen.export import export
from epidsl.codegen.generate import generate
from epidsl.runtime import toolchain
from epidsl.runtime.package import Package
from epidsl.runtime.system import system_class
from tests.runtime.support import run_epidsl

DECAY = "model decay\ncompartments X = 1\nparameters k = 0.01\nflows X -> @ k\n"
SIMULATE = ("simulate", "decay.epi", "--points", "2", "--compile")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "decay.epi").write_text(DECAY)
    return tmp_path


def binary_of(text):
    return Package(generate(epidsl.loads(text)), True).binary()


def simulated(folder, **environment):
    """What the command said, once its answer is known to be right."""
    done = run_epidsl(*SIMULATE, cwd=folder, **environment)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split(",")[-1]) == pytest.approx(0.36787944)
    return done.stderr


def started(folder):
    environment = os.environ | {"EPIDSL_CACHE": str(folder / "cache"), "TMPDIR": str(folder)}
    command = [sys.executable, "-m", "epidsl", *SIMULATE]
    return subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, start_new_session=True
    )


def test_only_the_equations_decide_the_binary(monkeypatch):
    name = binary_of(DECAY).name
    edited = DECAY.replace("0.01", '1/exp(2) "a rate"').replace("X = 1", "X = 2*k").replace("decay", "other")
    assert binary_of(f"{edited}time 3 to 9 # note\nscenario s\n k = 3\nclaims\n k > 0").name == name
    assert binary_of(DECAY.replace("@ k", "@ 2*k")).name != name
    monkeypatch.setattr(toolchain, "_vector_unit", lambda: (2, ["-manother-cpu"]))
    assert binary_of(DECAY).name != name


@pytest.mark.skipif(sys.platform == "win32", reason="this kills a process group")
@pytest.mark.slow
def test_a_killed_build_and_then_two_at_once(folder):
    with started(folder) as victim:
        deadline = time.monotonic() + 60
        while not list(folder.glob("epidsl-build-*/*.c")) and time.monotonic() < deadline:
            time.sleep(0.02)
        os.killpg(victim.pid, signal.SIGKILL)
    assert not (folder / "cache" / "binaries").exists()
    with started(folder) as first, started(folder) as second:
        outputs = first.communicate(timeout=120)[0], second.communicate(timeout=120)[0]
    assert (first.returncode, second.returncode) == (0, 0)
    assert outputs[0] == outputs[1]
    assert simulated(folder, EPIDSL_CACHE=str(folder / "cache"), CC="false") == ""


@pytest.mark.slow
def test_a_damaged_cache_is_not_used(folder):
    good, cache = binary_of(DECAY).obtain(), folder / "cache"
    (cache / "binaries").mkdir(parents=True)
    shutil.copy(good, cache / "binaries")
    assert simulated(folder, EPIDSL_CACHE=str(cache), CC="false") == ""
    for path in filter(Path.is_file, cache.rglob("*")):
        path.write_bytes(path.read_bytes()[:-100])
    assert "no working C compiler" in simulated(folder, EPIDSL_CACHE=str(cache), CC="no-such-compiler")
    assert simulated(folder, EPIDSL_CACHE=str(cache)) == ""


def test_a_cache_that_cannot_be_written_costs_one_warning(folder):
    said = simulated(folder, EPIDSL_CACHE=str(folder / "decay.epi" / "cache"))
    assert said.count("warning") == said.count("EPIDSL_CACHE") == 1


@pytest.mark.parametrize("compiler", ["no-such-compiler", "false"])
def test_without_a_compiler_there_is_one_warning(folder, compiler):
    said = simulated(folder, EPIDSL_CACHE=str(folder / "cache"), CC=compiler)
    assert said.count("warning") == 1
    assert toolchain.what_to_install() in said


def test_a_failed_build_is_an_error_with_the_compilers_words(folder):
    done = run_epidsl(*SIMULATE, cwd=folder, CFLAGS="-DEPI_SOLVER_H")
    assert done.returncode == 1
    assert done.stderr.startswith("error: the build failed")
    assert "Traceback" not in done.stderr


def test_a_cpu_without_wide_vectors_gets_a_portable_build(monkeypatch):
    monkeypatch.setattr(toolchain, "_vector_unit", lambda: (2, []))
    system = system_class(Package(generate(epidsl.loads(DECAY)), True))()
    runs = system.sweep({"k": [0, 1, 2]}, [1], "stiff")
    assert runs["X"].ravel() == pytest.approx([1, 0.36787944, 0.13533528])


def test_an_edited_model_reloads_in_the_same_process(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder / "out")
    monkeypatch.delitem(sys.modules, "decay", raising=False)
    systems = []
    for text in (DECAY, DECAY.replace("0.01", "0.02"), DECAY.replace("X -> @ k", "-> X : k")):
        export(generate(epidsl.loads(text)), folder / "out" / "decay", build=True)
        importlib.invalidate_caches()
        systems.append(importlib.reload(importlib.import_module("decay")).System())
    del sys.modules["decay"]
    assert [system.rhs(0, [2])[0] for system in systems] == [-0.02, -0.04, 0.01]
    assert all(system.compiled for system in systems)
