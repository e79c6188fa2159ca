import ast
from functools import cache
from pathlib import Path
from string import Formatter
from typing import get_args

import pytest

import epidsl
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.spectrum import Stability
from epidsl.analysis.results import Kind, Verdict
from epidsl.report.translation import language_of
from epidsl.report.typeset.prose import template_runs

SOURCE = Path(epidsl.__file__).parent
CODES = [path.stem for path in (SOURCE / "report" / "translations").glob("*.toml")]


@cache
def calls():
    """The file and the first argument of every `Message(...)` and `language(...)`, by that name."""
    found = {"Message": [], "language": []}
    for path in SOURCE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and node.args:
                name = getattr(node.func, "id", getattr(node.func, "attr", ""))
                found.get(name, []).append((path.name, node.args[0]))
    return found


def templates():
    """Those in the source, and the words of the results."""
    written = (first for pairs in calls().values() for _, first in pairs)
    words = {*get_args(Verdict), *get_args(Kind), *get_args(Stability), "forward", "backward"}
    return words | {first.value for first in written if isinstance(first, ast.Constant)}


def holes(template):
    return sorted(hole for _, hole, _, _ in Formatter().parse(template) if hole)


def runs(template):
    return [run for literal, *_ in Formatter().parse(template) for run in template_runs(literal)]


def has_words(template):
    return any(character.isalpha() for run in runs(template) if isinstance(run, str) for character in run)


def test_no_template_is_computed_where_these_tests_cannot_see_it():
    computed = [(name, ast.unparse(x)) for name, x in calls()["Message"] if not isinstance(x, ast.Constant)]
    # Another Message's template was itself written out somewhere.
    assert [(name, source) for name, source in computed if ".template" not in source] == []


@pytest.mark.parametrize("code", CODES)
def test_every_template_is_translated(code):
    found = set(filter(has_words, templates()))
    assert "No compartment goes negative." in found
    assert sorted(found - set(language_of(code).catalogue)) == []


@pytest.mark.parametrize("code", CODES)
def test_no_translation_is_left_over(code):
    assert sorted(set(language_of(code).catalogue) - templates()) == []


@pytest.mark.parametrize("code", CODES)
def test_a_translation_has_the_same_holes_and_formulas(code):
    def formulas(template):
        return {run for run in runs(template) if not isinstance(run, str)}

    for english, translated in language_of(code).catalogue.items():
        assert holes(translated) == holes(english), english
        assert formulas(translated) == formulas(english), english


def test_a_missing_template_stays_in_english():
    message = Message("Something new: {reason}", reason=Message("it divides by zero"))
    assert language_of("id").text(message) == "Something new: terjadi pembagian dengan nol"


def test_an_unknown_language_is_refused():
    with pytest.raises(epidsl.InputError, match="choose from en, id"):
        language_of("../x")
