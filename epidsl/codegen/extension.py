"""Builds one extension module. It runs as its own process, so that the caller never loads Cython.

python -m epidsl.codegen.extension NAME INCLUDE_FOLDER [FLAG ...], in the folder that holds NAME.pyx
"""

import gc
import sys
from pathlib import Path

import numpy
from Cython.Compiler.Main import CompilationOptions, compile_single, default_options
from setuptools import Distribution, Extension
from setuptools.errors import BaseError, CCompilerError

from epidsl.runtime.toolchain import NO_COMPILER


def _build(extension: Extension) -> bool:
    command = Distribution({"ext_modules": [extension]}).get_command_obj("build_ext")
    command.build_lib, command.build_temp = "built", "objects"
    command.ensure_finalized()
    try:
        command.run()
    except (BaseError, CCompilerError) as error:
        print(error, file=sys.stderr)
        return False
    return True


def _compiler_works() -> bool:
    Path("trial.c").write_text("#include <Python.h>\nPyMODINIT_FUNC PyInit_trial(void) { return NULL; }\n")
    return _build(Extension("trial", ["trial.c"]))


def main(name: str, include_folder: str, *flags: str) -> int:
    if compile_single(
        f"{name}.pyx", CompilationOptions(default_options, include_path=[include_folder]), name
    ).num_errors:
        return 1
    extension = Extension(
        name,
        [f"{name}.c"],
        include_dirs=[include_folder, numpy.get_include()],
        libraries=[] if sys.platform == "win32" else ["m"],
        extra_compile_args=list(flags),
    )
    if _build(extension):
        return 0
    return 1 if _compiler_works() else NO_COMPILER


if __name__ == "__main__":
    gc.disable()  # this process is short, and collecting takes a fifth of Cython's time
    sys.exit(main(*sys.argv[1:]))
