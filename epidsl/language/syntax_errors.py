"""Why a line did not parse, in its writer's terms."""

import difflib
import itertools
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from lark import Token

from epidsl.language.codes import Code, Mistake
from epidsl.language.layout import CLOSING, OPENING
from epidsl.language.syntax import RESERVED, SECTIONS, Node, reserved_word, span_of
from epidsl.model.diagnostics import Span

_FORMS = {
    "model": 'write model NAME "title", with only letters, digits and _ in the name',
    "time": 'write time 0 to 100 "days"',
    "scenario": 'write scenario NAME "description", with only letters, digits and _ in the name',
    "dimension": "list names or whole numbers (index age = under5, older), or give a range (1..100)",
    "declarations": 'write NAME = VALUE "description", with commas between entries',
    "references": "list compartments, with commas between them",
    "flow": "a flow is SOURCE -> TARGET : total rate, or SOURCE -> TARGET @ rate per head",
    "equations": "an equation is S' = ... or dS/dt = ...",
    "event": "an event is at 30: x = 1, every 7 from 10: x = 1, or when I > 50: x = 1",
    "assignments": "write NAME = VALUE",
    "claims": 'a claim is "label": statement, and claims in NAME speaks of one scenario',
}
_CHARACTER_HINTS = {
    ";": "separate entries with a comma or a new line",
    "%": "write a share as a decimal, a remainder as mod(a, b), and a comment after #",
    "{": "use round brackets",
    "}": "use round brackets",
    "&": "write and",
    "|": "write or, or abs(x)",
    "!": "write not, or != for unequal",
    "√": "write sqrt(x)",
    "∑": "write sum(x[j] for j in dimension)",
    "\\": "a line continues by itself after an operator or a comma",
    "?": "write if condition then a else b",
}
_OTHER_SECTION_WORDS = {
    **dict.fromkeys(("states", "variables", "species", "initial"), "compartments"),
    **dict.fromkeys(("params", "constants"), "parameters"),
    **dict.fromkeys(("transitions", "reactions"), "flows"),
    "odes": "equations",
}
_OPERAND_ENDS = frozenset({"NAME", "NUMBER", "RPAR", "RSQB", "SUPERSCRIPT"})
_ARROWS = ("ARROW", "INFECTION_ARROW")


class Misplaced(NamedTuple):
    mistake: Mistake
    section: str
    """The section that the following lines are taken to be in."""


def misplaced_line(line: list[Token], section: str) -> Misplaced | None:
    """For a line that did not parse: a misspelt section word, or a line that belongs in another section."""
    first, types = line[0], [token.type for token in line]
    if first.type == "NAME" and types[1:2] in ([], ["NAME"], ["COLON"]):
        alike = difflib.get_close_matches(first.lower(), SECTIONS, n=1, cutoff=0.75)
        if meant := _OTHER_SECTION_WORDS.get(first.lower(), next(iter(alike), "")):
            message = f"{first} is not a section word"
            return Misplaced(
                Mistake(Code.NO_SECTION, span_of(first), message, f"did you mean {meant}?"), meant
            )
    if (
        section != "flows"
        and any(kind in _ARROWS for kind in types)
        and {"COLON", "PER_HEAD"} & set(types[1:])
    ):
        meant = "flows" if section != "events" else ""
    elif section != "equations" and (types[1:3] == ["_PRIME", "EQUAL"] or line[1:4] == ["/", "dt", "="]):
        meant = "equations"
    else:
        meant = ""
    if not meant:
        return None
    hint = f"put the word {meant} on a line above it"
    return Misplaced(
        Mistake(Code.NO_SECTION, span_of(first), f"this line belongs under {meant}", hint), meant
    )


@dataclass(frozen=True)
class _Stop:
    """Where the parser stopped: at `tokens[position]`, or at the end."""

    tokens: list[Token]
    position: int
    expected: Collection[str]
    rule: str

    def near(self, offset: int) -> Token:
        position = self.position + offset
        return self.tokens[position] if 0 <= position < len(self.tokens) else Token("NOTHING", "")

    @property
    def span(self) -> Span:
        if self.near(0):
            return span_of(self.near(0))
        last = span_of(self.tokens[-1])
        return Span(last.line, last.column + last.length)


