"""What a flow diagram shows. An array is one node."""

from collections import defaultdict
from dataclasses import dataclass

from sympy import Expr

from epidsl.analysis.network import Network
from epidsl.analysis.subject import Subject
from epidsl.model.expressions import Element, Index, name_of
from epidsl.model.model import Compartment, Flow, Model


@dataclass(frozen=True)
class Arrow:
    """Every flow from one compartment to another. None is the outside."""

    source: str | None
    target: str | None
    flows: tuple[Flow, ...]
    infects: bool


@dataclass(frozen=True)
class FlowGraph:
    model: Model
    infected: frozenset[str]
    arrows: tuple[Arrow, ...]

    @property
    def nodes(self) -> tuple[Compartment, ...]:
        return self.model.compartments


def flow_graph(model: Model, subject: Subject) -> FlowGraph:
    """`subject` is the model's, and may have its strata written out."""
    states = zip(model.states, subject.split.infected, strict=True)
    infected = frozenset(name.partition("[")[0] for name, is_ill in states if is_ill)
    infecting = {_ends(subject.network.flows[k]) for k in subject.split.new}
    grouped = defaultdict(list)
    for flow in Network(model).flows:
        grouped[_ends(flow)].append(flow)
    arrows = (Arrow(*ends, tuple(flows), ends in infecting) for ends, flows in grouped.items())
    return FlowGraph(model, infected, tuple(arrows))


def is_particular(end: Expr | None) -> bool:
    """Whether it is `S[child]` or `S[a + 1]`, of which the arrow alone would say too little."""
    return isinstance(end, Element) and not all(isinstance(part, Index) for part in end.subscripts)


def _ends(flow: Flow) -> tuple[str | None, str | None]:
    source, target = (
        None if end is None else name_of(end).partition("[")[0] for end in (flow.source, flow.target)
    )
    return source, target
