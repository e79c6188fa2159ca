"""Verdicts on claims and theorems, for a terminal."""

from collections import Counter
from collections.abc import Sequence

from sympy import Basic

from epidsl.analysis.results import Judgement
from epidsl.report.page import Page
from epidsl.report.wording import for_people, sentence, set_options

_COLOURS = {
    "proved": "green",
    "confirmed": "green",
    "refuted": "red",
    "supported": "yellow",
    "undecided": "yellow",
}
_COLUMN = 11


def add_verdict(page: Page, judgement: Judgement, with_argument: bool) -> None:
    """Anything short of a proof always comes with its reason."""
    # A claim without a label goes by its own text.
    is_labelled = judgement.label and judgement.label != str(judgement.statement)
    label = f"{judgement.label}: " if is_labelled else ""
    margin = " " * _COLUMN
    page.line(
        label + sentence(judgement.statement),
        judgement.verdict.ljust(_COLUMN),
        _COLOURS[judgement.verdict],
    )
    if isinstance(judgement.actual, Basic):
        page.line(for_people(judgement.actual), f"{margin}the right formula: ")
    if with_argument or judgement.verdict != "proved":
        page.line(sentence(judgement.by), margin, dim=judgement.verdict != "refuted")
    if judgement.counterexample:
        page.verbatim(margin + set_options(judgement.counterexample))


def claims_text(claims: Sequence[Judgement]) -> str:
    page = Page()
    for scenario in dict.fromkeys(claim.scenario for claim in claims):
        page.heading(
            "Claims about all admissible values" if scenario is None else f"Claims in the scenario {scenario}"
        )
        for claim in claims:
            if claim.scenario == scenario:
                add_verdict(page, claim, with_argument=True)
    counts = Counter[str](claim.verdict for claim in claims)
    page.heading(", ".join(f"{counts[verdict]} {verdict}" for verdict in _COLOURS if verdict in counts))
    return str(page)
