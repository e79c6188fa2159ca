from pathlib import Path

import pytest

from epidsl import SpecError, loads
from epidsl.language.codes import Code
from epidsl.language.explanations import explanations, reference_page
from epidsl.language.lint import lint


def codes_of(text):
    try:
        model = loads(text)
    except SpecError as error:
        return {found.code for found in error.diagnostics}
    return {found.code for found in (*model.warnings, *lint(model))}


def test_every_code_is_explained():
    assert list(explanations()) == [code.value for code in Code]


@pytest.mark.parametrize("entry", explanations().values(), ids=lambda entry: entry.code)
def test_the_example_gives_its_code_and_the_remedy_gives_none(entry):
    assert entry.code in codes_of(entry.wrong)
    assert codes_of(entry.right) == set()


def test_the_docs_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "diagnostics.md"
    assert page.read_text(encoding="utf-8") == reference_page()
