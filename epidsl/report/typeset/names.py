"""Names as a mathematician writes them: `beta1` as β₁, and `mu_h` or `muH` with a subscript."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count

from epidsl.names import display_name
from epidsl.report.typeset.boxes import Atom, Box, Scripted, joined

_MARKS = {"dfe": Atom("number", "0"), "endemic": Atom("word", "∗")}
_PLAIN_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_LONGEST_SUBSCRIPT = 12
# A capital and one small letter is a class and its group, as in Sh and Iv; `dt` and `Rec` are words.
_SHAPES = re.compile(
    r"(?P<stem>[^\W\d_])(?:_(?=[^_])|(?=\d)|(?<=[Α-ω])|(?<=[A-Z])(?=[a-z]\d*$)|(?<=[a-z])(?=[A-Z]\d*$)|$)"
    r"(?P<subscripts>[^\W_]+(?:_[^\W_]+)*)?"
)
_GREEK_AND_LETTER = re.compile(r"(?P<stem>[A-Za-z]{3,}|mu|nu)(?P<letter>[a-z])")


def label(text: str) -> Atom:
    """One subscript: a number, a letter or a word."""
    shown = display_name(text)
    if len(shown) == 1 and shown.isalpha():
        return Atom("letter", shown)
    return Atom("number" if text.isdigit() else "word", text)


def _parts(name: str) -> tuple[Atom, tuple[Atom, ...]]:
    glued = _GREEK_AND_LETTER.fullmatch(name)
    if glued and len(display_name(glued["stem"])) == 1:
        return label(glued["stem"]), (label(glued["letter"]),)
    match = _SHAPES.fullmatch(display_name(name).translate(_PLAIN_DIGITS))
    if not match or len(match["subscripts"] or "") > _LONGEST_SUBSCRIPT:
        return Atom("word", name), ()
    subscripts = match["subscripts"].split("_") if match["subscripts"] else []
    return Atom("letter", match["stem"]), tuple(map(label, subscripts))


class Names:
    """Names that would look alike, such as `beta1` and `beta_1`, are set as they are typed."""

    def __init__(self, declared: Iterable[str] = (), arrays: Iterable[str] = ()) -> None:
        parts = {name: _parts(name) for name in declared}
        looks = Counter(parts.values())
        subscripted = {_parts(name)[0]: name for name in arrays}
        self._as_typed = {
            name
            for name, (stem, below) in parts.items()
            if below and (looks[stem, below] > 1 or subscripted.get(stem, name) != name)
        }
        self._stems = {stem.text for stem, _ in parts.values()}

    def __call__(self, name: str, subscripts: Sequence[Box] = (), at: str | None = None) -> Box:
        """`at` is `dfe` or `endemic`, for a coordinate of an equilibrium."""
        stem, own = (Atom("word", name), ()) if name in self._as_typed else _parts(name)
        below = joined(",", (*own, *subscripts)) if own or subscripts else None
        return Scripted(stem, below, _MARKS.get(at or "")) if below or at else stem

    def fresh(self, letters: str) -> Atom:
        """The first of these letters that the model does not use, which is then taken."""
        doubled = (letters[0] * length for length in count(2))
        free = next(c for choices in (letters, doubled) for c in choices if c not in self._stems)
        self._stems.add(free)
        return label(free)
