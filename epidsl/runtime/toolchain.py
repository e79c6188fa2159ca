"""The compiler's flags for this machine, and what tells one machine's binaries from another's."""

import functools
import os
import platform
import shlex
import shutil
import sys
import sysconfig
from importlib import import_module

import numpy as np

NO_COMPILER = 3
"""The exit code of a build that failed because no C can be built here at all."""

_IS_MSVC = sys.platform == "win32" and "MSC" in sys.version
# Unlike -march=native, named features are part of a binary's key, so no CPU that lacks them loads it.
_VECTOR_UNITS = (
    (
        8,
        {"AVX512F", "AVX512DQ", "AVX512VL"},
        "-mavx512f -mavx512dq -mavx512vl -mfma -mprefer-vector-width=512",
        "/arch:AVX512",
    ),
    (4, {"AVX2", "FMA3"}, "-mavx2 -mfma", "/arch:AVX2"),
)


@functools.cache
def _vector_unit() -> tuple[int, list[str]]:
    features = getattr(import_module("numpy._core._multiarray_umath"), "__cpu_features__", {})
    # A macOS build may be for several architectures at once, and only one would take these flags.
    if "universal" not in sysconfig.get_platform():
        for lanes, needs, gnu_flags, msvc_flags in _VECTOR_UNITS:
            if all(features.get(feature) for feature in needs):
                return lanes, (msvc_flags if _IS_MSVC else gnu_flags).split()
    return 2, []


def widest_lanes() -> int:
    """MSVC has no vector types, so there a sweep takes its runs one at a time."""
    return 1 if _IS_MSVC else _vector_unit()[0]


def flags(lanes: int, has_long_loops: bool) -> list[str]:
    if _IS_MSVC:
        return ["/O2", "/fp:precise", f"/DEPI_LANES={lanes}", *_vector_unit()[1]]
    # Packing a few states into vectors costs more than it saves.
    optimise = ["-O2", "-ftree-vectorize" if has_long_loops else "-fno-tree-vectorize"]
    arithmetic = ["-fno-fast-math", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"]
    widths = [f"-DEPI_LANES={lanes}", f"-DEPI_VECTOR_WIDTH={widest_lanes()}"]
    return [*optimise, *arithmetic, "-g0", "-w", *widths, *_vector_unit()[1]]


def identity() -> list[str]:
    """All but the sources and the flags that a binary depends on."""
    python = [sys.implementation.cache_tag, sysconfig.get_config_var("EXT_SUFFIX"), *platform.libc_ver()]
    return [
        *python,
        np.__version__.split(".")[0],
        *(os.environ.get(name, "") for name in ("CFLAGS", "LDFLAGS")),
    ]


def may_have_compiler() -> bool:
    """False where it is plain that a build would fail, which saves the second that trying takes."""
    command = os.environ.get("CC") or sysconfig.get_config_var("CC")
    return _IS_MSVC or not command or shutil.which(shlex.split(command)[0]) is not None


def what_to_install() -> str:
    if sys.platform == "win32":
        return 'install the Microsoft C++ Build Tools, with "Desktop development with C++"'
    if sys.platform == "darwin":
        return "run xcode-select --install"
    return "install gcc and Python's headers (on Debian or Ubuntu: apt install build-essential python3-dev)"
