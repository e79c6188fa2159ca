"""Identifiers for declared names. Only ASCII letters, digits and underscores ever reach generated code."""

import keyword
import re
from collections.abc import Hashable

from epidsl.runtime.interpreted import functions

_CYTHON_WORDS = (
    "DEF ELIF ELSE IF NULL api bint by cdef char cimport complex const cpdef cppclass ctypedef cython double "
    "enum exec extern float fused gil include inline int long new noexcept nogil object packed print "
    "ptrdiff_t public readonly short signed size_t sizeof struct typeof union unsigned void volatile"
)
_OWN_WORDS = "Run event out range real run t y"
RESERVED = frozenset((*keyword.kwlist, *_CYTHON_WORDS.split(), *_OWN_WORDS.split(), *functions.__all__))


def plain(name: str) -> str:
    """The name with every other character as an underscore, starting with a letter."""
    text = re.sub(r"[^A-Za-z0-9]", "_", name)
    return text if text[:1].isalpha() else f"x{text}"


class Identifiers:
    """A different identifier for each thing, as close to its name as can be."""

    def __init__(self) -> None:
        self._given: dict[Hashable, str] = {}
        self._taken = set(RESERVED)
        self._next_number: dict[str, int] = {}

    def named(self, thing: Hashable, name: str) -> str:
        if thing not in self._given:
            stem = plain(name)
            if free := [text for text in (stem, f"{stem}_") if text not in self._taken]:
                return self._give(thing, free[0])
            return self.numbered(thing, f"{stem}_")
        return self._given[thing]

    def numbered(self, thing: Hashable, stem: str) -> str:
        while thing not in self._given:
            number = self._next_number[stem] = self._next_number.get(stem, 0) + 1
            if f"{stem}{number}" not in self._taken:
                self._give(thing, f"{stem}{number}")
        return self._given[thing]

    def _give(self, thing: Hashable, text: str) -> str:
        self._taken.add(text)
        self._given[thing] = text
        return text
