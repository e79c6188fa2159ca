"""Estimates as a `scenario` block."""

import itertools
from collections.abc import Sequence

import numpy as np

from epidsl.analysis.network import is_derived
from epidsl.language.model_text import quoted, section
from epidsl.language.scoped_text import ScopedPrinter
from epidsl.model.expressions import Element, symbol
from epidsl.model.model import Assignment, Compartment, Model, Parameter
from epidsl.runtime.arrays import Floats
from epidsl.studies.inputs import Input

_DIGITS = 8


def scenario_block(
    declared: Model, configured: Model, inputs: Sequence[Input], values: Floats, description: str
) -> str:
    """A scenario does not build on another, so this repeats whatever else `configured` has changed."""
    names = (f"fitted{k}" if k > 1 else "fitted" for k in itertools.count(1))
    name = next(name for name in names if name not in declared.scenario_names)
    estimated = {one.target for one in inputs}
    valued: list[Compartment | Parameter] = [*configured.compartments, *configured.parameters]
    changed = [one for one in valued if one != declared.declarations[one.name]]
    lines = [_restated(configured, one) for one in changed if one.name not in estimated]
    for one, value in zip(inputs, values, strict=True):
        whole = declared.declarations.get(one.target)
        # A formula would follow the other estimates, which the scaled values did not.
        is_plain = isinstance(whole, Parameter) and not is_derived(whole)
        if (
            one.pattern is not None
            and one.pattern.ndim
            and is_plain
            and whole == configured.declarations[one.target]
        ):
            lines.append(_scaled(declared, one, value))
        else:
            lines.append(f"{one.target} = {_text(one.spread(value), one)}")
    return "\n".join(section(f"scenario {name} {quoted(description)}", lines))


def _restated(model: Model, one: Compartment | Parameter) -> str:
    assert one.value is not None
    printer, place = ScopedPrinter(model).within(one.loops), symbol(one.name)
    target = Element(place, *(loop.index for loop in one.loops)) if one.loops else place
    left = printer.assigned(Assignment(target, one.value, one.loops))
    return f"{left} = {printer.value(one.value, one.loops)}"


def _scaled(model: Model, one: Input, factor: float) -> str:
    """`C[a, b] = 1.2*C[a, b]`, rather than every element."""
    taken = {
        *model.declarations,
        "t",
        *(x for dimension in model.dimensions for x in (dimension.name, *dimension.elements)),
    }
    letters = (letter for letter in "ijklmnabcdefghopqrsuvwxyz" if letter not in taken)
    place = f"{one.target}[{', '.join(itertools.islice(letters, len(one.selection.shape)))}]"
    return f"{place} = {factor:.{_DIGITS}g}*{place}"


def _text(value: Floats, one: Input) -> str:
    if np.ndim(value):
        return f"[{', '.join(_text(part, one) for part in value)}]"
    rounded, variable = f"{value:.{_DIGITS}g}", one.selection.variable
    if variable.low <= float(rounded) <= variable.high:
        return rounded
    return repr(float(np.nextafter(value, variable.low if float(rounded) > value else variable.high)))
