"""Write an epidemic model once: get its analysis, checked claims and fast compiled solves."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epidsl._version import __version__

if TYPE_CHECKING:
    from epidsl.analysis.analyze import analyze
    from epidsl.analysis.results import Analysis
    from epidsl.analysis.verdicts.claims import check
    from epidsl.codegen.compile import compile
    from epidsl.errors import BuildError, EpidslError, InputError, SolveError
    from epidsl.formats.load import load
    from epidsl.language.load import loads
    from epidsl.model.diagnostics import SpecError
    from epidsl.model.model import Model
    from epidsl.report.document.report import write_report
    from epidsl.report.figures.gallery import plot, to_dot
    from epidsl.studies.continuation.bifurcate import bifurcate
    from epidsl.studies.fitting.fit import fit
    from epidsl.studies.sweeping.sensitivity import sensitivity
    from epidsl.studies.sweeping.sweep import sweep

# Names load on first use, because a generated module imports this package and must not load SymPy.
_HOMES = {
    "Analysis": "analysis.results",
    "BuildError": "errors",
    "EpidslError": "errors",
    "InputError": "errors",
    "Model": "model.model",
    "SolveError": "errors",
    "SpecError": "model.diagnostics",
    "analyze": "analysis.analyze",
    "bifurcate": "studies.continuation.bifurcate",
    "check": "analysis.verdicts.claims",
    "compile": "codegen.compile",
    "fit": "studies.fitting.fit",
    "load": "formats.load",
    "loads": "language.load",
    "plot": "report.figures.gallery",
    "sensitivity": "studies.sweeping.sensitivity",
    "sweep": "studies.sweeping.sweep",
    "to_dot": "report.figures.gallery",
    "write_report": "report.document.report",
}

__all__ = [
    "Analysis",
    "BuildError",
    "EpidslError",
    "InputError",
    "Model",
    "SolveError",
    "SpecError",
    "__version__",
    "analyze",
    "bifurcate",
    "check",
    "compile",
    "fit",
    "load",
    "loads",
    "plot",
    "sensitivity",
    "sweep",
    "to_dot",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'epidsl' has no attribute {name!r}")
    return getattr(import_module(f"epidsl.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
