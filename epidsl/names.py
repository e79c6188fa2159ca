"""The two spellings of a name: `beta1` for programs and `β₁` for people."""

import re
import unicodedata

_LETTER_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_SMALL = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _LETTER_NAMES.split(), strict=True))
_CAPITAL = {letter.upper(): name.capitalize() for letter, name in _SMALL.items()}
_TO_ASCII = str.maketrans(_SMALL | _CAPITAL | {"ς": "sigma", "ɛ": "epsilon", "∆": "Delta", "∞": "inf"})

# A Greek letter that looks like a Latin one stays spelled out, or `Beta` would pass for `B`.
_TO_GREEK = {name: letter for letter, name in (_SMALL | _CAPITAL).items() if letter not in "οΑΒΕΖΗΙΚΜΝΟΡΤΥΧ"}
_TO_SUBSCRIPT = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_STEM = re.compile(
    rf"(?P<prefix>\w+\.)?(?P<stem>{'|'.join(_TO_GREEK)}|[A-Za-z])(?![a-z])(?P<digits>[0-9]+(?![A-Za-z0-9]))?"
)


def ascii_name(text: str) -> str:
    """`beta1` for `β1`, `β₁` or `beta1`. The rest of `dfe.S` or `C[young,old]` is kept."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_TO_ASCII)


def display_name(name: str) -> str:
    """`β₁` for `beta1`, `μ_h` for `mu_h`, `dfe.I₂` for `dfe.I2`; `mutation` is kept."""
    match = _STEM.match(name)
    if not match:
        return name
    stem = _TO_GREEK.get(match["stem"], match["stem"])
    digits = (match["digits"] or "").translate(_TO_SUBSCRIPT)
    return f"{match['prefix'] or ''}{stem}{digits}{name[match.end() :]}"
