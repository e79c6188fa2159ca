"""The whole analysis, in the order of what matters most when time runs short."""

from collections.abc import Iterator, Mapping
from itertools import zip_longest

import numpy as np
import sympy
from numpy.typing import ArrayLike
from sympy import Expr

from epidsl.analysis import DEFAULT_BUDGET
from epidsl.analysis.algebra.shorten import shortest
from epidsl.analysis.budget import Budget
from epidsl.analysis.findings import equilibria
from epidsl.analysis.findings.bifurcation import bifurcation
from epidsl.analysis.findings.linearisation import jacobian_formula, with_totals
from epidsl.analysis.findings.populations import populations
from epidsl.analysis.findings.reproduction import reproduction
from epidsl.analysis.findings.sensitivity import elasticities, threshold_formulas, thresholds
from epidsl.analysis.findings.workbook import Workbook
from epidsl.analysis.message import Message
from epidsl.analysis.network import is_derived, names_read
from epidsl.analysis.numeric.dynamics import one_thread
from epidsl.analysis.plain import plain
from epidsl.analysis.results import Analysis
from epidsl.analysis.subject import Subject
from epidsl.analysis.verdicts.judge import Judge
from epidsl.analysis.verdicts.provisos import Provisos
from epidsl.analysis.verdicts.theorems import Theorems
from epidsl.language.settings import configure
from epidsl.model.evaluate import contributions
from epidsl.model.expressions import symbol
from epidsl.model.model import DEFAULT_SCENARIO, Let, Model, Parameter

_MOST_VALUES = 20_000


def analyze(
    model: Model,
    scenario: str = DEFAULT_SCENARIO,
    *,
    values: Mapping[str, ArrayLike] | None = None,
    budget: float = DEFAULT_BUDGET,
) -> Analysis:
    """Equilibria, R0, stability and theorems, as SymPy formulas and as numbers.

    `values` overrides parameters and initial values. `budget` is the seconds that the algebra may take in
    all; past it the numbers still come, and `notes` says what is missing.
    """
    return analyze_configured(configure(model, scenario, values), scenario, budget)


@one_thread()
def analyze_configured(model: Model, scenario: str, budget: float) -> Analysis:
    """For a model whose declared values are already the scenario's."""
    subject = Subject(model, Budget(budget))
    book = Workbook(subject)
    book.notes += _caveats(subject)
    dfe = equilibria.disease_free(book)
    r0 = reproduction(book)
    points = [book.snapshot.disease_free] if dfe else []
    points += book.snapshot.endemic.points if book.is_complete else []
    forms = equilibria.written_forms(book, r0)
    found = [*filter(None, [dfe]), *equilibria.endemic(book, forms)]
    totals = book.derive(Message("the total population"), lambda theory: populations(book, theory), 0.1)
    sensitivity = elasticities(book, model)
    critical = thresholds(book, r0, sensitivity)
    critical_formulas = threshold_formulas(book, r0, critical)
    jacobian = book.derive(
        Message("the Jacobian"),
        lambda theory: with_totals(jacobian_formula(theory, {}), subject.model, {}, None),
        0.08,
    )
    found = [equilibria.with_linearisation(book, e, point) for e, point in zip_longest(found, points)]
    judge = Judge(subject, book.theory, on_edges=False)
    provisos = Provisos(judge, book.snapshot)
    theorems = tuple(Theorems(judge, book.snapshot, provisos).all())
    turn, of_turn = bifurcation(book, provisos)
    return plain(
        Analysis(
            model=model,
            scenario=scenario,
            states=model.states,
            infected=tuple(
                name for name, is_ill in zip(model.states, subject.split.infected, strict=True) if is_ill
            ),
            values=dict(_values(subject)),
            r0=r0,
            equilibria=tuple(found),
            sensitivity=sensitivity,
            thresholds=critical,
            bifurcation=turn,
            theorems=theorems + of_turn,
            equations=_equations(subject.model) if subject.is_small else {},
            definitions=_definitions(subject.model) if subject.is_small else {},
            flows=subject.network.flows,
            new_infections=tuple(subject.network.flows[k] for k in subject.split.new),
            populations=totals or (),
            endemic_forms=tuple(written.form for written in forms),
            jacobian=jacobian,
            threshold_formulas=critical_formulas,
            notes=tuple(dict.fromkeys(book.notes)),
        )
    )


def _caveats(subject: Subject) -> Iterator[Message]:
    model, split = subject.model, subject.split
    if model.infected is None and split.compartments:
        names = tuple(symbol(model.compartments[k].name) for k in sorted(split.compartments))
        yield Message("The infected compartments were inferred: {names}.", names=names)
    yield from split.notes
    if not subject.is_autonomous:
        yield Message(
            "The model changes with time. It is analysed with its rates as they are at t = {start}, and "
            "without its events.",
            start=model.time.start,
        )
    if subject.missing:
        yield Message(
            "Numbers that need {names} are left out: give each a value.",
            names=tuple(map(symbol, subject.missing)),
        )


def _values(subject: Subject) -> Iterator[tuple[str, float | None]]:
    for parameter in subject.model.parameters:
        if parameter.size <= _MOST_VALUES:
            numbers = subject.network.values[parameter.name].ravel()
            yield from zip(
                parameter.element_names(),
                (float(x) if np.isfinite(x) else None for x in numbers),
                strict=True,
            )


def _equations(model: Model) -> dict[str, Expr]:
    rates = contributions(model)
    found = {
        name: sympy.Add(*(rate for place, rate, _ in rates if place.name == name)) for name in model.states
    }
    written = {equation.target.name for equation in model.equations}
    return {
        name: rate if name in written else _losses_gathered(rate, name, model) for name, rate in found.items()
    }


def _losses_gathered(rate: Expr, name: str, model: Model) -> Expr:
    """With the constant per-head losses in one bracket, as papers write them."""
    terms = sympy.Add.make_args(rate)
    constants = set(map(symbol, (p.name for p in model.parameters)))
    losses = [
        t for t in terms if t.could_extract_minus_sign() and (t / symbol(name)).free_symbols <= constants
    ]
    per_head = sympy.Add(*(-term / symbol(name) for term in losses))
    return (
        rate
        - sympy.Add(*losses)
        + sympy.Mul(-1, shortest([per_head, sympy.expand_mul(per_head)]), symbol(name))
    )


def _definitions(model: Model) -> dict[str, Expr]:
    """The `let`s that the equations read, and the parameters that follow from others."""
    read = names_read(model, [rate for _, rate, _ in contributions(model)])
    defined: list[Let | Parameter] = [
        *(let for let in model.lets if let.name in read),
        *filter(is_derived, model.parameters),
    ]
    return {declaration.name: declaration.value for declaration in defined}
