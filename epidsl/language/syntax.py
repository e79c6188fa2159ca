"""Small questions about tokens and parse trees."""

import re
import unicodedata
from typing import Any

from lark import Token, Tree

from epidsl.language import limits
from epidsl.language.codes import Code, Mistake
from epidsl.model.diagnostics import Span
from epidsl.names import ascii_name


class Node(Tree):
    """A parse tree. The grammar says which children are tokens, which are trees and which may be None."""

    children: list[Any]

    def all_of(self, rule: str) -> list["Node"]:
        return [node for node in self.iter_subtrees_topdown() if node.data == rule]


SECTIONS = (
    *("model", "time", "index", "compartments", "infected", "parameters", "let"),
    *("flows", "equations", "events", "scenario", "claims"),
)
RESERVED = frozenset((*SECTIONS, "t", "if", "then", "else", "and", "or", "not", "in", "for", "iff"))


def span_of(node: Node | Token) -> Span:
    """Where `node` is, as far as the end of its first line."""
    place: Any = node if isinstance(node, Token) else node.meta
    return Span(place.line, place.column, place.end_pos - place.start_pos)


def text_of(node: Node, source: str) -> str:
    """`node` as written, on one line."""
    lines = source[node.meta.start_pos : node.meta.end_pos].split("\n")
    return " ".join(" ".join(line.partition("#")[0] for line in lines).split())


def name_in(token: Token) -> str:
    """The ASCII spelling of a name."""
    name = ascii_name(str(token))
    if len(name) > limits.NAME_LENGTH:
        raise Mistake(Code.LIMIT, span_of(token), f"a name may have at most {limits.NAME_LENGTH} characters")
    if not (name.isascii() and name.isidentifier()):
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        raise Mistake(
            Code.CHARACTER,
            span_of(token),
            f"the name {token} has a letter that is neither plain Latin nor Greek",
            f"write {plain}" if len(plain) == len(name) else "put other alphabets in a quoted description",
        )
    return name


def new_name_in(token: Token) -> str:
    """The ASCII spelling of a name that is being declared."""
    name = name_in(token)
    if name in RESERVED:
        raise reserved_word(token)
    return name


def as_name(text: str) -> str:
    """The nearest valid name to any text: `covid-19` gives `covid_19`, and `time` gives `time_`."""
    plain = unicodedata.normalize("NFKD", ascii_name(text)).encode("ascii", "ignore").decode()
    name = re.sub(r"\W+", "_", plain)[: limits.NAME_LENGTH - 10]
    if not name.isidentifier():
        return f"model_{name}"
    return f"{name}_" if name in RESERVED else name


def reserved_word(token: Token) -> Mistake:
    message = f"{token} is a reserved word, so it cannot be a name"
    return Mistake(Code.RESERVED_WORD, span_of(token), message, f"choose another, such as {token}_")


def string_in(token: Token | None) -> str:
    """A quoted text, with spaces for characters that would not show or would steer a terminal."""
    return "" if token is None else "".join(c if c.isprintable() else " " for c in token[1:-1])


def bare_name(node: Node) -> Token | None:
    """The token, if `node` is a name and nothing more."""
    return node.children[0] if node.data == "reference" and node.children[1] is None else None


def without_sign(node: Node) -> tuple[int, Node]:
    """`-x` as -1 and `x`."""
    if node.data != "signed":
        return 1, node
    return -1 if is_minus(node.children[0]) else 1, node.children[1]


def is_minus(sign: Token) -> bool:
    return sign.type == "MINUS"
