"""Flows as the analysis needs them, however they were bundled, as they often are in SBML."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

import sympy
from sympy import Expr

from epidsl.model.model import Flow


def one_way_transfers(flows: Iterable[Flow]) -> tuple[Flow, ...]:
    """The same sum of flows, with each running one way, and with both ends where it has two."""
    parts = [part for flow in flows for part in (_in_and_out if flow.source is None else _each_way)(flow)]
    return _from_hosts(_joined(parts))


def _in_and_out(flow: Flow) -> Iterator[Flow]:
    """`-> A : a - b*A` is two flows. `b*I - b*I^2` stays one: its susceptibles are left out."""
    losses = [term for term in sympy.Add.make_args(flow.rate) if term.could_extract_minus_sign()]
    is_net = not flow.marked and not any((term / flow.target).has(flow.target) for term in losses)
    out = sympy.Add(*losses) if is_net else sympy.S.Zero
    yield replace(flow, rate=flow.rate - out)
    if out != 0:
        yield replace(flow, source=flow.target, target=None, rate=-out)


def _each_way(flow: Flow) -> Iterator[Flow]:
    """`A -> B : a*A - b*B` is two flows."""
    terms = sympy.Add.make_args(flow.rate) if flow.target is not None else ()
    back = sympy.Add(
        *(
            t
            for t in terms
            if t.could_extract_minus_sign() and t.xreplace({flow.target: 0}) == 0 and not t.has(flow.source)
        )
    )
    yield replace(flow, rate=flow.rate - back)
    if back != 0:
        yield replace(flow, source=flow.target, target=flow.source, rate=-back, marked=False)


def _joined(flows: list[Flow]) -> list[Flow]:
    """An inflow at the very rate of an outflow, or of one of its terms, is a transfer."""
    outflows: dict[tuple, int] = {}
    for number, flow in enumerate(flows):
        if flow.target is None:
            rates = (flow.rate, *sympy.Add.make_args(flow.rate))
            outflows |= {(rate, flow.loops): number for rate in rates if rate.has(flow.source)}
    for number, flow in enumerate(flows):
        partner = outflows.get((flow.rate, flow.loops)) if flow.source is None else None
        if partner is not None and (outflow := flows[partner]).source != flow.target:
            terms = sympy.Add.make_args(outflow.rate)
            if flow.rate == outflow.rate or flow.rate in terms:
                flows[number] = replace(flow, source=outflow.source)
                flows[partner] = replace(outflow, rate=outflow.rate - flow.rate)
    return flows


def _from_hosts(flows: list[Flow]) -> tuple[Flow, ...]:
    """Where infection uses up both a cell and a virion, it is the cell that becomes the infected one."""
    for number, partner in itertools.permutations(range(len(flows)), 2):
        flow, outflow = flows[number], flows[partner]
        if (
            flow.source is not None
            and flow.target is not None
            and outflow.target is None
            and outflow.source not in (flow.source, flow.target)
            and outflow.loops == flow.loops
            and flow.rate in (outflow.rate, *sympy.Add.make_args(outflow.rate))
            and flow.rate.has(outflow.source)
            and _sheds(flows, flow.target, flow.source)
            and not _sheds(flows, flow.target, outflow.source)
        ):
            flows[number] = replace(flow, source=outflow.source)
            flows[partner] = replace(outflow, rate=outflow.rate - flow.rate)
            flows.append(replace(flow, target=None, marked=False))
    return tuple(flow for flow in flows if flow.rate != 0)


def _sheds(flows: list[Flow], maker: Expr, product: Expr) -> bool:
    """Whether a compartment, or one that it turns into, makes the product without being used up."""
    stages = {maker}
    while later := {f.target for f in flows if f.source in stages and f.target is not None} - stages:
        stages |= later
    return any(
        f.source is None and f.target == product and f.rate.has(*stages) and not f.rate.has(product)
        for f in flows
    )
