"""Syntax highlighting of `.epi` files. Pygments finds this lexer by its entry point."""

from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

_SECTIONS = (
    "time",
    "index",
    "compartments",
    "infected",
    "parameters",
    "let",
    "flows",
    "equations",
    "events",
    "claims",
)
_NAME = r"[^\W\d⁰¹²³⁴-⁹](?:[^\W⁰¹²³⁴-⁹]|[\u0300-\u036f])*"
# Words that are not reserved are keywords only where a name cannot stand: before the start of a value.
_BEFORE_A_VALUE = r"(?=[ \t]+[\w(.])(?![ \t]+(?:in|and|or|if|iff|then|else|for)\b)"


class EpiLexer(RegexLexer):
    name = "epidsl"
    aliases: ClassVar[list[str]] = ["epi", "epidsl"]
    filenames: ClassVar[list[str]] = ["*.epi"]
    mimetypes: ClassVar[list[str]] = ["text/x-epi"]

    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (r"#.*", Comment.Single),
            (r'"[^"\n]*"|["“”„][^"“”\n]*["“”]', String.Double),
            (rf"(model|scenario)\b([ \t]*)({_NAME})?", bygroups(Keyword.Declaration, Whitespace, Name.Class)),
            (words(_SECTIONS, suffix=r"\b"), Keyword.Declaration),
            (words(("if", "then", "else", "for", "in", "iff"), suffix=r"\b"), Keyword),
            (words(("and", "or", "not"), suffix=r"\b"), Operator.Word),
            (rf"(?:at|every|when|from|to)\b{_BEFORE_A_VALUE}", Keyword),
            (r"t\b|inf\b|∞|(?:dfe|endemic)(?=[.)])", Name.Builtin),
            (rf"{_NAME}(?=\()", Name.Function),
            (_NAME, Name),
            (r"\.\.", Operator),
            (r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?|⁻?[⁰¹²³⁴-⁹]+", Number),
            (r"[-−–=]>|[→⟶⇒@]", Operator.Word),
            (r"[=!<>]=|\*\*|[-+−–‐‑*×·⋅∙∗/÷∕^=<>≤≥≠~≈'′’‘´]", Operator),
            (r"[][(),.:]", Punctuation),
            (r"\s+", Whitespace),
            (r".", Text),
        ]
    }
