import re
from pathlib import Path

import pytest

from epidsl import loads
from epidsl.language import limits
from epidsl.language.lint import lint
from epidsl.language.syntax import RESERVED

PAGE = (Path(__file__).parents[2] / "docs" / "language.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("text", re.findall(r"```epi\n(.*?)```", PAGE, re.DOTALL), ids=lambda text: text[:20])
def test_each_example_is_a_clean_model(text):
    model = loads(text)
    assert (*model.warnings, *lint(model)) == ()


def test_the_page_has_the_reserved_words_and_the_limits():
    assert set(re.search(r"```text\n(.*?)```", PAGE, re.DOTALL)[1].split()) == RESERVED
    stated = PAGE.partition("## Limits")[2].replace("2 MB", "2,000,000")
    assert all(f"{value:,}" in stated for name, value in vars(limits).items() if name.isupper())
