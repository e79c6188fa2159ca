"""Boxes as MathML Core, which browsers set with no script."""

import unicodedata
from html import escape

from epidsl.report.typeset.boxes import (
    Atom,
    Box,
    Fenced,
    Fraction,
    Grid,
    Row,
    Scripted,
    is_sign,
    is_tall,
)

_SIGNS = {
    "": "<mo>&#8290;</mo>",
    " ": '<mspace width="0.17em"></mspace>',
    "·": "<mo>⋅</mo>",
    "/": "<mi>/</mi>",
    ":": '<mo lspace="0.4em" rspace="0.4em">:</mo>',
}


def mathml(box: Box, display: bool = False) -> str:
    style = ' displaystyle="true"' * display
    return f"<math{style}>{_element(box)}</math>"


def continued_mathml(box: Box) -> str:
    """A later line of a broken formula, whose first sign is spaced as if between two terms."""
    items = box.items if isinstance(box, Row) else (box,)
    return mathml(Row((Atom("text", ""), *items)), display=True)


def _element(box: Box) -> str:
    match box:
        case Atom():
            return _atom(box)
        case Row(items):
            return f"<mrow>{''.join(map(_element, items))}</mrow>"
        case Fraction(above, below):
            return f"<mfrac>{_element(above)}{_element(below)}</mfrac>"
        case Scripted(Scripted(base, below, None), None, above):
            # A power of an abbreviation, whose two scripts stand one above the other.
            return _element(Scripted(base, below, above))
        case Scripted(base, below, above):
            tag = "munder" if is_sign(base, "∑") else "m" + "sub" * bool(below) + "sup" * bool(above)
            return f"<{tag}>{''.join(_element(part) for part in (base, below, above) if part)}</{tag}>"
        case Fenced(body, "√"):
            return f"<msqrt>{_element(body)}</msqrt>"
        case Fenced(body, left, right):
            options = f'stretchy="{str(is_tall(body)).lower()}" lspace="0" rspace="0"'
            return f"<mrow><mo {options}>{left}</mo>{_element(body)}<mo {options}>{right}</mo></mrow>"
        case Grid(rows, kind):
            cells = ("".join(f"<mtd>{_element(cell)}</mtd>" for cell in cells) for cells in rows)
            table = f'<mtable class="{kind}">{"".join(f"<mtr>{line}</mtr>" for line in cells)}</mtable>'
            # The style sheet draws a matrix's brackets, since not every system has a font that stretches.
            return table if kind == "matrix" else f"<mrow><mo>{{</mo>{table}</mrow>"


def _atom(atom: Atom) -> str:
    text = escape(atom.text)
    match atom.kind:
        case "letter":
            is_upright = "Α" <= text <= "Ω"
            return f'<mi mathvariant="normal">{text}</mi>' if is_upright else f"<mi>{text}</mi>"
        case "bold":
            return f"<mi>{unicodedata.lookup(f'MATHEMATICAL BOLD CAPITAL {text}')}</mi>"
        case "word":
            return f'<mi mathvariant="normal">{text}</mi>'
        case "number":
            return f"<mn>{text}</mn>"
        case "text":
            return f"<mtext>{text.replace(' ', '&#160;')}</mtext>"
    return _SIGNS.get(text, f"<mo>{text}</mo>")
