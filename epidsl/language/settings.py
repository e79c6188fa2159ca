"""Values and expressions that are given outside the spec: on the command line, or from Python."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Rational

import numpy as np
import sympy
from numpy.typing import ArrayLike
from sympy import Expr

from epidsl.errors import InputError, unknown_name
from epidsl.language.codes import Reporter
from epidsl.language.formulas import Formulas
from epidsl.language.indices import Indices, loops_of
from epidsl.language.namespace import Namespace, namespace_of
from epidsl.language.parser import parse_fragment
from epidsl.language.self_reference import from_previous
from epidsl.language.syntax import name_in
from epidsl.language.value_checks import negative_compartments, value_mistakes
from epidsl.language.values import CONSTANT_ROLES, assigned_place, value_of
from epidsl.model.arrays import exact
from epidsl.model.diagnostics import Source, SpecError
from epidsl.model.model import DEFAULT_SCENARIO, Assignment, Loop, Model, Numbers, Value, require_model
from epidsl.model.scenarios import in_scenario, overridden
from epidsl.names import ascii_name

_MOST_EXACT_ENTRIES = 400


def configure(
    model: Model, scenario: str = DEFAULT_SCENARIO, settings: Mapping[str, ArrayLike] | None = None
) -> Model:
    """The model with a scenario's values, and then `settings`, as its declared values.

    A key is a parameter, a compartment or elements of one (`S[young]`, `C[young, j]`). A value is a number,
    an array, or `.epi` text such as `1/50`, `beta/2`, `[1, 2]` or `file("contacts.csv")`.
    """
    require_model(model)
    if not isinstance(scenario, str):
        raise InputError(f"a scenario is given by its name, not as {type(scenario).__name__}; use values=")
    configured = in_scenario(model, ascii_name(scenario))
    if not settings:
        return configured
    for key, given in settings.items():
        assignment = _assignment(configured, key, given)
        configured = overridden(configured, [from_previous(assignment, configured)])
    signed = [compartment.name for compartment in negative_compartments(model)]
    with _explained(model, "", "") as namespace:
        for mistake in value_mistakes(configured, signed, {}):
            namespace.reporter.add(mistake.diagnostic)
    return configured


def parse_expression(model: Model, text: str) -> Expr:
    """A formula in the model's names and `t`."""
    with _explained(model, text, f"in {text!r}: ") as namespace:
        (node,) = parse_fragment(namespace.reporter, "formula").children
        expression = Formulas(namespace, Indices(namespace)).number(node)
        if len(namespace.tables) > len(model.tables):
            raise InputError(f"in {text!r}: a new table must be named in the model, with let")
    return expression


def _assignment(model: Model, key: str, given: ArrayLike) -> Assignment:
    with _explained(model, key, f"cannot set {key}: ") as namespace:
        reference, *others = parse_fragment(namespace.reporter, "references").children
        if others:
            raise InputError(f"cannot set {key}: give one name at a time")
        name = name_in(reference.children[0])
        if name not in namespace.entries:
            settable = [other for other, entry in namespace.entries.items() if entry.kind != "let"]
            raise unknown_name("parameter or compartment", name, settable)
        indices = Indices(namespace)
        target = assigned_place(reference, Formulas(namespace, indices))
    if not isinstance(given, str):
        return Assignment(target, _numbers(key, given, loops_of(indices.free)), loops_of(indices.free))
    with _explained(model, given, f"cannot set {key} to {given!r}: ") as namespace:
        (node,) = parse_fragment(namespace.reporter, "formula").children
        value = value_of(node, Formulas(namespace, indices, CONSTANT_ROLES[namespace.entries[name].kind]))
    return Assignment(target, value, loops_of(indices.free))


def _numbers(key: str, given: ArrayLike, loops: tuple[Loop, ...]) -> Value:
    if isinstance(given, Rational):
        return sympy.Rational(int(given.numerator), int(given.denominator))
    try:
        if np.iscomplexobj(given):
            raise TypeError
        array = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"cannot set {key}: the value must be a real number, or an array of them") from None
    if not np.isfinite(array).all():
        raise InputError(f"cannot set {key}: the value must be finite")
    if not array.ndim:
        return exact(float(array))
    shape = tuple(len(loop.positions) for loop in loops)
    if array.shape != shape:
        wanted = f"one number or an array of shape {shape}" if shape else "one number"
        raise InputError(f"cannot set {key}: it takes {wanted}, not an array of shape {array.shape}")
    if array.size > _MOST_EXACT_ENTRIES:
        return Numbers(array.tobytes())
    return tuple(map(exact, array.flat))


@contextmanager
def _explained(model: Model, text: str, context: str) -> Iterator[Namespace]:
    """The model's names for reading `text`, whose mistakes become one plain error."""
    reporter = Reporter(Source(text=text))
    try:
        with reporter.statement():
            yield namespace_of(model, reporter)
        reporter.stop_on_errors()
    except SpecError as error:
        causes = ("; ".join(filter(None, (found.message, found.hint))) for found in error.diagnostics)
        raise InputError(context + "\n".join(causes)) from None
