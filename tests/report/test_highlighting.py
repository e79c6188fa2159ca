import json

import pytest
from pygments.lexers import get_lexer_for_filename
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, String, Text

from tests.report.samples import SPECS

GRAMMAR = json.loads((SPECS.parent / "editors/vscode/epi.tmLanguage.json").read_text(encoding="utf-8"))
LINES = [
    ('model flu "a # b" # note', {"model": Keyword, '"a # b"': String, "# note": Comment}),
    ("  S -> E @ β₁*exp(-t)/2e-5", {"->": Operator, "β₁": Name, "exp": Name.Function, "2e-5": Number}),
    ("  every 365 from 100: S = 0", {"every": Keyword, "from": Keyword, "365": Number}),
    ("parameters at = 1, to in [0, 1], timely = 2", {"at": Name, "to": Name, "timely": Name, "in": Keyword}),
    ("index patch = 1..100", {"1": Number, "..": Operator, "100": Number}),
]
SCOPES = {
    Keyword: "keyword",
    Operator: "keyword",
    String: "string",
    Comment: "comment",
    Name: "variable",
    Name.Function: "support.function",
    Number: "constant",
}


def textmate_tokens(line):
    """Scans as an editor does: with Oniguruma, the earliest match first."""
    oniguruma = pytest.importorskip("onigurumacffi")
    rules, position = GRAMMAR["patterns"], 0
    scanner = oniguruma.compile_regset(*(rule["match"] for rule in rules))
    while True:
        index, match = scanner.search(line, position)
        if match is None:
            return
        for group, rule in rules[index].get("captures", {"0": rules[index]}).items():
            yield match[int(group)], rule["name"]
        position = match.end()


@pytest.mark.parametrize(("line", "expected"), LINES)
def test_the_pygments_lexer_is_found_by_file_name(line, expected):
    kinds = {text: kind for kind, text in get_lexer_for_filename("model.epi").get_tokens(line)}
    assert [text for text, kind in expected.items() if kinds.get(text) not in kind] == []


@pytest.mark.parametrize(("line", "expected"), LINES)
def test_the_textmate_grammar(line, expected):
    scopes = dict(textmate_tokens(line))
    assert [
        text for text, kind in expected.items() if not scopes.get(text, "").startswith(SCOPES[kind])
    ] == []


def test_both_know_every_character_of_the_bundled_specs():
    text = "".join(path.read_text(encoding="utf-8") for path in SPECS.glob("*.epi"))
    assert not [
        part for kind, part in get_lexer_for_filename("x.epi").get_tokens(text) if kind in (Error, Text)
    ]
    for line in text.splitlines():
        assert "".join("".join(part for part, _ in textmate_tokens(line)).split()) == "".join(line.split())
