"""The direction of the bifurcation at R0 = 1, and the condition that decides it."""

from collections.abc import Iterator

import numpy as np
import sympy

from epidsl.analysis.algebra.polynomials import factors
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.budget import OutOfReach, too_large
from epidsl.analysis.findings.workbook import Workbook
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.direction import bifurcation_direction
from epidsl.analysis.proofs.centre_manifold import curvature
from epidsl.analysis.results import Bifurcation, Judgement
from epidsl.analysis.symbolic.theory import Theory

_MOST_TERMS = 300


def bifurcation(book: Workbook) -> Bifurcation:
    snapshot = book.snapshot
    if snapshot.r0 is None or snapshot.disease_free is None or snapshot.generation is None:
        return Bifurcation()
    try:
        direction = bifurcation_direction(
            snapshot.dynamics, snapshot.disease_free.state, snapshot.given, snapshot.generation
        )
    except OutOfReach as failure:
        book.notes.append(
            Message("The bifurcation at R0 = 1 has no direction: {reason}.", reason=failure.reason)
        )
        return Bifurcation()
    found = book.derive(
        Message("the condition for a backward bifurcation"),
        lambda theory: _condition(book, theory, direction),
        0.3,
    )
    condition, always = found or (None, False)
    return Bifurcation(direction if book.is_complete or always else None, condition, always)


def _condition(book: Workbook, theory: Theory, direction: str) -> tuple[sympy.Expr, bool]:
    found, field, shorten = curvature(theory), theory.field, theory.shortener()
    always = found.region.sign(found.coefficient)
    sign, deciding = 1, field.constant(1)
    for poly in (found.coefficient.top, found.coefficient.bottom):
        constant, parts = factors(poly)
        sign *= int(np.sign(constant))
        for factor, exponent in parts:
            known = found.region.sign(factor)
            sign, deciding = (
                (sign * known**exponent, deciding)
                if known
                else (sign, deciding * Ratio(factor) ** (exponent % 2))
            )
    if always:
        condition = sympy.Gt(
            shorten(found.coefficient) if found.coefficient.size <= 12 else sympy.Integer(always),
            0,
            evaluate=False,
        )
        if always != (1 if direction == "backward" else -1):
            raise OutOfReach(Message("the one derived does not give the computed number at these values"))
        return condition, True
    if deciding.size > _MOST_TERMS:
        raise too_large()
    difference = shorten(deciding * sign)
    is_scaled = theory.radii()[0].radicand is None
    if is_scaled and (book.value(difference) > 0) != (direction == "backward"):
        raise OutOfReach(Message("the one derived does not give the computed number at these values"))
    terms = sympy.Add.make_args(difference)
    losses = sympy.Add(*(term for term in terms if term.could_extract_minus_sign()))
    return sympy.Gt(difference - losses, -losses, evaluate=False), False


def bifurcation_theorem(found: Bifurcation) -> Iterator[Judgement]:
    if found.condition is None:
        return
    by = Message("the quadratic coefficient on the centre manifold has that sign (Castillo-Chavez and Song)")
    if not found.always:
        text = Message(
            "The bifurcation at R0 = 1 is backward if {condition}, and forward if the reverse holds.",
            condition=found.condition,
        )
    elif found.direction == "forward":
        text = Message("The bifurcation at R0 = 1 is forward.")
    else:
        text = Message("The bifurcation at R0 = 1 is backward.")
    yield Judgement(text, "proved", by)
