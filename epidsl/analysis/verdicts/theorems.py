"""The theorems that a paper states, each with a verdict. Proofs cover the inside of each range."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import sympy
from flint import arb

from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.precise import Precise
from epidsl.analysis.numeric.snapshot import Snapshot
from epidsl.analysis.proofs.comparison import comparison_region, is_linear_without_infection
from epidsl.analysis.proofs.population import leaks, totals
from epidsl.analysis.proofs.remainders import as_inequality, invariant_remainders
from epidsl.analysis.results import Judgement
from epidsl.analysis.verdicts.judge import Judge, argument_of
from epidsl.analysis.verdicts.provisos import Provisos
from epidsl.model.claims import Comparison, Compound, Not, Property, Relation, Statement
from epidsl.model.expressions import R0


def _when(conclusion: Statement, relation: Relation) -> Statement:
    return Compound(conclusion, "if", Comparison(R0, relation, sympy.S.One))


_THRESHOLD = Compound(_when(Property("stable", "dfe"), "<"), "and", _when(Property("unstable", "dfe"), ">"))
_NO_ENDEMIC = Not(Property("exists", "endemic"))


class Theorems:
    def __init__(self, judge: Judge, snapshot: Snapshot, provisos: Provisos) -> None:
        self.judge, self.snapshot, self.subject = judge, snapshot, judge.subject
        self.provisos = provisos

    def all(self) -> Iterator[Judgement]:
        if not self.subject.is_small or not self.subject.is_autonomous:
            return
        positive = self._exact(Message("No compartment goes negative."), self._non_negative)
        is_positive = positive.verdict == "proved"
        bounded = self._exact(
            Message("Solutions stay bounded."), lambda text: self._bounded(text, is_positive)
        )
        yield from self._with_remainders(positive, bounded)
        if not self.subject.split.new or self.snapshot.disease_free is None:
            return
        text = Message("The disease-free state is locally stable if R0 < 1, and unstable if R0 > 1.")
        local = self._verdict(text, _THRESHOLD, share=0.25)
        yield local
        if local.verdict == "proved" and is_positive and not self.provisos:
            yield from self._optional(lambda: self._dies_out(bounded.verdict == "proved"))
        yield from self._endemic()

    def _verdict(self, text: Message, statement: Statement, share: float) -> Judgement:
        return self.judge.verdict(self.provisos.stated(text), self.provisos.guarded(statement), share)

    def _exact(self, text: Message, prove: Callable[[Message], Judgement]) -> Judgement:
        try:
            return self.subject.budget.run(lambda: prove(text), share=0.2)
        except OutOfReach as failure:
            return Judgement(text, "undecided", failure.reason)

    def _optional(self, prove: Callable[[], Judgement | None]) -> Sequence[Judgement]:
        """A global theorem is stated only where it is proved."""
        with suppress(OutOfReach):
            if found := self.subject.budget.run(prove, share=0.25):
                return [found]
        return []

    def _non_negative(self, text: Message) -> Judgement:
        theory = self.judge.facts.theory
        equations, doubtful = theory.equations, leaks(theory)
        if not doubtful:
            return Judgement(
                text, "proved", Message("each compartment's derivative is zero or positive when it is empty")
            )
        for k in doubtful:
            for level in (0, 1, 10**6):
                state = [arb(level * (j != k)) for j in range(len(equations.states))]
                if (
                    slope := Precise(
                        self.snapshot.parameters | dict(zip(equations.states, state, strict=True))
                    )(equations.rhs[k])
                ) < 0:
                    by = Message(
                        "with {name} = 0 and the other compartments at {level}, its derivative is {slope}",
                        name=equations.states[k],
                        level=level,
                        slope=float(slope),
                    )
                    return Judgement(
                        text,
                        "refuted",
                        by,
                        counterexample={n.name: x for n, x in self.snapshot.values.items()},
                    )
        names = tuple(equations.states[k] for k in doubtful)
        return Judgement(
            text, "undecided", Message("the derivative of {names} at zero has no fixed sign", names=names)
        )

    def _bounded(self, text: Message, is_positive: bool) -> Judgement:
        theory = self.judge.facts.theory
        found = totals(theory)
        if not is_positive:
            return Judgement(text, "undecided", Message("a compartment may go negative"))
        is_assuming = not all(total.is_bounded for total in found)
        if is_assuming and self.provisos:
            found = totals(theory, self.provisos.narrowed(theory.field.whole))
        if not all(total.is_bounded for total in found):
            return Judgement(
                text, "undecided", Message("a population's losses are not shown to outgrow its gains")
            )
        by = Message("each population's total cannot rise once it is large, and no compartment is negative")
        if any(total.is_fed for total in found):
            by = Message(
                "each population's total, added to a multiple of those that it feeds on, cannot rise once it "
                "is large, and no compartment is negative"
            )
        tallies = [
            theory.equations.states[k]
            for k in theory.equations.counters
            if not any(k in t.members for t in found)
        ]
        if tallies:
            text = Message("Solutions stay bounded, apart from the counters {names}.", names=tuple(tallies))
        return Judgement(self.provisos.stated(text) if is_assuming else text, "proved", by)

    def _with_remainders(self, positive: Judgement, bounded: Judgement) -> tuple[Judgement, Judgement]:
        """Where a compartment is left out, the starts that matter are those at which it is not negative."""
        if bounded.verdict == "proved":
            return positive, bounded
        with suppress(OutOfReach):
            theory = self.judge.facts.theory
            if bounds := self.subject.budget.run(
                lambda: invariant_remainders(theory, self.subject.model), 0.1
            ):
                where = Message(
                    "from every start with {bounds}", bounds=tuple(as_inequality(theory, b) for b in bounds)
                )
                by = Message("on each side of that region the derivative points inwards, or along the side")
                if positive.verdict != "proved":
                    positive = Judgement(
                        Message("No compartment goes negative {where}.", where=where), "proved", by
                    )
                if sum(len(members) for members, _ in bounds) == len(theory.equations.states):
                    bounded = Judgement(Message("Solutions stay bounded {where}.", where=where), "proved", by)
        return positive, bounded

    def _dies_out(self, is_bounded: bool) -> Judgement | None:
        theory = self.judge.facts.theory
        bounds = comparison_region(theory, totals(theory))
        if bounds is None:
            return None
        where = (
            Message("from every start with {bounds}", bounds=tuple(bounds))
            if bounds
            else Message("from every start")
        )
        by = Message(
            "that region is invariant, and in it the infected compartments grow no faster than their "
            "linearisation F - V, which decays if R0 < 1 (comparison principle)"
        )
        if is_bounded and not theory.required_disease_free().free and is_linear_without_infection(theory):
            text = Message(
                "If R0 < 1, the disease-free state is globally stable: it is reached {where}.", where=where
            )
            by = Message(
                "{comparison}; the other compartments then follow stable linear equations", comparison=by
            )
            return Judgement(text, "proved", by)
        return Judgement(Message("If R0 < 1, the infection dies out {where}.", where=where), "proved", by)

    def _endemic(self) -> Iterator[Judgement]:
        never = self.judge.attempt(_NO_ENDEMIC, share=0.3)
        if never.is_proved:
            yield Judgement(
                Message("There is no endemic state, whatever R0 is."), "proved", argument_of(never)
            )
            return
        below = Message("There is no endemic state if R0 ≤ 1.")
        yield self._verdict(below, _when(_NO_ENDEMIC, "<="), share=0.25)
        if self.snapshot.r0 == 0 and self.judge.attempt(Comparison(R0, "==", sympy.S.Zero), 0.1).is_proved:
            return
        above = Message("There is exactly one endemic state if R0 > 1.")
        unique = self._verdict(above, _when(Property("unique", "endemic"), ">"), share=0.25)
        yield unique
        if unique.verdict == "refuted":
            some = Message("There is at least one endemic state if R0 > 1.")
            yield self._verdict(some, _when(Property("exists", "endemic"), ">"), share=0.25)
        text = Message("Every endemic state is locally stable if R0 > 1.")
        stable = self._verdict(text, _when(Property("stable", "endemic"), ">"), share=0.45)
        yield stable
        if stable.verdict == "proved":
            yield from self._optional(self._endemic_is_global)

    def _endemic_is_global(self) -> Judgement | None:
        facts = self.judge.facts
        branches = facts.theory.endemic().branches
        argument = facts.lyapunov(branches[0]) if len(branches) == 1 else None
        text = Message(
            "The endemic state, where it exists, is globally stable: it is reached from every positive start."
        )
        return Judgement(text, "proved", argument) if argument else None
