"""The verdict on a statement about all admissible values: a proof, else a counterexample, else samples."""

from contextlib import suppress
from functools import cached_property

from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.equations import Equations, Values
from epidsl.analysis.message import Message
from epidsl.analysis.proofs.facts import Facts
from epidsl.analysis.proofs.prove import Attempt, edges, prove
from epidsl.analysis.results import Judgement
from epidsl.analysis.statements import presumes_disease_free, speaks_of
from epidsl.analysis.subject import Subject
from epidsl.analysis.symbolic.theory import Theory
from epidsl.analysis.verdicts.counterexample import Counterexample, Hunt
from epidsl.analysis.verdicts.samples import Samples
from epidsl.model.claims import Statement

_FEWEST_SAMPLES = 100


def general_theory(subject: Subject, equations: Equations) -> Theory:
    return Theory(equations, subject.budget, (lambda *_: None) if subject.split.obstacle else None)


class Judge:
    """With `on_edges`, a proof must also cover the closed ends of each range."""

    def __init__(self, subject: Subject, theory: Theory | None, on_edges: bool) -> None:
        self.subject, self.theory, self.on_edges = subject, theory, on_edges
        self._edge_facts: dict[frozenset, Facts] = {}

    @cached_property
    def facts(self) -> Facts:
        if self.theory is None:
            raise OutOfReach(self.subject.why_no_equations)
        return Facts(self.theory)

    @cached_property
    def _samples(self) -> Samples:
        return Samples(self.subject, self.theory)

    def verdict(self, text: Message, statement: Statement, share: float) -> Judgement:
        """Each of the proof and the hunt may take this share of the time that is left."""
        attempt = self.attempt(statement, share)
        if attempt.is_proved:
            return Judgement(text, "proved", argument_of(attempt))
        if not self.subject.is_small:
            return Judgement(text, "undecided", self.subject.why_no_equations)
        hunt = Hunt(self._samples, statement)
        with suppress(OutOfReach):
            if found := self.subject.budget.run(lambda: hunt.run(attempt.lead), share):
                return refutation(text, found)
        reason = attempt.obstacle or Message("the signs that it needs could not be shown")
        if hunt.count >= _FEWEST_SAMPLES:
            by = Message(
                "no counterexample among {count} seeded samples; not proved, because {reason}",
                count=hunt.count,
                reason=reason,
            )
            return Judgement(text, "supported", by)
        return Judgement(
            text,
            "undecided",
            Message(
                "too few samples could be evaluated, and it is not proved, because {reason}", reason=reason
            ),
        )

    def attempt(self, statement: Statement, share: float) -> Attempt:
        try:
            return self.subject.budget.run(lambda: self._proof(statement), share)
        except OutOfReach as failure:
            return Attempt(obstacle=failure.reason)

    def _proof(self, statement: Statement) -> Attempt:
        split = self.subject.split
        if not split.compartments and speaks_of(statement, "endemic"):
            raise OutOfReach(Message("no compartment is known to be infected"))
        if split.network.held and not presumes_disease_free(statement):
            raise OutOfReach(Message("the formulas hold some parameters at zero"))
        attempt = prove(self.facts, statement)
        if attempt.is_proved and not attempt.meaningful_cases:
            return Attempt(obstacle=Message("what it speaks of does not exist"))
        for fixed in edges(self.facts.equations) if attempt.is_proved and self.on_edges else ():
            on_edge = prove(self._facts_at(fixed), statement)
            if not on_edge.is_proved:
                where = tuple(
                    Message("{name} = {value}", name=name, value=value) for name, value in fixed.items()
                )
                return Attempt(obstacle=Message("the proof fails on the edge where {where}", where=where))
        return attempt

    def _facts_at(self, fixed: Values) -> Facts:
        key = frozenset(fixed.items())
        if key not in self._edge_facts:
            self._edge_facts[key] = Facts(general_theory(self.subject, self.facts.equations.at(fixed)), fixed)
        return self._edge_facts[key]


def argument_of(attempt: Attempt) -> Message:
    arguments = attempt.arguments or (Message("the formula for R0 has that sign in every case"),)
    if attempt.has_undefined_case:
        return Message(
            "{arguments}; this covers the values at which all that it speaks of is defined",
            arguments=arguments,
        )
    return Message("{arguments}", arguments=arguments)


def refutation(text: Message, found: Counterexample) -> Judgement:
    by = Message("at the counterexample, rechecked in high precision, {findings}", findings=found.findings)
    return Judgement(text, "refuted", by, counterexample={name.name: x for name, x in found.values.items()})