def syntax_mistake(tokens: list[Token], position: int, expected: Collection[str], rule: str) -> Mistake:
    stop = _Stop(tokens, position, expected, rule)
    for cause in (_character, _decimal_comma, _reserved, _bracket, _missing_operator, _habit):
        if mistake := cause(stop):
            return mistake
    found = stop.near(0)
    message = f"{found[:40]} is not expected here" if found else "this line ends too soon"
    return Mistake(Code.SYNTAX, stop.span, message, _FORMS.get(tokens[0] if rule == "header" else rule, ""))


def _character(stop: _Stop) -> Mistake | None:
    found = stop.near(0)
    if found.type != "STRAY":
        return None
    if found in '"“”„':
        return Mistake(Code.BRACKET, stop.span, "this quotation mark is not closed on its line", 'add a "')
    name = unicodedata.name(found, f"U+{ord(found):04X}").lower()
    shown = f"{found} ({name})" if found.isprintable() else name
    hint = _CHARACTER_HINTS.get(found, "remove it, or retype the line if it was pasted")
    return Mistake(Code.CHARACTER, stop.span, f"the character {shown} has no meaning here", hint)


def decimal_comma(before: Token, after: Token) -> Mistake | None:
    """The mistake, if these are two numbers with only a comma between them."""
    if not (before.type == after.type == "NUMBER" and before.end_pos == (after.start_pos or 0) - 1):
        return None
    hint = f"write {before}.{after}, with a decimal point"
    if len(after.partition(".")[0]) == 3 and before != "0":
        hint += f", or {before}{after}, with no thousands separator"
    span = Span(before.line or 1, before.column or 1, len(before) + 1 + len(after))
    return Mistake(Code.DECIMAL_COMMA, span, f"the comma in {before},{after} splits the number in two", hint)


def refuse_split_numbers(entries: list[Node], has_too_many: bool = False) -> None:
    """In `min(S, 1,000)` and `[0,5, 0,3]`, the commas without a space are inside numbers."""
    pairs = list(itertools.pairwise(entries))
    is_spaced = any(after.meta.start_pos - before.meta.end_pos > 1 for before, after in pairs)
    for before, after in pairs:
        last, first = _tokens_in(before)[-1], _tokens_in(after)[0]
        is_padded = first[:2].isdigit() and len(first) > 1 and first.startswith("0")
        is_whole = last.isdigit() and "." not in first
        if is_whole and (is_padded or is_spaced or has_too_many) and (mistake := decimal_comma(last, first)):
            raise mistake


def _tokens_in(node: Node) -> list[Token]:
    return list(node.scan_values(lambda part: part is not None))


def _decimal_comma(stop: _Stop) -> Mistake | None:
    for comma in (-1, 0):
        if stop.near(comma) == ",":
            return decimal_comma(stop.near(comma - 1), stop.near(comma + 1))
    return None


def _reserved(stop: _Stop) -> Mistake | None:
    found, before = stop.near(0), stop.near(-1)
    ends_name = ("NOTHING", "EQUAL", "COMMA", "_PRIME", "TIMES", "DIVIDE", "COLON", "PER_HEAD", *_ARROWS)
    if (
        found in RESERVED
        and "NAME" in stop.expected
        and (found in SECTIONS or stop.near(1).type in ends_name)
    ):
        if found == "time" and "NUMBER" in stop.expected:
            return Mistake(Code.RESERVED_WORD, stop.span, "time is a section word", "the time is written t")
        return reserved_word(found)
    return None if before not in ("if", "not") or found.type not in ends_name[1:] else reserved_word(before)


def _bracket(stop: _Stop) -> Mistake | None:
    opened: list[Token] = []
    for token in stop.tokens:
        if token.type in OPENING:
            opened.append(token)
        elif token.type in CLOSING:
            if not opened:
                hint = "remove it, or add the opening one"
                return Mistake(Code.BRACKET, span_of(token), f"this {token} closes nothing", hint)
            if OPENING[(opening := opened.pop()).type] != token.type:
                message = f"this {token} does not match the {opening} at {opening.line}:{opening.column}"
                return Mistake(Code.BRACKET, span_of(token), message, "brackets come in pairs: ( ) and [ ]")
    if opened:
        hint = f"add a {')' if opened[-1] == '(' else ']'}"
        return Mistake(Code.BRACKET, span_of(opened[-1]), f"this {opened[-1]} is never closed", hint)
    return None


