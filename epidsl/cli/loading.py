"""A command's FILE, `--scenario` and `--set`, as one Model."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from epidsl.errors import InputError

if TYPE_CHECKING:
    from epidsl.model.model import Model


def load_model(file: Path, scenario: str = "default", settings: list[str] | None = None) -> Model:
    """The model with the chosen values as its declared ones. Its warnings go to standard error."""
    from epidsl.formats.load import load
    from epidsl.language.settings import configure

    model = load(file)
    for warning in model.warnings:
        print(warning.render(model.source), file=sys.stderr)
    return configure(model, scenario, split_settings(settings))


def split_settings(settings: list[str] | None) -> dict[str, str]:
    """Each `NAME=VALUE` as a key and its text. The last for a name counts."""
    pairs: dict[str, str] = {}
    for setting in settings or ():
        name, _, value = (part.strip() for part in setting.partition("="))
        if not name or not value:
            raise InputError(f"--set needs NAME=VALUE, such as beta=0.3, not {setting!r}")
        pairs.pop(name, None)
        pairs[name] = value
    return pairs
