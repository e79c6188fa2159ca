"""R0, F and V, and the transmission routes."""

from dataclasses import replace

import numpy as np
from sympy import ImmutableMatrix

from epidsl.analysis.findings.workbook import Workbook
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.reproduction import Generation
from epidsl.analysis.results import Reproduction, Route
from epidsl.analysis.symbolic.r0 import r0_formulas
from epidsl.analysis.symbolic.theory import Theory


def reproduction(book: Workbook) -> Reproduction:
    generation, r0 = book.snapshot.generation, book.snapshot.r0
    if r0 is None:
        book.notes.append(Message("R0 is not defined: {reason}.", reason=book.snapshot.why_no_r0))
    if generation is None:
        return Reproduction()
    found = Reproduction(F_values=book.rows(generation.gains), V_values=book.rows(generation.losses))
    if np.isfinite(generation.losses).all():
        found = (
            book.derive(Message("F and V"), lambda theory: _with_matrices(book, theory, generation, found))
            or found
        )
    if r0 is None:
        return found
    formulas = book.derive(
        Message("R0"), lambda theory: [book.require(f, float(r0)) for f in r0_formulas(theory)], 0.4
    )
    if formulas is None:
        return replace(found, value=book.shown(float(r0)))
    routes = book.derive(
        Message("the transmission routes"), lambda theory: _routes(book, theory, float(r0)), 0.1
    )
    return replace(
        found,
        value=book.shown(float(r0), formulas[0]),
        formula=formulas[0],
        brief=formulas[1],
        routes=routes or (),
    )


def _with_matrices(book: Workbook, theory: Theory, numbers: Generation, found: Reproduction) -> Reproduction:
    shorten, generation = theory.shortener(), theory.brief_generation()
    scale = np.abs(numbers.losses).max() + np.abs(numbers.gains).max()
    gains, losses = (
        ImmutableMatrix(
            [
                [book.require(shorten(x), values[i, j], scale) for j, x in enumerate(row)]
                for i, row in enumerate(exact)
            ]
        )
        for exact, values in ((generation.gains, numbers.gains), (generation.losses, numbers.losses))
    )
    return replace(found, F=gains, V=losses)


def _routes(book: Workbook, theory: Theory, r0: float) -> tuple[Route, ...]:
    generation, shorten = theory.brief_generation(), theory.shortener()
    radius, *others = generation.radii
    formulas = {k: shorten(part) for k, part in ({} if others else generation.routes(radius)).items()}
    if formulas:
        book.require(sum(formulas.values()), r0)
    return tuple(
        Route(theory.equations.states[k].name, f, book.shown(book.value(f), f)) for k, f in formulas.items()
    )
