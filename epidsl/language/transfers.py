"""Terms of printed equations that look like the two sides of one transfer, and differ."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy
from sympy import Expr

from epidsl.language.codes import Code, diagnostic
from epidsl.language.scoped_text import ScopedPrinter
from epidsl.model.diagnostics import Diagnostic
from epidsl.model.expressions import name_of
from epidsl.model.inline import Inliner
from epidsl.model.model import Flow, Model
from epidsl.model.recover import all_flows


class _Term(NamedTuple):
    flow: Flow
    place: str
    """The compartment that it leaves or, if it leaves none, enters."""
    driven_by: frozenset[str]
    """The compartments above its fraction bar."""
    coefficient: Expr


def unequal_transfers(model: Model) -> Iterator[Diagnostic]:
    """Looks among the gains and the losses that are left once all exact transfers are paired."""
    terms = _terms(model)
    gains = [term for term in terms if term.flow.source is None]
    losses = [term for term in terms if term.flow.target is None and term.place in term.driven_by]
    read = {name for term in terms for name in term.driven_by}
    for gain in gains:
        alike = [loss for loss in losses if loss.driven_by == gain.driven_by and loss.place != gain.place]
        if len(gain.driven_by) == 1:
            alike = [loss for loss in alike if _looks_like_a_slip(gain, loss, terms)]
        elif gain.place not in read and any(_is_transfer_like(gain, term) for term in terms):
            continue  # a counter of some share of a transfer
        if alike and not _add_up(gain, gains, alike):
            loss = max(alike, key=lambda loss: len(loss.flow.rate.free_symbols & gain.flow.rate.free_symbols))
            yield _warning(model, gain, loss)


def _terms(model: Model) -> list[_Term]:
    inline = Inliner(model.lets)
    states = {compartment.name for compartment in model.compartments}
    terms = []
    for flow in all_flows(model)[len(model.flows) :]:
        factors = sympy.Mul.make_args(inline(flow.rate))
        reads = {factor: {read.name for read in factor.free_symbols} & states for factor in factors}
        above = (reads[factor] for factor in factors if not factor.as_base_exp()[1].is_negative)
        coefficient = sympy.Mul(*(factor for factor in factors if not reads[factor]))
        place = name_of(flow.target if flow.source is None else flow.source)
        terms.append(_Term(flow, place, frozenset().union(*above), coefficient))
    return terms


def _add_up(gain: _Term, gains: list[_Term], losses: list[_Term]) -> bool:
    """Whether the gains like this one share out a loss, as `p*x` and `(1 - p)*x` do."""
    shares = [other.flow.rate for other in gains if other.driven_by == gain.driven_by]
    ratios = (sympy.Add(*(share / loss.flow.rate for share in shares)) for loss in losses)
    return any(ratio == 1 for ratio in ratios)


def _is_transfer_like(gain: _Term, term: _Term) -> bool:
    return term.driven_by == gain.driven_by and None not in (term.flow.source, term.flow.target)


def _looks_like_a_slip(gain: _Term, loss: _Term, terms: list[_Term]) -> bool:
    """A linear gain is usually births or shedding. It is suspect when its rate is that at which another
    compartment empties, while the rate at which its own source empties appears nowhere else.
    """
    sharing = [
        term for term in terms if term.coefficient == gain.coefficient and term.flow.source is not None
    ]
    is_borrowed = bool(sharing) and all(term.place != loss.place for term in sharing)
    letters = loss.coefficient.free_symbols
    is_lonely = all(term is loss or letters.isdisjoint(term.coefficient.free_symbols) for term in terms)
    return bool(gain.coefficient.free_symbols and letters) and is_borrowed and is_lonely


def _warning(model: Model, gain: _Term, loss: _Term) -> Diagnostic:
    gained, lost = (
        ScopedPrinter(model).within(term.flow.loops).formula(term.flow.rate) for term in (gain, loss)
    )
    message = f"{gain.place} gains {gained}, but {loss.place} loses {lost} on line {loss.flow.span.line}"
    factor = gain.flow.rate / loss.flow.rate
    hint = "the two sides of a transfer should be equal"
    if factor.is_Atom and factor != 1:
        hint += f", and these differ by the factor {factor}"
    hint += "; if the difference is meant, write the model as flows"
    return diagnostic(Code.UNEQUAL_TRANSFER, gain.flow.span, message, hint)
