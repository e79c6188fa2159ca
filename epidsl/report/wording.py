"""Formulas, numbers and flows as text."""

import shlex
from collections.abc import Callable, Mapping

from sympy import Basic, Expr

from epidsl.analysis.message import Message
from epidsl.language.expression_text import expression_text
from epidsl.language.scoped_text import ScopedPrinter
from epidsl.model.expressions import Element, Interpolated
from epidsl.model.model import Flow, Model
from epidsl.names import display_name

_MARKS = {"dfe": "⁰", "endemic": "*"}


def spelled(name: str) -> str:
    """`β₁`, `S⁰` for `dfe.S`, and `S*` for `endemic.S`."""
    equilibrium, dot, rest = name.partition(".")
    if dot and equilibrium in _MARKS:
        stem, bracket, subscripts = rest.partition("[")
        return display_name(stem) + _MARKS[equilibrium] + bracket + subscripts
    return display_name(name)


def for_people(expression: Basic) -> str:
    """With Greek letters, and a dot for times so that the star is free to mark an endemic state."""
    text = expression_text(expression, lambda name: spelled(name).replace("*", "\0"))
    return text.replace("*", "·").replace("\0", "*").replace("<=", "≤").replace(">=", "≥")


def sentence(message: Message) -> str:
    return message.text(for_people, lambda template: template.replace("R0", "R₀"))


def number(value: float | complex | None, digits: int = 6) -> str:
    if value is None:
        return "–"
    if value.imag:
        return f"{value.real:.{digits}g} ± {abs(value.imag):.{digits}g}i"
    return f"{value.real + 0.0:.{digits}g}"


def flow_text(model: Model, flow: Flow, formula: Callable[[Basic], str] = expression_text) -> str:
    """`S -> E : beta*S*I`."""
    show = (
        ScopedPrinter(model).within(flow.loops).formula
        if flow.loops or flow.rate.has(Element, Interpolated)
        else formula
    )
    source, target = ("" if end is None else show(end) for end in (flow.source, flow.target))
    return f"{source} -> {target} : {show(flow.rate)}".strip()


def set_options(values: Mapping[str, Expr]) -> str:
    """The options that give these values, exactly."""
    return " ".join(f"--set {shlex.quote(f'{name}={expression_text(x)}')}" for name, x in values.items())
