"""SBML's events as the language's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import sympy
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean

from epidsl.formats.sbml.document import Refusal
from epidsl.formats.sbml.quantities import Quantities
from epidsl.language import arithmetic
from epidsl.model.expressions import TIME
from epidsl.model.model import Assignment, At, Event, When


@dataclass
class _Firing:
    condition: Boolean
    may_fire_at_start: bool
    values: dict[Symbol, Expr]


def events_of(quantities: Quantities, fixed_value: Callable[[Expr], float | None]) -> Iterator[Event]:
    """`fixed_value` gives an expression's value, if that never changes."""
    for firing in _firings(quantities, fixed_value):
        assignments = tuple(Assignment(target, value) for target, value in firing.values.items())
        time = _time_of(firing.condition)
        if time is not None and (fixed_value(time) or 0) > 0:
            is_strict = firing.condition.rel_op in ("<", ">")
            yield Event(When(firing.condition) if is_strict else At(time), assignments)
            continue
        if firing.may_fire_at_start and (at_start := firing.condition.subs(TIME, 0)) != sympy.false:
            # `when` does not fire for a condition that is true from the start.
            values = {
                one: arithmetic.conditional([(new, at_start)], one) for one, new in firing.values.items()
            }
            yield Event(
                At(sympy.S.Zero), tuple(Assignment(target, value) for target, value in values.items())
            )
        if firing.condition not in (sympy.true, sympy.false):
            yield Event(When(firing.condition), assignments)


def _firings(quantities: Quantities, fixed_value: Callable[[Expr], float | None]) -> list[_Firing]:
    """In order of priority. Events with one trigger that all read the values from before it become one."""
    events = list(quantities.model.getListOfEvents())
    firings: list[_Firing] = []
    for event in sorted(events, key=lambda event: -_priority(event, quantities, fixed_value, len(events))):
        delay, trigger = event.getDelay(), event.getTrigger()
        if delay is not None and delay.isSetMath() and quantities.math.number(delay.getMath(), event) != 0:
            raise Refusal("events with a delay are not supported", event)
        values = _values(event, quantities)
        if trigger is None or not trigger.isSetMath() or not values:
            continue  # by SBML's own rules such an event does nothing
        firing = _Firing(
            quantities.math.condition(trigger.getMath(), event), not trigger.getInitialValue(), values
        )
        alike = [other for other in firings if other.condition == firing.condition]
        if not trigger.getPersistent() and any(firing.condition.has(*other.values) for other in alike):
            raise Refusal("an event that another can cancel is not supported", event)
        is_twin = len(alike) == 1 and alike[0].may_fire_at_start == firing.may_fire_at_start
        if is_twin and event.getUseValuesFromTriggerTime():
            alike[0].values |= values
        else:
            firings.append(firing)
    if any(_may_race(first, second) for k, second in enumerate(firings) for first in firings[:k]):
        quantities.notes.append("if two events fire at one moment, the later reads what the earlier has set")
    return firings


def _priority(
    event: Any, quantities: Quantities, fixed_value: Callable[[Expr], float | None], count: int
) -> float:
    if count == 1 or not event.isSetPriority() or not event.getPriority().isSetMath():
        return 0
    priority = fixed_value(quantities.math.number(event.getPriority().getMath(), event))
    if priority is None:
        raise Refusal("priorities that change are not supported", event)
    return priority


def _values(event: Any, quantities: Quantities) -> dict[Symbol, Expr]:
    values = {}
    for assignment in (one for one in event.getListOfEventAssignments() if one.isSetMath()):
        sid, value = assignment.getVariable(), quantities.math.number(assignment.getMath(), event)
        held = quantities.holders[sid].quantity if sid in quantities.holders else quantities.by_id[sid]
        if held.formula is not None or held.symbol in values:
            raise Refusal(f"it assigns to {sid}, which has a rule or another assignment", event)
        values[held.symbol] = (
            value if held is quantities.by_id[sid] else value * quantities.size_of(held.element)
        )
    for holder in quantities.holders.values():
        if holder.quantity.rate is not None and holder.size in values:  # resizing keeps the amount
            place = holder.quantity.symbol
            values[place] = values.get(place, place) * holder.size / values[holder.size]
    return values


def _time_of(condition: Boolean) -> Expr | None:
    """The `x` of `t >= x`, `t > x` or `t == x`."""
    if isinstance(condition, sympy.Eq) and TIME in condition.args:
        return condition.rhs if condition.lhs == TIME else condition.lhs
    is_inequality = isinstance(condition, sympy.Ge | sympy.Gt | sympy.Le | sympy.Lt)
    return condition.lts if is_inequality and condition.gts == TIME else None


def _may_race(first: _Firing, second: _Firing) -> bool:
    times = _time_of(first.condition), _time_of(second.condition)
    if None not in times and times[0] != times[1]:
        return False
    return any(value.has(*first.values) for value in second.values.values())
