"""Where the grammar and the example specs are."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).parent.parent


def bundled(folder: Literal["grammar", "specs"]) -> Path:
    """A folder that a wheel keeps inside the package, and a checkout beside it."""
    inside = _PACKAGE / folder
    return inside if inside.is_dir() else _PACKAGE.parent / folder
