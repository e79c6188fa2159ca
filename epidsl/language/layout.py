"""Tokens to logical lines."""

from collections.abc import Iterable, Iterator

from lark import Token

from epidsl.language.syntax import SECTIONS

OPENING = {"LPAR": "RPAR", "LSQB": "RSQB"}
CLOSING = frozenset(OPENING.values())
_CONTINUING = frozenset(
    {"COMMA", "PLUS", "MINUS", "TIMES", "DIVIDE", "_POWER", "RELATION", "EQUAL", "COLON", "PER_HEAD"}
    | {"ARROW", "INFECTION_ARROW", "AND", "OR", "NOT", "IF", "IFF", "THEN", "ELSE"}
)


def logical_lines(tokens: Iterable[Token]) -> Iterator[list[Token]]:
    """A line goes on inside brackets and after an operator or a comma, but never into the next section."""
    line: list[Token] = []
    depth = 0
    for physical in _physical_lines(tokens):
        goes_on = line and (depth > 0 or line[-1].type in _CONTINUING or physical[0].type in ("THEN", "ELSE"))
        if line and (not goes_on or opens_section(physical)):
            yield line
            line, depth = [], 0
        line += physical
        depth += sum((token.type in OPENING) - (token.type in CLOSING) for token in physical)
    if line:
        yield line


def opens_section(line: list[Token]) -> bool:
    """`time = 5` does not: it is an attempt to use a reserved word as a name."""
    return line[0] in SECTIONS and not (line[1:] and line[1].type in ("EQUAL", "_PRIME", "LSQB", "COMMA"))


def header_length(line: list[Token]) -> int:
    """How many of the tokens of a line that opens a section come before its first entry."""
    following = [token.type for token in line[1:3]]
    if line[0] in ("model", "time"):
        return len(line)
    if line[0] == "scenario":
        return 3 if following[1:] == ["STRING"] else 2
    return 3 if line[0] == "claims" and following[:1] == ["IN"] else 1


def _physical_lines(tokens: Iterable[Token]) -> Iterator[list[Token]]:
    line: list[Token] = []
    for token in tokens:
        if token.type != "NEWLINE":
            line.append(token)
        elif line:
            yield line
            line = []
    if line:
        yield line
