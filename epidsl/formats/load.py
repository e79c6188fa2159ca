"""A model from a file in any format that epidsl reads."""

import os
import warnings
from pathlib import Path

from epidsl.language import load as language
from epidsl.model.model import Model

SBML_SUFFIXES = (".xml", ".sbml")


def load(path: str | os.PathLike[str]) -> Model:
    """The model in an `.epi` file, or in an SBML file (`.xml` or `.sbml`).

    Raises `InputError`; for an `.epi` file that is a `SpecError`, with every diagnostic.
    """
    file = Path(path)
    if file.suffix.lower() not in SBML_SUFFIXES:
        return language.load(file)
    from epidsl.formats.sbml.importer import import_sbml

    model, notes = import_sbml(file)
    for note in notes:
        warnings.warn(f"{file}: {note}", stacklevel=2)
    return model
