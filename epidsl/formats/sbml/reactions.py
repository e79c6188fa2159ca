"""Reactions as flows. `S + I -> 2 I` is the flow `S -> I`."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sympy
from sympy import Expr, Symbol

from epidsl.formats.sbml.document import Refusal
from epidsl.formats.sbml.quantities import Quantities, references_of
from epidsl.model.model import Flow


@dataclass(eq=False)
class _Change:
    """A species gains `count * scale` for each unit of a reaction."""

    place: Symbol
    count: Expr
    scale: Expr


def flows_of(quantities: Quantities) -> Iterator[Flow]:
    formulas = (formula for one in quantities for formula in (one.formula, one.rate) if formula is not None)
    read = {name for formula in formulas for name in formula.free_symbols}
    reactions = quantities.model.getListOfReactions()
    rates = {reaction.getId(): quantities.by_id[reaction.getId()].formula for reaction in reactions}
    driving = {name for rate in rates.values() if rate is not None for name in rate.free_symbols}
    for reaction in reactions:
        # A product that nothing reads only counts the flow; the real target has the first claim on it.
        changes = sorted(
            _changes(reaction, quantities), key=lambda one: (one.place not in driving, one.place not in read)
        )
        for source, target, factor in _transfers(changes):
            yield from _one_way_flows(source, target, factor * rates[reaction.getId()])


def _changes(reaction: Any, quantities: Quantities) -> Iterator[_Change]:
    counts: dict[str, Expr] = defaultdict(lambda: sympy.S.Zero)
    for sign, reference in references_of(reaction):
        counts[reference.getSpecies()] += sign * _stoichiometry(reference, reaction, quantities)
    for sid, count in counts.items():
        species = quantities.get(sid, reaction).element
        if sid not in quantities.holders:
            raise Refusal(f"{sid} is not a species", reaction)
        holder = quantities.holders[sid]
        if species.getBoundaryCondition() or count == 0:
            continue
        if species.getConstant() or holder.quantity.formula is not None or holder.quantity.rate is not None:
            raise Refusal(
                f"it changes {sid}, which is constant or has a rule, and is not a boundary", reaction
            )
        factor = species.getConversionFactor() or quantities.model.getConversionFactor()
        conversion = quantities.get(factor, species).symbol if factor else 1
        yield _Change(holder.quantity.symbol, count, conversion / holder.size)


def _stoichiometry(reference: Any, reaction: Any, quantities: Quantities) -> Expr:
    if reference.isSetStoichiometryMath():
        return quantities.math.number(reference.getStoichiometryMath().getMath(), reaction)
    if reference.getLevel() >= 3 and reference.isSetId():
        named = quantities.by_id[reference.getId()]
        is_plain = named.formula is None and named.rate is None and not named.is_set_by_events
        return (
            named.initial
            if is_plain and named.initial is not None and named.initial.is_number
            else named.symbol
        )
    return quantities.stoichiometry(reference) / reference.getDenominator()


def _transfers(changes: list[_Change]) -> Iterator[tuple[Symbol | None, Symbol | None, Expr]]:
    """Losses paired with gains on the same scale, and then what is left of each."""
    losses = [change for change in changes if change.count.could_extract_minus_sign()]
    gains = [change for change in changes if change not in losses]
    for loss in losses:
        for gain in gains:
            is_numeric = loss.count.is_number and gain.count.is_number
            moved = (
                min(-loss.count, gain.count) if is_numeric else gain.count if gain.count == -loss.count else 0
            )
            if moved != 0 and loss.scale == gain.scale:
                loss.count, gain.count = loss.count + moved, gain.count - moved
                yield loss.place, gain.place, moved * loss.scale
    yield from ((loss.place, None, -loss.count * loss.scale) for loss in losses if loss.count != 0)
    yield from ((None, gain.place, gain.count * gain.scale) for gain in gains if gain.count != 0)


def _one_way_flows(source: Symbol | None, target: Symbol | None, rate: Expr) -> Iterator[Flow]:
    """`A -> B : k1*A - k2*B` is two flows."""
    factors = sympy.Mul.make_args(rate)
    for difference in (factor for factor in factors if factor.is_Add and None not in (source, target)):
        back, forth = (
            sympy.Add(*terms)
            for terms in sympy.sift(difference.args, Expr.could_extract_minus_sign, binary=True)
        )
        if _is_per_head(source, forth) and _is_per_head(target, back):
            rest = sympy.Mul(*(factor for factor in factors if factor is not difference))
            yield Flow(source, target, rest * forth, per_head=True)
            yield Flow(target, source, -rest * back, per_head=True)
            return
    yield Flow(source, target, rate, per_head=_is_per_head(source, rate))


def _is_per_head(source: Symbol | None, rate: Expr) -> bool:
    return source in sympy.Mul.make_args(rate)
