"""`epidsl.compile`."""

from types import ModuleType

from epidsl.codegen.generate import generate
from epidsl.model.model import Model, require_model
from epidsl.runtime.module import module_of
from epidsl.runtime.package import Package


def compile(model: Model, *, build: bool = True) -> ModuleType:
    """The model's module, with `System`, `STATES`, `PARAMETERS` and `SCENARIOS`.

    Its binary is built once and then cached. With `build=False`, or with no C compiler, the module runs
    on generated Python and SciPy instead.
    """
    require_model(model)
    package = Package(generate(model), build)
    package.native_kernel()
    return module_of(package)
