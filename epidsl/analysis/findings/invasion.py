"""Invasion numbers: whether a strain that is absent from an endemic state can spread there."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from sympy import Expr

from epidsl.analysis.findings.endemic_forms import Written
from epidsl.analysis.findings.workbook import Workbook
from epidsl.analysis.graphs import components
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.dynamics import gains_of
from epidsl.analysis.numeric.reproduction import generation_at
from epidsl.analysis.numeric.snapshot import Point
from epidsl.analysis.results import Invasion
from epidsl.analysis.symbolic.next_generation import NextGeneration
from epidsl.analysis.symbolic.theory import Theory


def invasions(book: Workbook, point: Point, written: Written | None) -> Iterator[Invasion]:
    """Here a flow from a class that is present, infected or not, is a new infection too."""
    subject = book.subject
    split, network = subject.split, subject.network
    absent = np.flatnonzero(split.infected & (point.state == 0))
    if not subject.is_small or point.eigenvalues is None:
        return
    for block in components(point.jacobian[np.ix_(absent, absent)] != 0):
        classes = absent[block].tolist()
        new = [
            k
            for k, (source, target) in enumerate(zip(network.sources, network.targets, strict=True))
            if target in classes and (k in split.new or (source is not None and point.state[source] > 0))
        ]
        gains = gains_of(subject.model, [network.flows[k] for k in new])
        rows = np.isin(np.arange(len(point.state)), classes)
        number = float(
            generation_at(subject.dynamics, point.readable, book.snapshot.given, rows, gains).number
        )
        if number > 0:
            formula = None
            if written is not None and written.form.root is None:
                formula = book.derive(
                    Message("an invasion number"), partial(_formula, book, written, classes, new, number), 0.1
                )
            yield Invasion(tuple(subject.model.states[k] for k in classes), formula, number)


def _formula(
    book: Workbook, written: Written, classes: list[int], new: list[int], number: float, theory: Theory
) -> Expr:
    equations, values = theory.equations, written.branch.values
    state = equations.empty_but(values) | {
        equations.states[k]: theory.field.factored(x) for k, x in values.items()
    }
    generation = NextGeneration(equations, theory.field, state, classes, [equations.flows[k] for k in new])
    return book.require(generation.formula(theory.shortener()), number)
