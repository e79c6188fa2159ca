"""An override that reads the value that it replaces: `beta = beta/2` halves `beta`."""

from dataclasses import replace

import numpy as np
from sympy import Expr

from epidsl.language.value_checks import formulas_in, names_read
from epidsl.model.arrays import entries, exact
from epidsl.model.evaluate import evaluate
from epidsl.model.expressions import Element, name_of
from epidsl.model.inline import Inliner
from epidsl.model.model import Assignment, Model, Numbers, Parameter

_MOST_EXACT_ENTRIES = 2_500


def from_previous(assignment: Assignment, model: Model) -> Assignment:
    """The override with its own name written out. Where that cannot be done, it stays, as a cycle."""
    name, value = name_of(assignment.target), assignment.value
    previous = model.declarations[name]
    if name not in names_read(value) or not isinstance(previous, Parameter) or previous.value is None:
        return assignment
    if isinstance(previous.value, Expr) and name not in names_read(previous.value):
        written_out = tuple(map(Inliner([previous]), formulas_in(value)))
        return replace(assignment, value=written_out if isinstance(value, tuple) else written_out[0])
    if previous.loops and previous.size <= _MOST_EXACT_ENTRIES:
        known = np.array(entries(previous.value, previous.loops), dtype=object).reshape(previous.shape)

        def with_known(entry: Expr) -> Expr:
            own = (one for one in entry.atoms(Element) if name_of(one) == name)
            fixed = (one for one in own if all(subscript.is_Integer for subscript in one.subscripts))
            return entry.xreplace({one: known[tuple(map(int, one.subscripts))] for one in fixed})

        return replace(assignment, value=tuple(map(with_known, entries(value, assignment.loops))))
    if isinstance(value, Expr) and names_read(value) == [name] and not names_read(previous.value):
        numbers = np.asarray(evaluate(model, value, {}, assignment.loops), dtype=np.float64)
        return replace(
            assignment, value=Numbers(numbers.tobytes()) if numbers.ndim else exact(float(numbers))
        )
    return assignment
