"""What the analysis concludes: the summary, the theorems, the claims and the sensitivity of R0."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import get_args

from sympy import Basic

from epidsl.analysis.message import Message
from epidsl.analysis.results import Analysis, Judgement, Verdict
from epidsl.model.model import Model
from epidsl.report.document.composer import Composer, equation
from epidsl.report.document.model_section import add_lets, claims_lets, time_caveat
from epidsl.report.typeset.boxes import R0, Atom, Box, Row, row
from epidsl.report.typeset.notation import number
from epidsl.report.typeset.prose import sentence

_MOST_ELASTICITIES = 24


def add_summary(page: Composer, analysis: Analysis, claims: Sequence[Judgement] = ()) -> None:
    if findings := list(_findings(page, analysis)):
        page.say(*time_caveat(analysis.model), *findings)
    sentences = []
    for template, judgements in ((Message("Theorems"), analysis.theorems), (Message("Claims"), claims)):
        verdicts = sorted((one.verdict for one in judgements), key=get_args(Verdict).index)
        if verdicts:
            sentences.append(
                Message("{name}: {text}", name=template, text=_counts(Counter(map(page.language, verdicts))))
            )
    page.say(*sentences)
    for note in analysis.notes:
        page.say(note)


def _findings(page: Composer, analysis: Analysis) -> Iterator[Message]:
    if analysis.r0.value is not None:
        yield Message("The basic reproduction number is {r0}", r0=row(*equation(R0, None, analysis.r0.value)))
    for equilibrium in analysis.equilibria:
        if equilibrium.kind == "disease-free" and equilibrium.stability:
            verdict = stability_words(page, equilibrium.stability)
            yield Message("At this scenario's values the disease-free state is {verdict}", verdict=verdict)
    # Without values there is only a formula, for a state that need not exist.
    found = (e for e in analysis.equilibria if e.kind == "endemic" and any(e.state.values()))
    if counts := Counter(stability_words(page, e.stability) for e in found):
        yield Message("Endemic states found: {counts}", counts=_counts(counts))


def stability_words(page: Composer, stability: str | None) -> str:
    """Eigenvalues show no more than local stability."""
    if stability == "stable":
        return page.language("locally stable")
    return page.language(stability or "stability not known")


def _counts(counts: Counter[str]) -> tuple[str, ...]:
    return tuple(f"{count} {word}" for word, count in counts.items())


def add_theorems(page: Composer, analysis: Analysis) -> None:
    if not analysis.theorems:
        return
    page.heading(Message("Theorems"))
    page.say(
        Message(
            "Each statement is about all parameter values inside their ranges. "
            "Only the verdict “proved” means that there is a proof."
        )
    )
    for position, theorem in enumerate(analysis.theorems, 1):
        noun = (
            Message("Theorem {number}", number=position)
            if theorem.verdict == "proved"
            else Message("Statement {number}", number=position)
        )
        with page.statement(page.language.text(noun), theorem.verdict):
            page.say(theorem.statement)
            _add_argument(page, theorem)


def add_claims(page: Composer, model: Model, claims: Sequence[Judgement]) -> None:
    """`claims` has the verdict on each of the model's claims, in their order."""
    if not claims:
        return
    page.heading(Message("Claims"))
    add_lets(page, claims_lets(model))
    for scenario in dict.fromkeys(claim.scenario for claim in claims):
        page.heading(
            Message("For all admissible values")
            if scenario is None
            else Message("In the scenario {name}", name=scenario),
            level=2,
        )
        for position, (written, claim) in enumerate(zip(model.claims, claims, strict=True), 1):
            if claim.scenario == scenario:
                # A claim without a label goes by its own text, which is typeset just below.
                label = "" if claim.label == written.text else claim.label
                title = label or page.language.text(Message("Claim {number}", number=position))
                with page.statement(title, claim.verdict):
                    page.paragraph(sentence(tuple(_runs(page.notation.claim(written.text)))))
                    _add_argument(page, claim)


def _runs(claim: Box) -> Iterator[str | Box]:
    """A claim's words become running text, between which a line can break."""
    if isinstance(claim, Row) and any(isinstance(x, Atom) and x.kind == "text" for x in claim.items):
        for item in claim.items:
            yield from _runs(item)
    else:
        yield claim.text if isinstance(claim, Atom) and claim.kind == "text" else claim


def _add_argument(page: Composer, judgement: Judgement) -> None:
    is_proof = judgement.verdict == "proved"
    page.say(
        Message("Proof: {text}", text=judgement.by)
        if is_proof
        else Message("Reason: {text}", text=judgement.by)
    )
    if isinstance(judgement.actual, Basic):
        page.say(Message("The right formula is {formula}", formula=judgement.actual))
    if judgement.counterexample:
        values = tuple(
            row(page.notation.written(name), "=", page.notation.formula(value))
            for name, value in judgement.counterexample.items()
        )
        page.say(Message("Counterexample: {values}", values=values))


def ranked_elasticities(analysis: Analysis) -> dict[str, float]:
    """Largest first, without zeros. Where there are many, an array appears only as a whole."""
    found = {name: x for name, x in analysis.sensitivity.items() if x}
    if len(found) > _MOST_ELASTICITIES:
        found = {name: x for name, x in found.items() if "[" not in name}
    return dict(sorted(found.items(), key=lambda item: -abs(item[1])))


def add_sensitivity(page: Composer, analysis: Analysis) -> None:
    elasticities, thresholds, written = (
        ranked_elasticities(analysis),
        analysis.thresholds,
        page.notation.written,
    )
    names = dict.fromkeys([*elasticities, *(name for name, x in thresholds.items() if x is not None)])
    if not names and not analysis.threshold_formulas:
        return
    page.heading(Message("Sensitivity"))
    page.say(*time_caveat(analysis.model))
    if names:
        page.say(
            Message(
                "The elasticity is the percentage by which R0 changes when a parameter grows "
                "by one per cent. "
                "The threshold is the value at which R0 = 1, all else being equal."
            )
        )
        rows = [
            [
                written(name),
                number(analysis.values.get(name)),
                number(analysis.sensitivity.get(name), 4),
                number(thresholds.get(name)),
            ]
            for name in names
        ]
        page.table(
            "lrrr",
            [Message("Parameter"), Message("Value"), Message("Elasticity"), Message("Threshold")],
            rows,
        )
    if analysis.threshold_formulas:
        page.say(Message("Solved for one parameter, R0 = 1 reads:"))
        page.equations(
            equation(written(name), page.notation.formula(formula))
            for name, formula in analysis.threshold_formulas.items()
        )
    if analysis.bifurcation.direction and not analysis.bifurcation.always:
        direction = page.language(analysis.bifurcation.direction)
        page.say(Message("At these values the bifurcation at R0 = 1 is {direction}", direction=direction))
