"""A verdict for every claim of a model."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache

from numpy.random import default_rng
from sympy import Expr

from epidsl.analysis import DEFAULT_BUDGET
from epidsl.analysis.algebra.region import Unsettled
from epidsl.analysis.budget import Budget, OutOfReach
from epidsl.analysis.message import Message
from epidsl.analysis.network import names_read, typical_value
from epidsl.analysis.numeric.dynamics import one_thread
from epidsl.analysis.numeric.snapshot import Snapshot
from epidsl.analysis.plain import plain
from epidsl.analysis.proofs.facts import Facts, Undefined
from epidsl.analysis.results import Judgement
from epidsl.analysis.statements import parts, presumes_disease_free, sides, speaks_of
from epidsl.analysis.subject import Subject
from epidsl.analysis.symbolic.r0 import r0_formulas
from epidsl.analysis.verdicts.at_point import AtPoint
from epidsl.analysis.verdicts.fault import fault_in
from epidsl.analysis.verdicts.judge import Judge, general_theory
from epidsl.analysis.verdicts.reading import written_out
from epidsl.model.arrays import exact
from epidsl.model.claims import Claim, Comparison, Property, Statement
from epidsl.model.expressions import R0, Computed, symbol
from epidsl.model.model import DEFAULT_SCENARIO, Assignment, Model, require_model
from epidsl.model.scenarios import in_scenario, overridden


def check(model: Model, *, budget: float = DEFAULT_BUDGET) -> tuple[Judgement, ...]:
    """A verdict for each of the model's claims, in order. `budget` is the seconds that all may take."""
    require_model(model)
    return check_claims(model, budget)


@one_thread()
def check_claims(
    model: Model, budget: float = DEFAULT_BUDGET, configured: Callable[[str | None], Model] | None = None
) -> tuple[Judgement, ...]:
    """`configured` gives the overridden model for a scenario's claims, or for the general ones (None)."""
    clock = Budget(budget)
    subject_in = cache(
        lambda name: Subject(
            configured(name) if configured else in_scenario(model, name or DEFAULT_SCENARIO), clock
        )
    )
    snapshot_in = cache(lambda name: Snapshot(subject_in(name)))

    @cache
    def judge(needs_r0: bool) -> Judge:
        """Where an import of infection is zero, a claim about R0 presumes so; others cover imports too."""
        subject = subject_in(None)
        if not subject.network.held:
            return _judge_of(subject) if needs_r0 else judge(True)
        held = (p for p in subject.independent if p.name in subject.network.held and not p.loops)
        lifted = [
            Assignment(symbol(p.name), exact(round(float(typical_value(p, default_rng(0))), 2))) for p in held
        ]
        return _judge_of(subject if needs_r0 else Subject(overridden(subject.model, lifted), clock))

    verdicts = {}
    # Numbers are quick, so they go first and the proofs share what time is left.
    order = sorted(range(len(model.claims)), key=lambda k: model.claims[k].scenario is None)
    for done, k in enumerate(order):
        subject = subject_in(model.claims[k].scenario)
        claim = subject.model.claims[k]
        text, statement = Message("{text}", text=claim.text), written_out(subject, claim.statement)
        if reason := _beyond_analysis(subject, claim, statement):
            verdict = Judgement(text, "undecided", reason)
        elif claim.scenario is not None:
            verdict = _in_scenario(snapshot_in(claim.scenario), text, statement)
        else:
            chosen = judge(presumes_disease_free(statement))
            verdict = chosen.verdict(text, statement, share=max(0.5, 0.8 / (len(order) - done)))
            verdict = _with_right_formula(chosen, verdict, statement)
        verdicts[k] = replace(verdict, label=claim.label, scenario=claim.scenario)
    return plain(tuple(verdicts[k] for k in range(len(model.claims))))


def _judge_of(subject: Subject) -> Judge:
    return Judge(
        subject, general_theory(subject, subject.equations) if subject.has_equations else None, on_edges=True
    )


def _beyond_analysis(subject: Subject, claim: Claim, statement: Statement) -> Message | None:
    simple = list(parts(statement))
    if not subject.is_autonomous and any(isinstance(part, Property) for part in simple):
        return Message(
            "the model changes with time, so its equilibria at the start say nothing of the long run"
        )
    if claim.scenario is None or not subject.missing:
        return None
    read = names_read(
        subject.model, [side for part in simple if not isinstance(part, Property) for side in sides(part)]
    )
    if read.intersection(subject.missing) or any(
        speaks_of(statement, name) for name in ("R0", "dfe", "endemic")
    ):
        return Message("{names} must have a value", names=tuple(map(symbol, subject.missing)))
    return None


def _in_scenario(snapshot: Snapshot, text: Message, statement: Statement) -> Judgement:
    at_point = AtPoint(snapshot, in_scenario=True)
    truth = at_point.truth(statement)
    by = Message(
        "{findings}",
        findings=tuple(at_point.findings)
        or (Message("it holds by its form alone") if truth else Message("the two numbers say so"),),
    )
    return Judgement(
        text,
        "undecided" if truth is None else "confirmed" if truth else "refuted",
        by,
        actual=at_point.actual,
    )


def _with_right_formula(judge: Judge, verdict: Judgement, statement: Statement) -> Judgement:
    """For `R0 == ...` or `dfe.S == ...`: the right formula, and the wrong part if one stands out."""
    if verdict.verdict != "refuted" or not isinstance(statement, Comparison) or statement.relation != "==":
        return verdict
    name, claimed = sorted(sides(statement), key=lambda side: not isinstance(side, Computed))
    if isinstance(name, Computed):
        with suppress(OutOfReach, Unsettled, Undefined):
            actual, fault = judge.subject.budget.run(
                lambda: _right_formula(judge.facts, name, claimed), share=0.2
            )
            by = Message("{fault}; {numbers}", fault=fault, numbers=verdict.by) if fault else verdict.by
            return replace(verdict, actual=actual, by=by)
    return verdict


def _right_formula(facts: Facts, name: Computed, claimed: Expr) -> tuple[Expr, Message | None]:
    theory, branch, facts.needs_r0_formula = facts.theory, None, True
    if name.name.startswith("endemic."):
        branches = theory.endemic().branches
        if len(branches) != 1 or (branch := branches[0]).solution.unknown is not None:
            raise Undefined
    scope, shorten = facts.scope(theory.admissible(), branch), theory.shortener()
    actual = r0_formulas(theory)[0] if name == R0 else shorten(theory.field.convert(name, scope))
    try:
        right = theory.field.convert(name, scope)
        return actual, fault_in(
            claimed, right, lambda part: theory.field.convert(part, scope), theory.field, shorten
        )
    except (OutOfReach, Unsettled, Undefined):
        return actual, None