def _missing_operator(stop: _Stop) -> Mistake | None:
    before, found = stop.near(-1), stop.near(0)
    if before.type not in _OPERAND_ENDS or found.type not in ("NAME", "NUMBER", "LPAR"):
        return None
    if stop.near(1) == "=" and stop.rule == "event" and ":" not in stop.tokens:
        return Mistake(Code.SYNTAX, stop.span, f"a colon is missing before {found}", _FORMS["event"])
    if stop.near(1) == "=" and stop.rule != "claims":
        hint = "separate entries with a comma or a new line"
        return Mistake(Code.SYNTAX, stop.span, f"a comma is missing before {found}", hint)
    if "TIMES" not in stop.expected or not _in_expression(stop):
        return None
    hint = f"a product needs a star: {before}*{found}"
    if before.type == found.type == "NUMBER":
        hint = "write a number without spaces, and put commas between numbers"
    elif before.type == "NUMBER" and before.end_pos != found.start_pos and not stop.near(1):
        hint += f'; a unit goes in quotes: "{found}"'
    return Mistake(
        Code.MISSING_OPERATOR, stop.span, f"an operator is missing between {before} and {found}", hint
    )


def _in_expression(stop: _Stop) -> bool:
    passed = {token.type for token in stop.tokens[: stop.position]}
    return stop.rule in ("formula", "claims", "event") or bool(passed & {"EQUAL", "COLON", "PER_HEAD"})


def _habit(stop: _Stop) -> Mistake | None:
    """What is right in another language, or on paper."""
    before, found = stop.near(-1), stop.near(0)
    passed = stop.tokens[: stop.position]
    words = [str(token) for token in passed]
    if found == "if" and "NUMBER" in stop.expected:
        message, hint = "a conditional inside a formula needs brackets", "write (if c then a else b)"
    elif found == "else" and "then" not in words:
        message, hint = "this else follows no then", "write if condition then a else b"
    elif not found and words.count("then") > words.count("else"):
        message, hint = "this conditional has no else", "write if condition then a else b"
    elif found.type in ("EQUAL", "_PRIME", *_ARROWS) and found.line != stop.tokens[0].line:
        message, hint = (
            "the line above goes on into this one",
            "it ends with an operator or a comma; finish it",
        )
    elif found == "=" and "RELATION" in stop.expected and _in_expression(stop):
        message, hint = "= gives a name its value, and does not compare", "write == to compare"
    elif not before and found == ":":
        message, hint = "a section word takes no colon", "remove it"
    elif not before and found.type in ("PLUS", "MINUS", "TIMES", "DIVIDE"):
        message, hint = f"a line cannot begin with {found}", "to continue a line, end it with the operator"
    elif found == before == "/":
        message, hint = "// has no meaning here", "a comment starts with #; floor(a/b) is whole division"
    elif found == "[" and before == "]":
        message, hint = "subscripts share one pair of brackets", "write C[i, j]"
    elif found == "(" and before == "in":
        message, hint = "a domain takes square brackets", "write in [0, 1]"
    elif found == "(" and stop.near(1) == "0":
        message, hint = "an initial value is given without (0)", f"write {before} = ... under compartments"
    elif found == "(" and stop.near(1) == "t":
        message, hint = "a name is written without (t)", "remove it"
    elif found.type == "_PRIME" and stop.rule != "equations":
        message, hint = (
            f"{found} marks a derivative, on the left of an equation",
            'text goes in "double quotes"',
        )
    elif found.type in _ARROWS and any(token.type in _ARROWS for token in passed):
        message, hint = "a flow has one arrow", "give each flow a line, and a rate, of its own"
    elif found.type == "STRING" and stop.rule in ("flow", "equations", "event"):
        message, hint = "only a declared name takes a description", "write a comment after # instead"
    else:
        return None
    return Mistake(Code.SYNTAX, stop.span, message, hint)
