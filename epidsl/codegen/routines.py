"""The routines of a generated module, as what each stores in its `out` buffer."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from epidsl.codegen import landmarks
from epidsl.codegen import operations as op
from epidsl.codegen.gradient import Gradient, Gradients
from epidsl.codegen.graph import (
    Array,
    Counter,
    Graph,
    Kind,
    Place,
    Position,
    Reads,
    Subscript,
    row_major,
    settings,
)
from epidsl.codegen.hoisting import Hoisting
from epidsl.codegen.lowering import Lowering, scope_of
from epidsl.model.expressions import name_of
from epidsl.model.model import At, Equation, Event, Every, Flow, Model, When

_Formula = tuple[Expr, tuple[Counter, ...]]


@dataclass(frozen=True)
class Firing:
    """An event's numbers start at `first`, with one for each setting of `counters`."""

    first: int
    counters: tuple[Counter, ...]


@dataclass(frozen=True)
class Store:
    position: Position
    value: Expr
    loops: tuple[Counter, ...] = ()
    adds: bool = False
    firing: Firing | None = None
    label: str = ""
    into: Array | None = None
    """A row to store into, in place of `out`."""


@dataclass(frozen=True)
class Routine:
    """`holds` reads the switches as they are held, and `hot` is worth a search for common subexpressions."""

    name: str
    purpose: str
    stores: list[Store]
    holds: bool = False
    hot: bool = False


@dataclass(frozen=True)
class Routines:
    """`switches` are those that the solver holds. The first `timed_switches` entries read no state."""

    graph: Graph
    routines: list[Routine]
    switches: list[Array]
    sizes: dict[str, int]


def routines_of(model: Model) -> Routines:
    lowering = Lowering(model)
    graph, states = lowering.graph, lowering.state_count
    gradients, hoisting = Gradients(graph), Hoisting(graph)
    lets = [(lowering.let(let), tuple(scope_of(let.loops).values())) for let in model.lets]
    rates = _rates(lowering)
    times, conditions = _triggers(lowering)

    driving = [*rates.values(), *(condition for condition, _ in conditions)]
    watched = [*driving, *(value for value, _ in lets)]
    timed = [a for a in graph.needed(watched) if a.kind is Kind.SWITCH and a.reads == Reads.TIME]
    switches = timed + [a for a in graph.needed(driving) if a.kind is Kind.SWITCH and a.reads != Reads.TIME]
    switches += [a for a in landmarks.quarter_turns(graph, gradients, switches) if a not in switches]
    rows = landmarks.table_rows(graph, watched)
    stops = [(x, graph.counters(x)) for x in rows + landmarks.turning_points(graph, gradients, watched)]

    def hoisted(stores: Iterable[Store]) -> list[Store]:
        return [replace(store, value=hoisting.of(store.value, store.loops)) for store in stores]

    now = [(array.value, array.counters) for array in switches]
    overshoots = [(_overshoot(graph, array), array.counters) for array in switches]
    routines = [
        Routine(
            "rates", "The rate of change of each state.", hoisted(_rate_stores(lowering, rates)), True, True
        ),
        Routine(
            "jacobian",
            "Row by row, then a row of derivatives by time. `out` starts as zeros.",
            hoisted(_jacobian_stores(graph, gradients, rates, states)),
            holds=True,
            hot=True,
        ),
        Routine("lets", "The value of each let.", in_sequence(lets)),
        Routine("settle", "The value of each switch.", in_sequence(whole(graph, switches))),
        Routine(
            "switches",
            "Each switch's value while the others are held, then how far each is past changing.",
            in_sequence(now + overshoots),
            holds=True,
        ),
        Routine(
            "agenda",
            "Each event's next time after `t`, each event's condition, then other times to stop at.",
            in_sequence(times + conditions + stops),
            holds=True,
        ),
        Routine("fire", "What an event assigns. `out` is the states, then the parameters.", _fire(lowering)),
    ]
    sizes = {
        "states": states,
        "parameters": lowering.parameter_count,
        "lets": _count(lets),
        "switches": _count(now),
        "timed_switches": _count(now[: len(timed)]),
        "events": _count(times),
        "landmarks": _count(stops),
        "tables": len(rows),
    }
    return Routines(graph, routines, switches, sizes)


def whole(graph: Graph, arrays: Iterable[Array]) -> list[_Formula]:
    return [(graph.symbol(array.own_place), array.counters) for array in arrays]


def in_sequence(formulas: Iterable[_Formula], offset: int = 0) -> list[Store]:
    stores = []
    for value, loops in formulas:
        stores.append(Store(Position(offset) + row_major(loops), value, loops))
        offset += settings(loops)
    return stores


def _count(formulas: Iterable[_Formula]) -> int:
    return sum(settings(loops) for _, loops in formulas)


def _in_buffer(place: Place) -> Position:
    return Position(place.array.offset) + place.position


