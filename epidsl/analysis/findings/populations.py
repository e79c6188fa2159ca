"""Each population's total and its invariant region, written out."""

import itertools

import sympy
from flint import arb

from epidsl.analysis.algebra.shorten import shortest
from epidsl.analysis.findings.workbook import Workbook
from epidsl.analysis.proofs.population import totals
from epidsl.analysis.results import Population
from epidsl.analysis.symbolic.theory import Theory
from epidsl.model.expressions import symbol


def populations(book: Workbook, theory: Theory) -> tuple[Population, ...]:
    model, equations, shorten = book.subject.model, theory.equations, theory.shortener()
    declared = {let.value: let.name for let in model.lets}
    spare = (
        name
        for name in itertools.chain(["N"], (f"N{k}" for k in itertools.count(1)))
        if name not in {declared.partition("[")[0] for declared in model.declarations}
    )
    somewhere = {state: arb(1 + k / 7) for k, state in enumerate(equations.states)}
    found = []
    for total in totals(theory):
        members = [equations.states[k] for k in total.members]
        everyone = sympy.Add(*members)
        name = everyone if len(members) == 1 else symbol(declared.get(everyone) or next(spare))
        terms = [(name, -total.decay), *total.terms.items()]
        change = sympy.Add(
            *(-(shorten(-c) * x) if theory.field.whole.sign(c) == -1 else shorten(c) * x for x, c in terms)
        )
        exact = sympy.Add(*(equations.rhs[k] for k in total.members))
        # Crowding terms are briefest as the author wrote them, in terms of the total.
        as_written = sympy.Add(
            *(f.rate * ((f.target in total.members) - (f.source in total.members)) for f in equations.flows)
        )
        change = shortest([change, _gathered(as_written.xreplace({everyone: name}), members, name)])
        book.require(change.xreplace({name: everyone}), book.value(exact, somewhere), 1.0, somewhere)
        bound = total.ceiling or None
        value = None if bound is None else book.shown(book.value(bound), bound)
        found.append(Population(name, tuple(state.name for state in members), change, bound, value))
    return tuple(found)


def _gathered(change: sympy.Expr, members: list[sympy.Expr], total: sympy.Expr) -> sympy.Expr:
    """A per-head rate that all members share, times the total."""
    terms = set(sympy.Add.make_args(change))
    for term in sorted(terms, key=str):
        shared = {term / members[0] * member for member in members}
        if shared <= terms:
            terms = terms - shared | {term / members[0] * total}
    return sympy.Add(*terms)
