"""Boxes and text as LaTeX that pdflatex accepts, and boxes as the subset of it that matplotlib sets."""

import re
import unicodedata

from epidsl.names import ascii_name, display_name
from epidsl.report.typeset.boxes import Atom, Box, Fenced, Fraction, Grid, Row, Scripted, is_tall

_SYMBOLS = {
    "−": "-",
    "∗": "*",
    "·": r"\cdot",
    "×": r"\times",
    "±": r"\pm",
    "≠": r"\neq",
    "≤": r"\leq",
    "≥": r"\geq",
    "≈": r"\approx",
    "∈": r"\in",
    "←": r"\leftarrow",
    "→": r"\rightarrow",
    "∑": r"\sum",
    "∞": r"\infty",
    "…": r"\ldots",
    "⌊": r"\lfloor",
    "⌋": r"\rfloor",
    "⌈": r"\lceil",
    "⌉": r"\rceil",
    "ℛ": r"\mathcal{R}",
    "ε": r"\varepsilon",
}
_BRACES = {"{": r"\{", "}": r"\}"}
_IN_TEXT = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': r"\textquotedbl{}",
    # A table row or an item that starts with one of these would take it as an option.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\u00a0": "~",
    "–": "--",
    "—": "---",
    "“": "``",
    "”": "''",
    "‘": "`",
    "’": "'",
    "…": r"\dots{}",
    "°": r"\textdegree{}",
}
_LETTERS_IN_T1 = frozenset(
    c
    for code in ("latin-1", "iso8859-2", "iso8859-9")
    for c in bytes(range(0xA1, 0x100)).decode(code)
    if c.isalpha() and c not in "µˇ"
)
# Inside a word too long for a column, best at an underscore; and between signs that TeX would join.
_BREAKS = re.compile(
    r"(?<=\S{12}_)(?=[^\s_])|(?<=\S{18})(?<=[^\s_]{9})(?=\S{4})|(?<=__)(?=_)"
    r"|(?<=-)(?=-)|(?<=,)(?=,)|(?<=<)(?=<)|(?<=>)(?=>)"
)


def tex_text(text: str) -> str:
    """Prose that stays prose. A character that pdflatex cannot set appears as its code point."""
    pieces = _BREAKS.split(unicodedata.normalize("NFC", text))
    return r"\allowbreak{}".join("".join(map(_text_character, piece)) for piece in pieces)


def _text_character(character: str) -> str:
    if character in _IN_TEXT:
        return _IN_TEXT[character]
    if not character.isprintable():
        return " "
    if character.isascii() or character in _LETTERS_IN_T1:
        return character
    if symbol := _symbol(character):
        return f"${symbol}$"
    kind, *codes = unicodedata.decomposition(character).split() or [""]
    plain = "".join(chr(int(code, 16)) for code in codes)
    if kind in ("<sub>", "<super>"):
        return f"\\text{kind[1:-1]}script{{{tex_text(plain)}}}"
    bare = "".join(c for c in unicodedata.normalize("NFKD", character) if not unicodedata.combining(c))
    return tex_text(bare) if bare != character else f"{{[}}U+{ord(character):04X}{{]}}"


def _symbol(character: str) -> str | None:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    name = ascii_name(character)
    return f"\\{name}" if len(name) > 1 and len(display_name(name)) == 1 else None


def tex(box: Box) -> str:
    """Without the dollar signs."""
    return _Writer().write(box)


def mathtext(box: Box) -> str:
    """A matplotlib label. The box must hold no Grid."""
    return f"${_MatplotlibWriter().write(box)}$"


class _Writer:
    def write(self, box: Box) -> str:
        match box:
            case Atom():
                return self.atom(box)
            case Row(items):
                return " ".join(filter(None, map(self.write, items))).replace(" ,", ",")
            case Fraction(above, below):
                return self.fraction(above, below)
            case Scripted(base, below, above):
                scripts = (
                    f"{mark}{{{self.write(part)}}}" for mark, part in (("_", below), ("^", above)) if part
                )
                return self.write(base) + "".join(scripts)
            case Fenced(body, "√"):
                return f"\\sqrt{{{self.write(body)}}}"
            case Fenced(body, left, right):
                left, right = ((_SYMBOLS | _BRACES).get(bracket, bracket) for bracket in (left, right))
                if is_tall(body) or left.startswith("\\"):
                    return f"\\left{left} {self.write(body)} \\right{right}"
                return f"{left}{self.write(body)}{right}"
            case Grid(rows, kind):
                name = "bmatrix" if kind == "matrix" else "cases"
                # Fractions in neighbouring rows would touch.
                skip = "[1ex]" * any(is_tall(cell) for cells in rows for cell in cells)
                lines = f" \\\\{skip}\n  ".join(" & ".join(map(self.write, cells)) for cells in rows)
                return f"\\begin{{{name}}}\n  {lines}\n\\end{{{name}}}"

    def fraction(self, above: Box, below: Box) -> str:
        return f"\\frac{{{self.write(above)}}}{{{self.write(below)}}}"

    def atom(self, atom: Atom) -> str:
        kind, text = atom.kind, atom.text
        if kind == "sign":
            return r"\," if text == " " else _SYMBOLS.get(text, text)
        if kind != "text" and len(text) == 1 and (symbol := _symbol(text)):
            return symbol
        if kind == "text" or not text.isascii():
            return self.prose(text)
        escaped = re.sub(r"[^A-Za-z0-9.]", lambda other: self.prose(other[0]), text).replace(
            r"\text{\_}", r"\_"
        )
        return {"word": f"\\mathrm{{{escaped}}}", "bold": f"\\mathbf{{{escaped}}}"}.get(kind, escaped)

    def prose(self, text: str) -> str:
        return f"\\text{{{tex_text(text)}}}"


class _MatplotlibWriter(_Writer):
    def __init__(self) -> None:
        self._is_small = False

    def write(self, box: Box) -> str:
        was_small = self._is_small
        self._is_small = was_small or isinstance(box, Scripted)
        try:
            return super().write(box)
        finally:
            self._is_small = was_small

    def fraction(self, above: Box, below: Box) -> str:
        """The outermost one keeps the size of the line, to stay legible."""
        was_small, self._is_small = self._is_small, True
        written = super().fraction(above, below)
        self._is_small = was_small
        return written if was_small else written.replace(r"\frac", r"\dfrac", 1)

    def prose(self, text: str) -> str:
        kept = (c if c.isalnum() or c in ".“”–" else r"\_" if c == "_" else r"\ " for c in text)
        return f"\\mathrm{{{''.join(kept)}}}"
