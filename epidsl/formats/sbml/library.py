"""python-libsbml, which is an optional dependency."""

from epidsl.errors import EpidslError

try:
    import libsbml
except ImportError:
    raise EpidslError("SBML needs python-libsbml: install it with pip install 'epidsl[sbml]'") from None

__all__ = ["libsbml"]
