"""The languages of reports and figures. A catalogue maps each English template to its translation."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epidsl.errors import unknown_name

if TYPE_CHECKING:
    from epidsl.analysis.message import Message

_CATALOGUES = Path(__file__).with_name("translations")


@dataclass(frozen=True)
class Language:
    code: str
    catalogue: Mapping[str, str] = field(default_factory=dict, repr=False)

    def __call__(self, english: str) -> str:
        """What the catalogue lacks stays in English."""
        return self.catalogue.get(english, english)

    def text(self, message: Message) -> str:
        """As plain text."""
        return self._translated(message).text()

    def _translated(self, argument: Any) -> Any:
        # Not at the top, because plotting a solution must not load SymPy.
        from epidsl.analysis.message import Message

        if isinstance(argument, tuple):
            return tuple(map(self._translated, argument))
        if not isinstance(argument, Message):
            return argument
        arguments = {name: self._translated(value) for name, value in argument.arguments.items()}
        return Message(self(argument.template), **arguments)


ENGLISH = Language("en")


@cache
def language_of(code: str) -> Language:
    if code == ENGLISH.code:
        return ENGLISH
    files = {path.stem: path for path in sorted(_CATALOGUES.glob("*.toml"))}
    if code not in files:
        raise unknown_name("language", code, [ENGLISH.code, *files])
    return Language(code, tomllib.loads(files[code].read_text(encoding="utf-8")))
