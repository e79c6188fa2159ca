"""Text to parse trees, one logical line at a time."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

from lark import Lark, Token, UnexpectedToken
from lark.lark import PostLex

from epidsl.files.bundled import bundled
from epidsl.language import limits
from epidsl.language.codes import Code, Mistake, Reporter
from epidsl.language.layout import header_length, logical_lines, opens_section
from epidsl.language.syntax import Node, span_of
from epidsl.language.syntax_errors import misplaced_line, syntax_mistake
from epidsl.model.diagnostics import Span
from epidsl.names import ascii_name
from epidsl.runtime.cache import cache_folder

_RULES = {
    "index": "dimension",
    "compartments": "declarations",
    "parameters": "declarations",
    "let": "declarations",
    "infected": "references",
    "flows": "flow",
    "equations": "equations",
    "events": "event",
    "scenario": "assignments",
    "claims": "claims",
}
_ONE_TO_A_LINE = ("index", "flows", "events")
_DECLARING = ("", "index", "compartments", "parameters", "let")
_CONTEXTUAL = {word: f"_{word.upper()}" for word in ("to", "at", "every", "from", "when")}


@dataclass
class Section:
    header: Node
    entries: list[Node] = field(default_factory=list)


@dataclass
class Document:
    """A file's sections by keyword. `unread` are the names that its unreadable lines may have declared."""

    sections: dict[str, list[Section]] = field(default_factory=lambda: defaultdict(list))
    unread: set[str] = field(default_factory=set)

    def entries(self, keyword: str) -> list[Node]:
        return [entry for section in self.sections[keyword] for entry in section.entries]


def parse_document(reporter: Reporter) -> Document:
    document = Document()
    keyword = ""
    entries: list[Node] = []
    for line in logical_lines(_tokens(reporter)):
        if opens_section(line):
            length = header_length(line)
            header, line = line[:length], line[length:]
            keyword, entries = str(header[0]) if header[0] in _RULES else "", []
            with reporter.statement():
                section = Section(_parse(header, "header"), entries)
                document.sections[str(header[0])].append(section)
        if not line:
            continue
        with reporter.statement():
            try:
                entries += _entries(line, keyword)
            except Mistake:
                meant = misplaced_line(line, keyword)
                if keyword in _DECLARING or meant:
                    document.unread.update(ascii_name(token) for token in line if token.type == "NAME")
                if meant is None:
                    raise
                keyword, entries = meant.section if meant.section in _RULES else keyword, []
                if keyword not in ("", "scenario", "claims"):
                    document.sections[keyword].append(Section(Node("header", []), entries))
                raise meant.mistake from None
    return document


def parse_fragment(reporter: Reporter, rule: str) -> Node:
    """A whole text as one `formula` or one list of `references`."""
    tokens = [token for token in _tokens(reporter) if token.type != "NEWLINE"]
    if not tokens:
        raise Mistake(Code.SYNTAX, Span(), "there is nothing here")
    return _parse(tokens, rule)


def _entries(line: list[Token], keyword: str) -> list[Node]:
    if not keyword:
        hint = "start one with a word such as compartments, parameters, flows or equations"
        raise Mistake(Code.NO_SECTION, span_of(line[0]), "this line is in no section", hint)
    tree = _parse(line, _RULES[keyword])
    return [tree] if keyword in _ONE_TO_A_LINE else tree.children


class _KeepLayout(PostLex):
    """Lark would drop the terminals that no rule uses."""

    always_accept = ("NEWLINE", "STRAY")

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        return stream


@cache
def _lark() -> Lark:
    grammar = (bundled("grammar") / "epi.lark").read_text(encoding="utf-8")
    starts = ["header", "formula", *dict.fromkeys(_RULES.values())]
    # Working out the LALR tables takes longer than reading any ordinary spec. Lark checks that its copy
    # is current, and does without one that it cannot read or write.
    folder = cache_folder("parser")
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return Lark(
        grammar,
        parser="lalr",
        lexer="basic",
        start=starts,
        postlex=_KeepLayout(),
        propagate_positions=True,
        tree_class=Node,
        cache=str(folder / "epi.lark.cache"),
    )


def _tokens(reporter: Reporter) -> list[Token]:
    tokens: list[Token] = []
    for token in _lark().lex(reporter.source.text):
        tokens.append(token)
        if len(tokens) > limits.TOKENS:
            message = f"a spec may have at most {limits.TOKENS:,} names, numbers and signs"
            reporter.report(Code.LIMIT, span_of(token), message, 'read large arrays with file("name.csv")')
            reporter.stop_on_errors()
    return tokens


def _parse(tokens: list[Token], rule: str) -> Node:
    parser = _lark().parse_interactive(start=rule)
    position = 0
    try:
        for token in tokens:
            keyword = _CONTEXTUAL.get(token)
            parser.feed_token(token.update(keyword) if keyword in parser.choices() else token)
            position += 1
        tree: Node = parser.feed_eof(tokens[-1])
    except UnexpectedToken as error:
        raise syntax_mistake(tokens, position, error.expected, rule) from None
    _check_nesting(tree)
    return tree


def _check_nesting(tree: Node) -> None:
    waiting = [(tree, 0)]
    while waiting:
        node, depth = waiting.pop()
        if depth > limits.NESTING:
            message = f"an expression may be nested at most {limits.NESTING} deep"
            raise Mistake(Code.LIMIT, span_of(node), message, "name its parts with let")
        # A chain of `else if` is a list of cases, however long.
        otherwise = node.children[-1] if node.data == "conditional" else None
        waiting += [
            (child, depth + (child is not otherwise)) for child in node.children if isinstance(child, Node)
        ]
