"""`epidsl.compile`."""

from types import ModuleType

from epidsl.codegen.generate import generate
from epidsl.errors import InputError
from epidsl.model.model import Model
from epidsl.runtime.module import module_of
from epidsl.runtime.package import Package


def compile(model: Model, *, build: bool = True) -> ModuleType:
    """The model's module, with `System`, `STATES`, `PARAMETERS` and `SCENARIOS`.

    Its binary is built once and then cached. With `build=False`, or with no C compiler, the module runs
    on generated Python and SciPy instead.
    """
    if not isinstance(model, Model):
        raise InputError(f"compile takes a Model, as from epidsl.load(path), not {type(model).__name__}")
    package = Package(generate(model), build)
    package.native_kernel()
    return module_of(package)
