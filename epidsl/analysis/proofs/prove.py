"""Proving a statement for all admissible values, by cases on the signs that it turns on."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

from epidsl.analysis.algebra.polynomials import Poly
from epidsl.analysis.algebra.region import Region, Unsettled
from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.equations import Equations, Values
from epidsl.analysis.message import Message
from epidsl.analysis.proofs.facts import Facts, Undefined
from epidsl.analysis.statements import as_comparison, parts, speaks_of, truth_of
from epidsl.model.claims import Comparison, Printed, Property, Statement
from epidsl.model.model import Domain

_MOST_DEPTH = 9
_MOST_CASES = 600


@dataclass
class Attempt:
    """`lead` is a region in which the statement seems false, or could not be settled."""

    is_proved: bool = False
    arguments: tuple[Message, ...] = ()
    obstacle: Message | None = None
    lead: Region | None = None
    meaningful_cases: int = 0
    has_undefined_case: bool = False
    cases: Iterator[int] = field(default_factory=itertools.count)


def prove(facts: Facts, statement: Statement) -> Attempt:
    """For the inside of each domain. A statement is taken to speak only of where its parts are defined."""
    # The threshold theorem holds whatever R0's formula is, and a long one only slows the proof.
    if any(isinstance(part, Property) for part in parts(statement)) and not speaks_of(statement, "endemic"):
        attempt = _attempt(facts, statement, needs_formula=False)
        if attempt.is_proved:
            return attempt
    return _attempt(facts, statement, needs_formula=True)


def _attempt(facts: Facts, statement: Statement, needs_formula: bool) -> Attempt:
    attempt, facts.used = Attempt(), {}
    facts.needs_r0_formula = needs_formula
    attempt.is_proved = _holds_in(facts, statement, facts.theory.admissible(), attempt, depth=0)
    attempt.arguments = tuple(facts.used)
    return attempt


def _holds_in(facts: Facts, statement: Statement, region: Region, attempt: Attempt, depth: int) -> bool:
    pending: list[Poly] = []

    def truth(part: Comparison | Printed | Property) -> bool | None:
        try:
            return facts.truth(part if isinstance(part, Property) else as_comparison(part), region)
        except Unsettled as unsettled:
            pending.append(unsettled.factor)
        except OutOfReach as failure:
            attempt.obstacle = failure.reason
        return None

    try:
        result = truth_of(statement, truth)
    except Undefined:
        attempt.has_undefined_case = True
        return True
    if result:
        attempt.meaningful_cases += 1
        return True
    if result is None and pending and depth < _MOST_DEPTH and next(attempt.cases) < _MOST_CASES:
        return all(_holds_in(facts, statement, part, attempt, depth + 1) for part in region.split(pending[0]))
    attempt.lead = region
    return False


def edges(equations: Equations) -> Iterator[Values]:
    """Every way of putting some parameters at closed ends of their ranges, fewest first."""
    ends = {
        name: [end for end in (domain.low, domain.high) if end.is_finite]
        for name, domain in equations.domains.items()
        if domain != Domain() and (domain.low.is_finite or domain.high.is_finite)
    }
    for count in range(1, len(ends) + 1):
        for names in itertools.combinations(ends, count):
            for values in itertools.product(*(ends[name] for name in names)):
                yield dict(zip(names, values, strict=True))
