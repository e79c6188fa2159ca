"""A parsed document to a Model."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import sympy

from epidsl.language.claims import claim_of
from epidsl.language.codes import Code, Mistake, Reporter, suggestion
from epidsl.language.data_files import read_tables
from epidsl.language.declarations import declare, plain_number
from epidsl.language.dynamics import check_one_rule_each, equation_of, flows_of, infected_in
from epidsl.language.events import events_of
from epidsl.language.namespace import Namespace
from epidsl.language.parser import Document
from epidsl.language.self_reference import from_previous
from epidsl.language.syntax import Node, name_in, new_name_in, span_of, string_in
from epidsl.language.value_checks import (
    negative_compartments,
    value_mistakes,
    with_implied_domains,
)
from epidsl.language.values import override
from epidsl.model.arrays import exact
from epidsl.model.claims import Claim
from epidsl.model.diagnostics import Span
from epidsl.model.expressions import name_of
from epidsl.model.model import DEFAULT_SCENARIO, Assignment, Model, Scenario, TimeSpan
from epidsl.model.scenarios import overridden

_Part = TypeVar("_Part")


def resolve(document: Document, reporter: Reporter, default_name: str, folder: Path) -> Model:
    """Raises `SpecError` with every mistake found, the parser's included."""
    namespace = Namespace(reporter, folder, set(document.unread))
    read_tables(document, namespace)
    declared = declare(document, namespace)

    def each(keyword: str, parts_of: Callable[[Node, Namespace], Iterable[_Part]]) -> tuple[_Part, ...]:
        parts: list[_Part] = []
        for node in document.entries(keyword):
            with reporter.statement():
                parts += parts_of(node, namespace)
        return tuple(parts)

    scenarios = _scenarios(document, namespace)
    model = Model(
        default_name,
        declared.compartments,
        declared.parameters,
        declared.lets,
        flows=each("flows", flows_of),
        equations=each("equations", lambda node, namespace: [equation_of(node, namespace)]),
        events=each("events", events_of),
        infected=tuple(dict.fromkeys(each("infected", infected_in))) or None,
        dimensions=tuple(namespace.dimensions.values()),
        scenarios=scenarios,
        claims=_claims(document, [DEFAULT_SCENARIO, *(one.name for one in scenarios)], namespace),
        tables=tuple(namespace.tables),
        source=reporter.source,
        data_files=tuple(dict.fromkeys(namespace.data_files)),
    )
    model = _with_headers(model, document, namespace)
    reporter.stop_on_errors()

    if not model.compartments:
        hint = "declare them, as in: compartments S = 990, I = 10, R = 0"
        reporter.report(Code.NO_COMPARTMENTS, Span(), "this model has no compartments", hint)
    check_one_rule_each(model, reporter)
    with reporter.statement():
        model = with_implied_domains(model, declared.with_domain)
        _check_values(model, reporter)
    reporter.stop_on_errors()
    scenarios = tuple(
        replace(one, overrides=tuple(from_previous(entry, model) for entry in one.overrides))
        for one in scenarios
    )
    return replace(model, scenarios=scenarios, warnings=reporter.warnings)


def _with_headers(model: Model, document: Document, namespace: Namespace) -> Model:
    for keyword, apply in (("model", _with_title), ("time", _with_time)):
        headers = [section.header for section in document.sections[keyword]]
        for header in headers:
            with namespace.reporter.statement():
                if header is not headers[0]:
                    message = f"there is already a {keyword} line, on line {span_of(headers[0]).line}"
                    raise Mistake(Code.DUPLICATE, span_of(header), message, "remove one")
                model = apply(model, header, namespace)
    return model


def _with_title(model: Model, header: Node, _: Namespace) -> Model:
    name, title = header.children
    return replace(model, name=model.name if name is None else new_name_in(name), title=string_in(title))


def _with_time(model: Model, header: Node, namespace: Namespace) -> Model:
    *written, unit = header.children
    ends = (plain_number(node, namespace, "the time span") for node in written)
    start, end = (value if isinstance(value, sympy.Rational) else exact(float(value)) for value in ends)
    if start >= end:
        raise Mistake(
            Code.EMPTY_RANGE, span_of(header), "the time span must end after it starts", "swap them"
        )
    return replace(model, time=TimeSpan(start, end, string_in(unit)))


def _scenarios(document: Document, namespace: Namespace) -> tuple[Scenario, ...]:
    scenarios: dict[str, Scenario] = {}
    for section in document.sections["scenario"]:
        token, description = section.header.children
        with namespace.reporter.statement():
            name = new_name_in(token)
            if name == DEFAULT_SCENARIO:
                message = "the declared values are already the scenario default"
                raise Mistake(Code.DUPLICATE, span_of(token), message, "choose another name")
            so_far = scenarios.get(name, Scenario(name, span=span_of(token)))
            overrides = {one.target: one for one in so_far.overrides}
            for node in section.entries:
                with namespace.reporter.statement():
                    _add_override(node, overrides, namespace)
            described = so_far.description or string_in(description)
            scenarios[name] = replace(so_far, overrides=tuple(overrides.values()), description=described)
    return tuple(scenarios.values())


def _add_override(node: Node, overrides: dict[sympy.Expr, Assignment], namespace: Namespace) -> None:
    assignment = override(node.children[0], node.children[1], namespace)
    if other := overrides.get(assignment.target):
        message = f"this scenario already sets {name_of(other.target)}, on line {other.span.line}"
        raise Mistake(Code.DUPLICATE, assignment.span, message, "remove one")
    overrides[assignment.target] = assignment


def _claims(document: Document, scenarios: list[str], namespace: Namespace) -> tuple[Claim, ...]:
    claims = []
    for section in document.sections["claims"]:
        token, scenario = section.header.children[0], None
        with namespace.reporter.statement():
            if token is not None and (scenario := name_in(token)) not in scenarios:
                hint = suggestion(name_in(token), scenarios, f"the scenarios are {', '.join(scenarios)}")
                raise Mistake(Code.UNKNOWN_NAME, span_of(token), f"there is no scenario {token}", hint)
        for node in section.entries:
            with namespace.reporter.statement():
                claims.append(claim_of(node, scenario, namespace))
    return tuple(claims)


def _check_values(model: Model, reporter: Reporter) -> None:
    flowing = {name_of(end) for flow in model.flows for end in (flow.source, flow.target) if end is not None}
    signed = [one for one in negative_compartments(model) if one.name not in flowing]
    for one in signed:
        hint = "the analysis looks only for equilibria that are not negative"
        reporter.report(Code.NEGATIVE_START, one.span, f"{one.name} starts below zero", hint)
    names = [one.name for one in signed]
    for mistake in value_mistakes(model, names, {}):
        reporter.add(mistake.diagnostic)
    reporter.stop_on_errors()
    for scenario in model.scenarios:
        places = {name_of(one.target): one.span for one in scenario.overrides}
        changed = overridden(model, [from_previous(one, model) for one in scenario.overrides])
        with reporter.statement():
            for mistake in value_mistakes(changed, names, places):
                found = mistake.diagnostic
                reporter.add(replace(found, message=f"in the scenario {scenario.name}, {found.message}"))
