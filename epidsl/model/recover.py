"""Flows from equations: a gain in one equation that another's losses pay for is a transfer."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import sympy
from sympy import Expr

from epidsl.model.arrays import with_indices
from epidsl.model.diagnostics import Span
from epidsl.model.expressions import name_of
from epidsl.model.model import Equation, Flow, Model
from epidsl.model.terms import Monomials, TermSplitter

_MOST_CANDIDATES = 8


@dataclass(eq=False)
class _Entry:
    """A gain or a loss of one equation."""

    equation: Equation
    rate: Expr
    span: Span
    monomials: Monomials
    shapes: frozenset[Expr] = field(default=frozenset())
    source: Expr | None = None


def all_flows(model: Model) -> tuple[Flow, ...]:
    """The written flows, then flows that sum back to the equations exactly."""
    return (*model.flows, *_Recovery(model).flows()) if model.equations else model.flows


class _Recovery:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.splitter = TermSplitter(model)
        self.shares = self.splitter.shares
        self.gains: list[_Entry] = []
        self.losses: dict[Equation, list[_Entry]] = {}
        for equation in _with_common_indices(model.equations):
            written = equation.term_spans
            if sympy.Add(*(term for term, _ in written)) != equation.rate:
                written = ((equation.rate, equation.span),)
            losses = self.losses.setdefault(equation, [])
            for expression, span in written:
                for term in self.splitter.terms(expression, equation.loops):
                    (self.gains if term.sign > 0 else losses).append(self._entry(equation, term.rate, span))

    def flows(self) -> Iterator[Flow]:
        rates = [*(flow.rate for flow in self.model.flows), *(e.rate for e in self.model.equations)]
        read = {name.name for rate in rates for name in self.splitter.inline(rate).free_symbols}
        # A counter copies a flow; the compartment that really receives it has the first claim.
        for counters in (False, True):
            for equation in self.losses:
                self._pay(
                    equation, [g for g in self.gains if (name_of(g.equation.target) in read) != counters]
                )
        for gain in self.gains:
            yield Flow(gain.source, gain.equation.target, gain.rate, gain.equation.loops, span=gain.span)
        for equation, losses in self.losses.items():
            for loss in losses:
                yield Flow(equation.target, None, loss.rate, equation.loops, span=loss.span)

    def _entry(self, equation: Equation, rate: Expr, span: Span) -> _Entry:
        monomials = self.splitter.monomials(rate)
        factors = (sympy.Mul.make_args(monomial) for monomial in monomials)
        shapes = frozenset(sympy.Mul(*filter(self.splitter.reads_state, each)) for each in factors)
        return _Entry(equation, rate, span, monomials, shapes)

    def _pay(self, equation: Equation, gains: Sequence[_Entry]) -> None:
        """Turn as many gains as the equation's losses cover into transfers from its compartment."""
        lost = {shape for loss in self.losses[equation] for shape in loss.shapes}
        candidates = [
            gain
            for gain in gains
            if gain.source is None
            and gain.equation.target != equation.target
            and gain.equation.loops == equation.loops
            and gain.monomials
            and gain.shapes <= lost
        ]
        while candidates:
            alike = [gain for gain in candidates if gain.shapes & candidates[0].shapes]
            candidates = [gain for gain in candidates if gain not in alike]
            sizes = range(len(alike), 0, -1) if len(alike) <= _MOST_CANDIDATES else (len(alike), 1)
            for size in sizes:
                for chosen in itertools.combinations(alike, size):
                    if all(gain.source is None for gain in chosen):
                        self._transfer_if_covered(equation, chosen)

    def _transfer_if_covered(self, equation: Equation, gains: Sequence[_Entry]) -> None:
        needed = _sum(gains)
        wanted = {monomial.xreplace(dict.fromkeys(self.shares, 1)) for monomial in needed}
        losses = self.losses[equation]
        paying = [loss for loss in losses if not needed.keys().isdisjoint(loss.monomials)] or [
            loss for loss in losses if not wanted.isdisjoint(loss.monomials)
        ]
        left = _sum(paying)
        left.subtract(needed)
        remainder = sympy.Add(*(number * monomial for monomial, number in left.items()))
        if not paying or not self._is_non_negative(remainder):
            return
        for gain in gains:
            gain.source = equation.target
        kept = [loss for loss in losses if loss not in paying]
        if remainder != 0:
            kept.append(self._entry(equation, sympy.factor_terms(remainder), paying[0].span))
        self.losses[equation] = kept

    def _is_non_negative(self, remainder: Expr) -> bool:
        """Whether no product has a minus sign, with each share at 0 or at 1."""
        shares = sorted(self.shares & remainder.free_symbols, key=str)[:_MOST_CANDIDATES]
        corners = itertools.product((sympy.S.Zero, sympy.S.One), repeat=len(shares))
        values = (remainder.xreplace(dict(zip(shares, corner, strict=True))) for corner in corners)
        return not any(
            term.could_extract_minus_sign() for value in values for term in sympy.Add.make_args(value)
        )


def _sum(entries: Sequence[_Entry]) -> Counter:
    total: Counter = Counter()
    for entry in entries:
        total.update(entry.monomials)
    return total


def _with_common_indices(equations: Sequence[Equation]) -> Iterator[Equation]:
    """Equations over the same positions take the first one's index letters, so that their terms compare."""
    first: dict[tuple, Equation] = {}
    for equation in equations:
        extent = tuple((loop.dimension.name, loop.positions) for loop in equation.loops)
        loops = first.setdefault(extent, equation).loops
        renamed = {old.index: new.index for old, new in zip(equation.loops, loops, strict=True)}
        yield replace(
            equation,
            target=with_indices(equation.target, renamed),
            rate=with_indices(equation.rate, renamed),
            loops=loops,
            term_spans=tuple((with_indices(term, renamed), span) for term, span in equation.term_spans),
        )
