"""The model as it is declared: its names and values, its equations and its events."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import sympy
from sympy import Expr

from epidsl.analysis.message import Message
from epidsl.analysis.network import names_read
from epidsl.language.scoped_text import ScopedPrinter
from epidsl.model.arrays import entries
from epidsl.model.evaluate import contributions, declared_values
from epidsl.model.expressions import TIME
from epidsl.model.flatten import flatten
from epidsl.model.model import (
    Assignment,
    At,
    Compartment,
    Domain,
    Event,
    Every,
    Flow,
    Let,
    Loop,
    Model,
    Parameter,
)
from epidsl.report.document.blocks import CELL_EMS
from epidsl.report.document.composer import Composer, Equation, equation
from epidsl.report.typeset.boxes import Atom, Box, Fenced, Fraction, Grid, is_tall, joined, row
from epidsl.report.typeset.names import label
from epidsl.report.typeset.notation import Notation, number
from epidsl.runtime.arrays import Floats

_MOST_WRITTEN_OUT = 12
_MOST_ENTRIES = 36
_MOST_ELEMENTS = 12
_MOST_EVENTS = 60
_D = Atom("letter", "d")


def derivative(name: Box) -> Box:
    is_word = isinstance(name, Atom) and name.kind == "word"
    return Fraction(row(_D, *[" "] * is_word, name), row(_D, Atom("letter", "t")))


def time_caveat(model: Model) -> tuple[Message, ...]:
    """What must be said beside each result, if the model changes with time."""
    if not model.events and TIME.name not in names_read(model, [rate for _, rate, _ in contributions(model)]):
        return ()
    return (Message("These results are for the rates at the start, without any event"),)


def add_declarations(page: Composer, model: Model) -> None:
    for dimension in model.dimensions:
        elements = dimension.elements
        shown = elements if len(elements) <= _MOST_ELEMENTS else (*elements[:2], "…", elements[-1])
        page.say(Message("The index {name} runs over {elements}", name=dimension.name, elements=shown))
    values, displayed = declared_values(model), list[Equation]()

    def cells(declared: Compartment | Parameter) -> list[object]:
        name, value = (
            _declared(page.notation, declared),
            _value(page.notation, declared, values[declared.name]),
        )
        if not isinstance(value, Message) and (value.width > CELL_EMS or isinstance(value, Grid)):
            displayed.append(equation(name, value))
            value = Message("see below")
        return [name, declared.description, value]

    header = [Message("Compartment"), Message("Meaning"), Message("Initial value")]
    page.table("lpr", header, [cells(compartment) for compartment in model.compartments])
    header = [Message("Parameter"), Message("Meaning"), Message("Value"), Message("Range")]
    page.table("lprl", header, [[*cells(p), _domain(page.notation, p.domain)] for p in model.parameters])
    page.equations(displayed)


def add_equations(page: Composer, model: Model) -> None:
    """Strata are written out if they are few; otherwise the flows keep their subscripts."""
    notation = page.notation
    if not model.dimensions or len(model.states) <= _MOST_WRITTEN_OUT:
        rates = defaultdict(list)
        for place, rate, _ in contributions(flatten(model)):
            rates[place.name].append(rate)
        page.say(Message("The compartments change at these rates:"))
        page.equations(
            equation(derivative(notation.written(name)), notation.formula(sympy.Add(*rates[name])))
            for name in model.states
        )
    else:
        page.equations(
            equation(
                derivative(notation.formula(one.target, one.loops)), notation.formula(one.rate, one.loops)
            )
            for one in model.equations
        )
        if model.flows:
            page.say(Message("Each flow takes from its source and adds to its target at this rate:"))
            page.equations(flow_line(notation, flow) for flow in model.flows)
    later = claims_lets(model)
    add_lets(page, [let for let in model.lets if let not in later])
    for event in model.events[:_MOST_EVENTS]:
        page.say(_event(notation, event))
    if len(model.events) > _MOST_EVENTS:
        page.say(Message("{count} more events are left out", count=len(model.events) - _MOST_EVENTS))


def flow_line(notation: Notation, flow: Flow) -> Equation:
    source, target = (
        [] if end is None else [notation.formula(end, flow.loops)] for end in (flow.source, flow.target)
    )
    return row(*source, "→", *target), row(":", notation.formula(flow.rate, flow.loops))


def claims_lets(model: Model) -> list[Let]:
    """The `let`s that are there only for the claims."""
    if not model.claims or model.events:
        return []
    given = [*(one.value for one in model.compartments), *(one.value for one in model.parameters)]
    values = (value for value in given if isinstance(value, Expr))
    read = names_read(model, [*(rate for _, rate, _ in contributions(model)), *values])
    return [let for let in model.lets if let.name not in read]


def add_lets(page: Composer, lets: Iterable[Let]) -> None:
    named = [(let, _declared(page.notation, let)) for let in lets]
    if named:
        page.say(Message("These names are used:"))
        page.equations(equation(name, page.notation.formula(let.value, let.loops)) for let, name in named)
    if meanings := tuple(
        Message("{name}: {text}", name=x, text=let.description) for let, x in named if let.description
    ):
        page.say(Message("{text}", text=meanings))


def assigned(notation: Notation, assignment: Assignment, sign: str, outer: Sequence[Loop] = ()) -> Box:
    printer = ScopedPrinter(notation.model).within((*outer, *assignment.loops))
    is_large = (
        not isinstance(assignment.value, Expr)
        and math.prod(len(x.positions) for x in assignment.loops) > _MOST_ENTRIES
    )
    value = (
        Atom("word", "…") if is_large else notation.written(printer.value(assignment.value, assignment.loops))
    )
    return row(notation.written(printer.assigned(assignment)), sign, value)


def _declared(notation: Notation, declared: Compartment | Parameter | Let) -> Box:
    """`N_a` if its formula reads the index, and otherwise `S_age`."""
    read = declared.value.free_symbols if isinstance(declared.value, Expr) else set()
    subscripts = [
        label(loop.index.name.rstrip("_")) if loop.index in read else Atom("word", loop.dimension.name)
        for loop in declared.loops
    ]
    return notation.names(declared.name, subscripts)


def _value(notation: Notation, declared: Compartment | Parameter, numbers: Floats) -> Box | Message:
    value = declared.value
    if value is None:
        return Message("not given")
    if isinstance(value, Expr):
        formula = notation.formula(value, declared.loops)
        is_decimal = value.is_Rational and not is_tall(formula)
        is_plain = declared.loops or is_decimal or np.isnan(numbers)
        return formula if is_plain else row(formula, equation(formula, None, float(numbers))[1])
    if declared.size > _MOST_ENTRIES:
        low, high = (number(float(end), 3) for end in (numbers.min(), numbers.max()))
        return Message("from {low} to {high}", low=low, high=high)
    exact = tuple(entries(value, declared.loops))
    return notation.written(ScopedPrinter(notation.model).value(exact, declared.loops))


def _domain(notation: Notation, domain: Domain) -> Box | str:
    if domain == Domain():
        return ""
    ends = joined(",", map(notation.formula, (domain.low, domain.high)))
    return Fenced(ends, "[" if domain.low.is_finite else "(", "]" if domain.high.is_finite else ")")


def _event(notation: Notation, event: Event) -> Message:
    trigger, changes = (
        event.trigger,
        tuple(assigned(notation, one, "←", event.loops) for one in event.assignments),
    )
    if isinstance(trigger, At):
        time = row(Atom("letter", "t"), "=", notation.formula(trigger.time, event.loops))
        return Message("At {time}: {changes}", time=time, changes=changes)
    if isinstance(trigger, Every):
        first = notation.model.time.start + trigger.period if trigger.first is None else trigger.first
        time, period = (
            row(Atom("letter", "t"), "=", notation.formula(first, event.loops)),
            notation.formula(trigger.period, event.loops),
        )
        return Message(
            "At {time}, and then with the period {period}: {changes}",
            time=time,
            period=period,
            changes=changes,
        )
    condition = notation.formula(trigger.condition, event.loops)
    return Message("Whenever {condition} turns true: {changes}", condition=condition, changes=changes)
