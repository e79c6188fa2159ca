"""The direction of the bifurcation at R0 = 1, and the condition that decides it."""

import sympy
from sympy import Expr

from epidsl.analysis.algebra.polynomials import factors
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.budget import OutOfReach, too_large
from epidsl.analysis.findings.workbook import Workbook
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.direction import bifurcation_direction
from epidsl.analysis.proofs.centre_manifold import curvature
from epidsl.analysis.results import Bifurcation, Judgement
from epidsl.analysis.symbolic.r0 import r0_formulas, replaced
from epidsl.analysis.symbolic.theory import Theory
from epidsl.analysis.verdicts.provisos import Provisos
from epidsl.model.expressions import R0

_MOST_TERMS = 300


def bifurcation(book: Workbook, provisos: Provisos) -> tuple[Bifurcation, tuple[Judgement, ...]]:
    """With its theorem, if it has a condition."""
    snapshot = book.snapshot
    if snapshot.r0 is None or snapshot.disease_free is None or snapshot.generation is None:
        return Bifurcation(), ()
    try:
        direction = bifurcation_direction(
            snapshot.dynamics, snapshot.disease_free.state, snapshot.given, snapshot.generation
        )
    except OutOfReach as failure:
        book.notes.append(
            Message("The bifurcation at R0 = 1 has no direction: {reason}.", reason=failure.reason)
        )
        return Bifurcation(), ()
    found = book.derive(
        Message("the condition for a backward bifurcation"),
        lambda theory: _condition(book, theory, provisos, direction),
        0.3,
    )
    condition, always, text = found or (None, False, None)
    by = Message("the quadratic coefficient on the centre manifold has that sign (Castillo-Chavez and Song)")
    theorems = (
        (Judgement(provisos.stated(text), "proved", by),) if text and book.subject.is_autonomous else ()
    )
    return Bifurcation(direction if book.is_complete or always else None, condition, always), theorems


def _condition(
    book: Workbook, theory: Theory, provisos: Provisos, direction: str
) -> tuple[Expr, bool, Message]:
    """The inequality under which it is backward, whether the values do not matter, and the theorem."""
    found = curvature(theory)
    if found.always and (
        found.coefficient.size > _MOST_TERMS // 10 or not theory.field.whole.sign(found.coefficient)
    ):
        excess = sympy.Integer(found.always)
    else:
        excess = theory.shortener()(
            found.coefficient if found.always else _deciding_part(theory, found.coefficient)
        )
    if (book.value(excess) > 0) != (direction == "backward"):
        raise OutOfReach(Message("the one derived does not give the computed number at these values"))
    written_out = replaced(excess, {R0: r0_formulas(theory)[0]}) if excess.has(R0) else excess
    if not (found.always or provisos.narrowed(theory.admissible()).sign(found.coefficient)):
        text = Message(
            "The bifurcation at R0 = 1 is backward if {condition}, and forward if the reverse holds.",
            condition=_is_positive(excess),
        )
    elif direction == "forward":
        text = Message("The bifurcation at R0 = 1 is forward.")
    else:
        text = Message("The bifurcation at R0 = 1 is backward.")
    return _is_positive(written_out), bool(found.always), text


def _is_positive(excess: Expr) -> Expr:
    losses = sympy.Add(
        *(t for t in sympy.Add.make_args(excess) if t.could_extract_minus_sign() and excess.is_Add)
    )
    return sympy.Gt(excess - losses, -losses, evaluate=False)


def _deciding_part(theory: Theory, value: Ratio) -> Ratio:
    """The factors whose sign can change, turned to have the value's sign."""
    part, r0 = theory.field.constant(1), theory.field.convert(R0).top
    for poly in (value.top, value.bottom):
        constant, found = factors(poly)
        part *= 1 if constant > 0 else -1
        for factor, exponent in found:
            known = 1 if factor == r0 else theory.admissible().sign(factor)
            part *= known**exponent if known else Ratio(factor) ** (exponent % 2)
    if part.size > _MOST_TERMS:
        raise too_large()
    return part
