"""Finding, building and loading a model's binary.

A binary's file name holds a key, which covers all that went into it, and a checksum of its own bytes. So
a stale, foreign or damaged one is never loaded. It appears by one rename, so builds need no lock.
"""

import atexit
import functools
import hashlib
import importlib.machinery
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from epidsl.errors import BuildError, EpidslError
from epidsl.files.atomic import replacing
from epidsl.runtime import toolchain
from epidsl.runtime.cache import cache_folder
from epidsl.runtime.sources import checksum

INCLUDE_FOLDER = Path(__file__).parent / "include"
BESIDE_SOURCES = "_binaries"
_SUFFIX = importlib.machinery.EXTENSION_SUFFIXES[-1]
_MOST_BUILD_SECONDS = 900
_MOST_UNROLLED_STATES = 16  # as in include/solver.h
_loaded: dict[str, ModuleType] = {}


class Binary:
    def __init__(self, cython: str, lanes: int, sizes: Mapping[str, int], folder: Path | None) -> None:
        self._cython = cython
        self._flags = toolchain.flags(lanes, lanes == 1 and sizes["states"] > _MOST_UNROLLED_STATES)
        self._beside = [folder / BESIDE_SOURCES] if folder else []
        self.name = "epidsl_" + checksum(
            repr([cython, _runtime_checksum(), self._flags, toolchain.identity()])
        )

    def find(self) -> Path | None:
        for folder in (*self._beside, cache_folder("binaries")):
            with suppress(OSError):
                for path in folder.glob(f"{self.name}-*{_SUFFIX}"):
                    if path.name == self._file_name(path):
                        return path
        return None

    def obtain(self) -> Path | None:
        """The binary's file, built if need be, or None, after a warning, if there is no compiler."""
        path = self.find() or (self._build() if toolchain.may_have_compiler() else None)
        if path is None:
            _warn_once(
                "no working C compiler was found, so models run on generated Python and SciPy, which is far "
                f"slower; {toolchain.what_to_install()}"
            )
        return path

    def load(self) -> ModuleType | None:
        if self.name not in _loaded and (path := self.obtain()):
            loader = importlib.machinery.ExtensionFileLoader(self.name, str(path))
            try:
                module = importlib.util.module_from_spec(
                    importlib.machinery.ModuleSpec(self.name, loader, origin=str(path))
                )
                loader.exec_module(module)
            except ImportError as error:
                raise BuildError(f"cannot load {path}: {error}; delete it, or set EPIDSL_CACHE") from None
            _loaded[self.name] = module
        return _loaded.get(self.name)

    def _file_name(self, path: Path) -> str:
        return f"{self.name}-{hashlib.sha256(path.read_bytes()).hexdigest()[:16]}{_SUFFIX}"

    def _build(self) -> Path | None:
        try:
            with tempfile.TemporaryDirectory(prefix="epidsl-build-") as scratch:
                Path(scratch, f"{self.name}.pyx").write_text(self._cython, encoding="utf-8")
                if not self._run_compilers(scratch):
                    return None
                (built,) = Path(scratch, "built").iterdir()
                return self._keep(built)
        except OSError as error:
            raise BuildError(f"cannot build in {tempfile.gettempdir()}: {error.strerror or error}") from None

    def _run_compilers(self, folder: str) -> bool:
        command = [
            sys.executable,
            "-m",
            "epidsl.codegen.extension",
            self.name,
            str(INCLUDE_FOLDER),
            *self._flags,
        ]
        search_path = os.pathsep.join(
            [str(INCLUDE_FOLDER.parents[2]), *(os.path.realpath(p) for p in sys.path if p)]
        )
        try:
            done = subprocess.run(
                command,
                cwd=folder,
                env=os.environ | {"PYTHONPATH": search_path},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                timeout=_MOST_BUILD_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise BuildError(f"the build took over {_MOST_BUILD_SECONDS} s; use --no-compile") from None
        if done.returncode not in (0, toolchain.NO_COMPILER):
            said = "\n".join(line[:200] for line in done.stdout.strip().splitlines()[-20:])
            raise BuildError(f"the build failed (--no-compile works without one):\n{said}".strip())
        return done.returncode == 0

    def _keep(self, built: Path) -> Path:
        name = self._file_name(built)
        try:
            return copy_binary(built, cache_folder("binaries") / name)
        except EpidslError as error:
            _warn_once(f"{str(error).replace(name, '')}, so builds are not kept; set EPIDSL_CACHE elsewhere")
        spare = tempfile.mkdtemp(prefix="epidsl-binary-")
        atexit.register(shutil.rmtree, spare, ignore_errors=True)
        return copy_binary(built, Path(spare, name))


def copy_binary(source: Path, target: Path) -> Path:
    if not target.is_file() or target.read_bytes() != source.read_bytes():
        with replacing(target) as scratch:
            shutil.copy(source, scratch)
    return target


@functools.cache
def _runtime_checksum() -> str:
    files = sorted(path for path in INCLUDE_FOLDER.iterdir() if path.suffix in (".h", ".pxi"))
    return checksum("".join(path.read_text(encoding="utf-8") for path in files))


@functools.cache
def _warn_once(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)