def _rates(lowering: Lowering) -> dict[Place, Expr]:
    """What is added to the rate of each element, or of each element of a loop."""
    graph, model, terms = lowering.graph, lowering.model, defaultdict(list)
    lines: tuple[Flow | Equation, ...] = (*model.flows, *model.equations)
    for line in lines:
        scope = scope_of(line.loops)
        if not settings(scope.values()):
            continue
        rate, source = lowering.formula(line.rate, scope), line.source if isinstance(line, Flow) else None
        # Outside loops, common parts are found later. One product costs less to repeat than to store.
        if scope and source is not None and line.target is not None and sympy.count_ops(rate) > 1:
            rate = graph.share(rate, f"{name_of(source)}_to_{name_of(line.target)}")
        for reference, sign in ((source, -1), (line.target, 1)):
            if reference is not None:
                place, term = lowering.place(reference, scope), rate
                for counter in scope.values():
                    term = term if counter in place.counters else graph.total(term, counter)
                terms[place].append(sign * term)
    return {place: sympy.Add(*terms[place]) for place in sorted(terms, key=lambda place: place.array.offset)}


def _rate_stores(lowering: Lowering, rates: dict[Place, Expr]) -> Iterator[Store]:
    places_by_array = defaultdict(list)
    for place in rates:
        places_by_array[place.array].append(place)
    for compartment in lowering.model.compartments:
        array = lowering.inputs[compartment.name]
        places = sorted(places_by_array[array], key=lambda place: -settings(place.counters))
        covered = bool(places) and settings(places[0].counters) == array.size
        if not covered:
            yield from in_sequence(
                [(sympy.S.Zero, tuple(scope_of(compartment.loops).values()))], array.offset
            )
        for k, place in enumerate(places):
            yield Store(
                _in_buffer(place), rates[place], place.counters, k > 0 or not covered, label=array.name
            )


def _jacobian_stores(
    graph: Graph, gradients: Gradients, rates: dict[Place, Expr], states: int
) -> Iterator[Store]:
    of_rates = {place: gradients.of(rate) for place, rate in rates.items()}
    column = Counter("column", 0, states)
    rows = {
        hub: graph.input(f"{hub.name or 'x'}_row", Kind.ROW, (states,), Reads.STATE) for hub in gradients.hubs
    }

    def entries(place: Place, gradient: Gradient, start: Position) -> Iterator[Store]:
        for by, slope in sorted(gradient.items(), key=lambda item: item[0].array.serial):
            label = f"{place.array.name or 'x'} by {by.array.name or 'x'}"
            if by.array.kind is Kind.TIME:
                position = Position(states * states) + _in_buffer(place)
            elif by.array in rows:
                by = Place(rows[by.array], (Subscript(column),))
                position, slope = start + by.position, slope * graph.symbol(by)
            else:
                position = start + _in_buffer(by)
            loops = tuple(dict.fromkeys(place.counters + by.counters))
            yield Store(position, slope, loops, bool(place.subscripts or by.subscripts), label=label)

    for hub, row in rows.items():
        yield Store(row_major([column]), sympy.S.Zero, (column,), into=row)
        stores = entries(hub.own_place, gradients.hubs[hub], Position(0))
        yield from (replace(store, into=row) for store in stores)
    for place, gradient in of_rates.items():
        yield from entries(place, gradient, _in_buffer(place) * states)


def _overshoot(graph: Graph, switch: Array) -> Expr:
    held, (a, b) = graph.symbol(switch.own_place), switch.value.args
    if isinstance(switch.value, op.floor_of_ratio):
        return op.maximum(held - a / b, a / b - held - 1)
    return op.choose(held, a - b, b - a)


def _triggers(lowering: Lowering) -> tuple[list[_Formula], list[_Formula]]:
    """Each event's next time, and its condition."""
    times, conditions = [], []
    for event in lowering.model.events:
        scope = scope_of(event.loops)
        when = event.trigger.condition if isinstance(event.trigger, When) else sympy.false
        times.append((_next_time(lowering, event), tuple(scope.values())))
        conditions.append((lowering.formula(when, scope), tuple(scope.values())))
    return times, conditions


def _next_time(lowering: Lowering, event: Event) -> Expr:
    scope, trigger = scope_of(event.loops), event.trigger
    if isinstance(trigger, At):
        return op.next_once(lowering.graph.time, lowering.formula(trigger.time, scope))
    if isinstance(trigger, Every):
        period = lowering.formula(trigger.period, scope)
        first = lowering.start + period if trigger.first is None else lowering.formula(trigger.first, scope)
        return op.next_repeat(lowering.graph.time, first, period)
    return sympy.oo


def _fire(lowering: Lowering) -> list[Store]:
    stores, first = [], 0
    for event in lowering.model.events:
        outer = scope_of(event.loops)
        firing = Firing(first, tuple(outer.values()))
        first += settings(firing.counters)
        for assignment in event.assignments:
            inner = scope_of(assignment.loops)
            place = lowering.place(assignment.target, outer | inner)
            past_states = Position(0 if place.array.kind is Kind.STATE else lowering.state_count)
            value = lowering.formula(assignment.value, outer | inner)
            position = past_states + _in_buffer(place)
            stores.append(
                Store(position, value, tuple(inner.values()), firing=firing, label=place.array.name)
            )
    return stores
