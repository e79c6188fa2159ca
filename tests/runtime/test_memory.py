"""The compiled loops under sanitizers, and calls that must leak nothing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.runtime.support import module_of, run_python, spec

# Strata, contacts, a table, switches and events in one model, small enough for the vector build.
EVERYTHING = """
index age = 1..9
compartments S[age] = 100, I[age] = 1
parameters C[age, age] = 1, b = 0.05, gamma = 0.2, fast = 0
let N = sum(S[j] + I[j] for j in age)
flows
  S[a] -> I[a] @ b*interpolate("rate.csv", "rate")*sum(C[a, j]*I[j] for j in age)/(1 + N^0.5)
  I[a] -> S[a] @ gamma + (if mod(t, 7) < 2 then 0.1 else 0)
  S[a] -> S[a + 1] @ fast
events
  when I[a] > 30: I[a] = 1, b = 0.9*b
  every 10: gamma = gamma/2
"""
EXERCISE = f"""
import epidsl, numpy as np
system = epidsl.compile(epidsl.loads({EVERYTHING!r})).System(fast=1)
times = np.linspace(0, 30, 7)
for method in ("auto", "nonstiff", "stiff"):
    system.solve(times, method, columns=["S", "N", "b"])
    values = {{"fast": [0, 1, 1e3, np.nan, 2] * 2, "b": [0.05] * 9 + [1e300]}}
    print(system.sweep(values, times, method, columns=["I"], summaries=["N", "I"], threads=2).ok.sum())
system.rhs(0, system.y0), system.jac(0, system.y0)
"""


def sanitizer_library():
    if sys.platform != "linux" or not shutil.which("gcc"):
        return None
    found = subprocess.run(
        ["gcc", "-print-file-name=libasan.so"], capture_output=True, text=True
    ).stdout.strip()
    return found if Path(found).is_file() else None


@pytest.mark.slow
def test_the_sanitizers_find_nothing(tmp_path):
    if not (library := sanitizer_library()):
        pytest.skip("this needs gcc's AddressSanitizer on Linux")
    (tmp_path / "rate.csv").write_text("t,rate\n5,1\n15,2\n20,1\n")
    flags = "-fsanitize=address,undefined -fno-sanitize-recover=all"
    options = {"cwd": tmp_path, "CC": "gcc", "CFLAGS": flags, "LDFLAGS": flags}
    build = f"""
import epidsl
from epidsl.codegen.generate import generate
from epidsl.runtime.package import Package
package = Package(generate(epidsl.loads({EVERYTHING!r})), True)
assert package.binary().obtain() and package.binary(package.lanes).obtain()
"""
    assert run_python("-c", build, **options).returncode == 0
    # Python itself frees little as it exits, so leaks have their own test.
    done = run_python("-c", EXERCISE, **options, LD_PRELOAD=library, ASAN_OPTIONS="detect_leaks=0")
    assert (done.returncode, done.stdout.split()) == (0, ["7"] * 3), done.stderr


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


@pytest.mark.skipif(sys.platform != "linux", reason="this reads the process's size from /proc")
def test_a_million_calls_leak_nothing():
    new, times = module_of(spec("sveit")).System, np.array([1e-3])
    system = new()
    y = system.y0

    def work(rounds):
        for _ in range(rounds):
            for _ in range(25):
                system.rhs(0, y), system.jac(0, y)
            system.solve(times, "stiff")
            new().rhs(0, [1, 2, 3, 4, 5])

    work(500)
    before, references = resident_bytes(), (sys.getrefcount(y), sys.getrefcount(times))
    work(20_000)
    assert resident_bytes() - before < 500_000
    assert (sys.getrefcount(y), sys.getrefcount(times)) == references
