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
        if line and (opens_section(physical) or not _goes_on(line[-1], depth, physical)):
            yield line
            line, depth = [], 0
        line += physical
        depth += sum(map(_depth_change, physical))
    if line:
        yield line


def _goes_on(last: Token, depth: int, following: list[Token]) -> bool:
    if depth <= 0:
        return last.type in _CONTINUING or following[0].type in ("THEN", "ELSE")
    # No bracket holds an arrow or a `=`: a line with one starts afresh, and the bracket was left open.
    inner = 0
    for token in following:
        inner += _depth_change(token)
        if inner < 0 or token.type in ("EQUAL", "ARROW", "INFECTION_ARROW"):
            return inner < 0
    return True


def _depth_change(token: Token) -> int:
    return (token.type in OPENING) - (token.type in CLOSING)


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
