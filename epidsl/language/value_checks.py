"""Checks that need numbers: every value is finite and within its domain."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Basic, Expr

from epidsl.language import limits
from epidsl.language.codes import Code, Mistake
from epidsl.language.declarations import circular
from epidsl.language.expression_text import expression_text
from epidsl.language.ordering import dependency_order
from epidsl.model.diagnostics import Span
from epidsl.model.evaluate import declared_values, evaluate
from epidsl.model.expressions import Index, symbol
from epidsl.model.model import (
    Compartment,
    Declaration,
    Domain,
    Every,
    Let,
    Model,
    Numbers,
    Parameter,
    Value,
)

Values = Mapping[str, NDArray[np.float64]]
REAL = Domain(-sympy.oo, sympy.oo)
_ROUNDING = 1e-13


def formulas_in(value: Value | None) -> tuple[Expr, ...]:
    if value is None or isinstance(value, Numbers):
        return ()
    return value if isinstance(value, tuple) else (value,)


def names_read(value: Value | None) -> list[str]:
    symbols = {read for formula in formulas_in(value) for read in formula.free_symbols}
    return sorted(read.name for read in symbols if not isinstance(read, Index))


def definition_order(model: Model, places: Mapping[str, Span]) -> list[Parameter | Let]:
    """Parameters and `let`s, each after those that it reads. Refuses cycles, and runaway growth."""
    defined: dict[str, Parameter | Let] = {one.name: one for one in model.parameters}
    defined |= {one.name: one for one in model.lets}
    order, cycles = dependency_order({name: names_read(one.value) for name, one in defined.items()})
    for cycle in cycles:
        raise circular(
            cycle, next((places[name] for name in cycle if name in places), defined[cycle[0]].span)
        )
    extents: dict[Basic, tuple[int, int]] = {}
    for name in order:
        found = [extent(formula, extents) for formula in formulas_in(defined[name].value)] or [(1, 1)]
        size, depth = max(size for size, _ in found), 1 + max(depth for _, depth in found)
        extents[symbol(name)] = size, depth
        if size > limits.EXPANDED_SIZE or depth > limits.EXPANDED_NESTING:
            message = (
                f"written out in full, {name} would have more than {limits.EXPANDED_SIZE:,} operations "
                f"or {limits.EXPANDED_NESTING} levels"
            )
            raise Mistake(Code.LIMIT, places.get(name, defined[name].span), message, "shorten the chain")
    return [defined[name] for name in order]


def extent(expr: Basic, known: dict[Basic, tuple[int, int]]) -> tuple[int, int]:
    """An expression's size and depth. `known` has those of the names in it, and gains those of its parts."""
    if expr.args and expr not in known:
        parts = [extent(part, known) for part in expr.args]
        repeats = max(1, int(abs(expr.exp))) if expr.is_Pow and expr.exp.is_Number else 1
        known[expr] = 1 + repeats * sum(size for size, _ in parts), 1 + max(depth for _, depth in parts)
    return known.get(expr, (1, 0))


def with_implied_domains(model: Model, with_domain: frozenset[str]) -> Model:
    """A parameter that is declared negative, with no domain, is real."""
    definition_order(model, {})
    values = declared_values(model)
    parameters = (
        replace(one, domain=REAL)
        if one.name not in with_domain and _outside(one, Domain(), values).any()
        else one
        for one in model.parameters
    )
    return replace(model, parameters=tuple(parameters))


def negative_compartments(model: Model) -> list[Compartment]:
    values = declared_values(model)
    return [one for one in model.compartments if _outside(one, Domain(), values).any()]


def value_mistakes(model: Model, signed: Collection[str], places: Mapping[str, Span]) -> Iterator[Mistake]:
    """`signed` are the compartments that may be negative; `places`, where values were overridden."""
    order = definition_order(model, places)
    values = declared_values(model)
    unknown = {"t", *(compartment.name for compartment in model.compartments)}
    checked: list[Parameter | Let | Compartment] = [*order, *model.compartments]
    for declared in checked:
        name, reads = declared.name, names_read(declared.value)
        if not _is_given(declared) or unknown.intersection(reads):
            unknown.add(name)
        if isinstance(declared, Let):
            continue  # a rate may guard its use of one, as in `if k > 0 then inverse else 0`
        span = next((places[other] for other in (name, *reads) if other in places), declared.span)
        domain = declared.domain if isinstance(declared, Parameter) else REAL if name in signed else Domain()
        undefined = ~np.isfinite(values[name])
        if undefined.any() and not unknown.intersection(reads) and _is_given(declared):
            unknown.add(name)
            element, _ = _first(declared, undefined, values)
            hint = "look for a division by zero, an overflow, or a logarithm or a root of a negative number"
            yield Mistake(Code.UNDEFINED_VALUE, span, f"{element} is not a finite number", hint)
        elif (outside := _outside(declared, domain, values)).any():
            yield _outside_domain(declared, domain, _first(declared, outside, values), span)
    for event in model.events:
        period = event.trigger.period if isinstance(event.trigger, Every) else None
        if period is not None and np.any(evaluate(model, period, {}, event.loops) <= 0):
            message = "this event's period is not positive"
            yield Mistake(Code.OUTSIDE_DOMAIN, event.span, message, "for an event that fires once, write at")


def _is_given(declared: Compartment | Parameter | Let) -> bool:
    """A scenario may give only some elements of an array that was declared without a value."""
    return declared.value is not None and sympy.nan not in formulas_in(declared.value)


def _outside(declared: Compartment | Parameter, domain: Domain, values: Values) -> NDArray[np.bool_]:
    # 1 - 0.9 - 0.1 is zero, though in floating point it falls just short.
    sizes = (
        np.abs(values[read][np.isfinite(values[read])]).max(initial=0) for read in names_read(declared.value)
    )
    adds = any(formula.has(sympy.Add) for formula in formulas_in(declared.value))
    slack = _ROUNDING * max(sizes, default=0) * adds
    value = values[declared.name]
    return (value < float(domain.low) - slack) | (value > float(domain.high) + slack)


def _first(declared: Declaration, wrong: NDArray[np.bool_], values: Values) -> tuple[str, float]:
    position = tuple(np.argwhere(wrong)[0])
    elements = ",".join(loop.dimension.elements[k] for loop, k in zip(declared.loops, position, strict=True))
    return declared.name + f"[{elements}]" * bool(elements), float(values[declared.name][position])


def _outside_domain(declared: Declaration, domain: Domain, found: tuple[str, float], span: Span) -> Mistake:
    element, value = found
    if isinstance(declared, Compartment):
        message, hint = f"{element} would start at {value:.12g}", "a compartment cannot be negative"
    else:
        bounds = f"[{expression_text(domain.low)}, {expression_text(domain.high)}]"
        message, hint = (
            f"{element} = {value:.12g} is outside its domain {bounds}",
            "change the value or the domain",
        )
        if domain == Domain():
            hint = f"to allow negative values, declare {declared.name} in [-inf, inf]"
    return Mistake(Code.OUTSIDE_DOMAIN, span, message, hint)
