"""The public names of a generated module. Stored modules call `load`, so its name and arguments stay."""

from pathlib import Path
from types import ModuleType

from epidsl.runtime.package import Package
from epidsl.runtime.sources import read_sources
from epidsl.runtime.system import system_class


def load(init_file: str | Path, build: bool = True) -> ModuleType:
    folder = Path(init_file).absolute().parent
    return module_of(Package(read_sources(folder), build, folder))


def module_of(package: Package) -> ModuleType:
    module = ModuleType(package.name, package.title)
    vars(module).update(
        STATES=package.kept_states[0].names(),
        PARAMETERS=tuple(variable.name for variable in package.layout.of_kind("parameter")),
        SCENARIOS=package.scenario_names,
        System=system_class(package),
    )
    return module
