"""A Model as `.epi` text that parses back to it."""

import itertools
import textwrap
from collections.abc import Iterable, Iterator, Sequence

import sympy
from sympy import Expr

from epidsl.language.expression_text import number_text
from epidsl.language.indices import first_number
from epidsl.language.scoped_text import ScopedPrinter
from epidsl.language.syntax import as_name
from epidsl.model.claims import Claim, Comparison, Compound, Not, Printed, Property, Statement
from epidsl.model.model import (
    Assignment,
    At,
    Compartment,
    Dimension,
    Domain,
    Event,
    Every,
    Flow,
    Let,
    Model,
    Parameter,
    TimeSpan,
)

_WIDTH = 110
_MOST_PADDING = 48


def model_text(model: Model) -> str:
    printer = ScopedPrinter(model)
    blocks = [
        _heading(model),
        [f"index {dimension.name} = {_elements(dimension)}" for dimension in model.dimensions],
        section("compartments", _declarations(model.compartments, printer))
        + ([f"infected {', '.join(map(printer.text, model.infected))}"] if model.infected else []),
        section("parameters", _declarations(model.parameters, printer)),
        section("let", _declarations(model.lets, printer)),
        section("flows", _flows(model.flows, printer)),
        section("equations", _equations(model, printer)),
        section("events", [_event(event, printer) for event in model.events]),
    ]
    for scenario in model.scenarios:
        header = f"scenario {scenario.name} {quoted(scenario.description)}".rstrip()
        blocks.append(section(header, [_assignment(one, printer) for one in scenario.overrides]) or [header])
    for name, claims in itertools.groupby(model.claims, key=lambda claim: claim.scenario):
        header = "claims" if name is None else f"claims in {name}"
        blocks.append(section(header, [_claim(claim, printer) for claim in claims]))
    return joined(blocks)


def joined(blocks: Iterable[list[str]]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def section(header: str, entries: list[str]) -> list[str]:
    return [header, *(f"  {entry}" for entry in entries)] if entries else []


def quoted(text: str) -> str:
    """Text as a string on one line, or nothing if there is none."""
    plain = "".join(c if c.isprintable() else " " for c in text).replace('"', "'")
    return f'"{plain}"' if plain else ""


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Each row's cells in columns. A long cell does not push the other rows out."""
    columns = zip(*rows, strict=True)
    widths = [
        max((len(cell) for cell in column if len(cell) <= _MOST_PADDING), default=0) for column in columns
    ]
    cells = (
        (cell.ljust(width) for cell, width in zip(row, widths, strict=True) if cell or width) for row in rows
    )
    return [" ".join(row).rstrip() for row in cells]


def _heading(model: Model) -> list[str]:
    # A name that is not one comes from the file's stem, and goes back there.
    is_name = as_name(model.name) == model.name
    words = filter(None, (model.name if is_name else "", quoted(model.title)))
    lines = [f"model {' '.join(words)}"] if is_name or model.title else []
    if (time := model.time) != TimeSpan():
        lines.append(
            f"time {number_text(time.start)} to {number_text(time.end)} {quoted(time.unit)}".rstrip()
        )
    return lines


def _elements(dimension: Dimension) -> str:
    if first_number(dimension) is not None:
        return f"{dimension.elements[0]}..{dimension.elements[-1]}"
    return "\n  ".join(textwrap.wrap(", ".join(dimension.elements), _WIDTH, break_long_words=False))


def _declarations(declarations: Sequence[Compartment | Parameter | Let], outer: ScopedPrinter) -> list[str]:
    rows = []
    for declared in declarations:
        printer = outer.within(declared.loops)
        value = "" if declared.value is None else f"= {printer.value(declared.value, declared.loops)}"
        if isinstance(declared, Parameter) and (domain := declared.domain) != Domain():
            value = f"{value} in [{printer.text(domain.low)}, {printer.text(domain.high)}]".lstrip()
        rows.append((printer.declared(declared), value, f"  {quoted(declared.description)}"))
    return aligned(rows)


def _flows(flows: Sequence[Flow], outer: ScopedPrinter) -> list[str]:
    rows: list[list[str]] = []
    listed: list[str] = []
    for flow in flows:
        printer = outer.within(flow.loops)
        source, target = ("" if end is None else printer.text(end) for end in (flow.source, flow.target))
        each = flow.rate / flow.source if flow.per_head else None
        per_head = each is not None and each * flow.source == flow.rate
        rate = f"@ {printer.formula(each)}" if per_head else f": {printer.formula(flow.rate)}"
        row = [source, "=>" if flow.marked else "->", target, rate]
        if per_head and rows and rows[-1][1:] == row[1:] and source not in listed:
            rows[-1][0] += f", {source}"
            listed.append(source)
        else:
            rows.append(row)
            listed = [source]
    return aligned(rows)


def _equations(model: Model, outer: ScopedPrinter) -> list[str]:
    rows = []
    for equation in model.equations:
        printer = outer.within(equation.loops)
        rows.append((f"{printer.text(equation.target)}'", f"= {printer.formula(equation.rate)}"))
    return aligned(rows)


def _event(event: Event, outer: ScopedPrinter) -> str:
    printer, trigger = outer.within(event.loops), event.trigger
    if isinstance(trigger, At):
        when = f"at {printer.formula(trigger.time)}"
    elif isinstance(trigger, Every):
        start = "" if trigger.first is None else f" from {printer.formula(trigger.first)}"
        when = f"every {printer.formula(trigger.period)}{start}"
    else:
        when = f"when {printer.formula(trigger.condition)}"
    assignments = [_assignment(one, printer) for one in event.assignments]
    line = f"{when}: {', '.join(assignments)}"
    return line if len(line) <= _WIDTH else f"{when}:\n    " + ",\n    ".join(assignments)


def _assignment(assignment: Assignment, outer: ScopedPrinter) -> str:
    printer = outer.within(assignment.loops)
    return f"{printer.assigned(assignment)} = {printer.value(assignment.value, assignment.loops)}"


def _claim(claim: Claim, printer: ScopedPrinter) -> str:
    label = quoted(claim.label) or '""'
    return f"{label}: {_statement(claim.statement, printer)}"


def _statement(statement: Statement, printer: ScopedPrinter) -> str:
    def side(expr: Expr) -> str:
        text = printer.formula(expr)
        return f"({text})" if isinstance(expr, sympy.Piecewise) else text

    def parts(*operands: Statement) -> Iterator[str]:
        for operand in operands:
            text = _statement(operand, printer)
            yield f"({text})" if isinstance(operand, Compound) else text

    match statement:
        case Comparison(left, relation, right):
            return f"{side(left)} {relation} {side(right)}"
        case Printed(left, value, unit):
            places = len(str(unit.q)) - len(str(unit.p))
            digits = str(abs(value / unit)).zfill(places + 1)
            printed = f"{digits[:-places]}.{digits[-places:]}" if places > 0 else f"{digits}e{-places}"
            return f"{side(left)} ~ {'-' * bool(value < 0)}{printed.removesuffix('e0')}"
        case Property(kind, equilibrium):
            return f"{kind}({equilibrium})"
        case Not(operand):
            return f"not {next(parts(operand))}"
    return f" {statement.connective} ".join(parts(statement.left, statement.right))
