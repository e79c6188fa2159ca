"""What each diagnostic means. `python -m epidsl.language.explanations` prints docs/diagnostics.md."""

import textwrap
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files

_GROUPS = {
    "E1": "Syntax",
    "E2": "Names",
    "E3": "Values",
    "E4": "Flows, equations and claims",
    "E5": "Strata",
    "W1": "Warnings",
}
_INTRODUCTION = """\
# Diagnostics

<!-- Made by `python -m epidsl.language.explanations > docs/diagnostics.md`; edit explanations.toml. -->

A diagnostic gives the file, the line and the column, a code, the cause and a hint. An error (`E`) stops
every command, with exit status 2. A warning (`W`) does not. `epidsl check` shows all warnings, and
`epidsl explain CODE` prints an entry of this page.
"""


@dataclass(frozen=True)
class Explanation:
    code: str
    title: str
    text: str
    wrong: str
    right: str

    def plain_text(self) -> str:
        examples = (("For example:", self.wrong), ("Mended:", self.right))
        shown = (f"{heading}\n\n{textwrap.indent(spec, '    ')}" for heading, spec in examples)
        return "\n\n".join((f"{self.code}: {self.title}", textwrap.fill(self.text, 80), *shown))


def explanations() -> dict[str, Explanation]:
    source = files("epidsl.language").joinpath("explanations.toml").read_text(encoding="utf-8")
    return {code: Explanation(code, **entry) for code, entry in tomllib.loads(source).items()}


def reference_page() -> str:
    return "\n".join(_page_parts())


def _page_parts() -> Iterator[str]:
    yield _INTRODUCTION
    for prefix, heading in _GROUPS.items():
        yield f"## {heading}\n"
        for entry in explanations().values():
            if entry.code.startswith(prefix):
                yield f"### {entry.code}: {entry.title}\n\n{textwrap.fill(entry.text, 105)}\n"
                yield f"```text\n{entry.wrong}\n```\n\nMended:\n\n```epi\n{entry.right}\n```\n"


if __name__ == "__main__":
    print(reference_page(), end="")
