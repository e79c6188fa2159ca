"""Warnings about a model that is valid, and probably not what its author meant."""

from collections import ChainMap
from collections.abc import Iterator, Mapping

import numpy as np
import sympy
from sympy import Basic, Expr

from epidsl.language.codes import Code, diagnostic, in_order
from epidsl.language.scoped_text import ScopedPrinter
from epidsl.language.transfers import unequal_transfers
from epidsl.language.value_checks import formulas_in, negative_compartments
from epidsl.model.claims import Comparison, Compound, Not, Printed, Statement
from epidsl.model.diagnostics import Diagnostic
from epidsl.model.evaluate import declared_values
from epidsl.model.expressions import Index, name_of
from epidsl.model.model import Compartment, Let, Loop, Model
from epidsl.model.operations import Array
from epidsl.model.program import Program

_PROBES = 12


def lint(model: Model) -> tuple[Diagnostic, ...]:
    """The warnings that take more work than loading does. `model.warnings` is not repeated."""
    checks = (unequal_transfers, _outflows_at_zero, _squared_sources, _unused_names)
    return in_order(found for check in checks for found in check(model))


def _outflows_at_zero(model: Model) -> Iterator[Diagnostic]:
    probes = _Probes(model)
    for flow in model.flows:
        if (
            flow.source is not None
            and not flow.per_head
            and probes.drains(flow.source, flow.rate, flow.loops)
        ):
            name = name_of(flow.source)
            message = f"this flow goes on when {name} is empty, which would make {name} negative"
            hint = f"make it a rate per head with @, or cap it: min(rate, {name}/duration)"
            yield diagnostic(Code.OUTFLOW_AT_ZERO, flow.span, message, hint)
    signed = {compartment.name for compartment in negative_compartments(model)}
    for equation in model.equations:
        name = name_of(equation.target)
        if name not in signed and probes.drains(equation.target, -equation.rate, equation.loops):
            draining = (
                span
                for term, span in equation.term_spans
                if probes.drains(equation.target, -term, equation.loops)
            )
            message = f"{name} goes on falling when it is zero, and would become negative"
            hint = f"a loss from {name} normally has {name} as a factor"
            yield diagnostic(Code.OUTFLOW_AT_ZERO, next(draining, equation.span), message, hint)


class _Probes:
    """A few seeded states and times, no more crowded than the model's start."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._random = np.random.default_rng(0)
        values = declared_values(model)
        self._points = [self._point(values) for _ in range(_PROBES)]

    def drains(self, place: Expr, outflow: Expr, loops: tuple[Loop, ...]) -> bool:
        """Whether `outflow` is positive somewhere that `place` is empty."""
        program = Program(self._model)
        level, rate = program.add(place, loops), program.add(outflow, loops)
        name = name_of(place)
        for point in self._points:
            # Some elements of an array stay filled, since a flow may be driven by those.
            kept = self._random.random(point[name].shape) < 0.5 if point[name].ndim else False
            given = ChainMap({name: point[name] * kept}, point)
            values = program.run(given)
            if np.any((values[level] == 0) & (values[rate] > 0)):
                return True
        return False

    def _point(self, values: Mapping[str, Array]) -> dict[str, Array]:
        model, random = self._model, self._random
        point = {"t": np.asarray(random.uniform(float(model.time.start), float(model.time.end)))}
        for compartment in model.compartments:
            start = np.nan_to_num(values[compartment.name])
            point[compartment.name] = np.asarray(random.uniform(0.1, 0.5, start.shape) * (start + 1e-3))
        for parameter in model.parameters:
            # A rate that is switched off, or left symbolic, may be given a value later.
            if parameter.value is None or parameter.value == 0:
                low, high = float(max(parameter.domain.low, 0)), float(parameter.domain.high)
                point[parameter.name] = np.full(parameter.shape, low + min(high - low, 1) / 10)
        return point


def _squared_sources(model: Model) -> Iterator[Diagnostic]:
    states = {compartment.name for compartment in model.compartments}
    for flow in model.flows:
        if flow.source is None or flow.target is None or not flow.per_head:
            continue
        if flow.source**2 not in sympy.Mul.make_args(flow.rate):
            continue
        others = {read.name for read in flow.rate.free_symbols} & states - {name_of(flow.source)}
        if others or len(flow.rate.free_symbols - flow.source.free_symbols) == 1:
            source = ScopedPrinter(model).within(flow.loops).text(flow.source)
            message = f"@ multiplies this rate by {source}, which it already has as a factor"
            hint = f"write : for a total rate; if {source}^2 is meant, write that after : too"
            yield diagnostic(Code.SQUARED_SOURCE, flow.span, message, hint)


def _unused_names(model: Model) -> Iterator[Diagnostic]:
    symbols = {
        read for expr in formulas_of(model) for read in expr.free_symbols if not isinstance(read, Index)
    }
    used = {read.name.rpartition(".")[2] for read in symbols}
    for name, declared in model.declarations.items():
        if name in used or (isinstance(declared, Let) and declared.description):
            continue
        hint = "remove it, or look for a place where another name stands in for it"
        if isinstance(declared, Let):
            hint = "remove it, or give it a description to keep it as an output"
        elif isinstance(declared, Compartment):
            hint = "give it flows or an equation, or remove it"
        yield diagnostic(Code.UNUSED, declared.span, f"{name} is never used", hint)


def formulas_of(model: Model) -> Iterator[Basic]:
    """Every expression that uses a name."""
    for declared in model.declarations.values():
        yield from formulas_in(declared.value)
    for flow in model.flows:
        yield from (part for part in (flow.source, flow.target, flow.rate) if part is not None)
    for equation in model.equations:
        yield from (equation.target, equation.rate)
    states = {compartment.name for compartment in model.compartments}
    for event in model.events:
        yield from (part for part in vars(event.trigger).values() if part is not None)
        for assignment in event.assignments:
            yield from formulas_in(assignment.value)
            if name_of(assignment.target) in states:
                yield assignment.target
    for scenario in model.scenarios:
        for assignment in scenario.overrides:
            yield from formulas_in(assignment.value)
    for claim in model.claims:
        yield from _sides(claim.statement)


def _sides(statement: Statement) -> Iterator[Expr]:
    match statement:
        case Comparison(left, _, right) | Printed(left, right):
            yield from (left, right)
        case Not(operand):
            yield from _sides(operand)
        case Compound(left, _, right):
            yield from (*_sides(left), *_sides(right))
