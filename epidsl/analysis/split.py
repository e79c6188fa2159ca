"""The infected compartments, and the flows that are new infections."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from sympy import Expr

from epidsl.analysis import infected as rules
from epidsl.analysis.message import Message
from epidsl.analysis.network import Members, Network, is_derived
from epidsl.model.expressions import name_of, symbol

_MOST_IMPORT_SUSPECTS = 100


@dataclass(frozen=True)
class Split:
    """`compartments` and `new` number the network's compartments and flows.

    `obstacle` says why the model has no disease-free state. The network holds at zero the parameters
    that must stay there for it to have one.
    """

    network: Network
    compartments: Members
    new: tuple[int, ...]
    obstacle: Message | None = None
    notes: tuple[Message, ...] = ()

    @cached_property
    def infected(self) -> NDArray[np.bool_]:
        return self.network.mask(self.compartments)

    @cached_property
    def counters(self) -> NDArray[np.bool_]:
        """Uninfected compartments that no rate reads."""
        return ~self.network.mask(self.compartments.union(*self.network.reads))

    @cached_property
    def origins(self) -> dict[int, list[int]]:
        """For each infected entry of the state, those that its infections draw from, by the shortest way."""
        found: dict[int, set[int]] = {}
        onward = []
        for number, (sources, targets) in enumerate(self.network.ends):
            inward = (sources >= 0) & (targets >= 0) & self.infected[targets]
            for source, target in zip(sources[inward].tolist(), targets[inward].tolist(), strict=True):
                if self.infected[source]:
                    onward.append((source, target))
                elif number in self.new:
                    found.setdefault(target, set()).add(source)
        while fresh := [
            (source, target) for source, target in onward if source in found and target not in found
        ]:
            for source, target in fresh:
                found.setdefault(target, set()).update(found[source])
        return {target: sorted(sources) for target, sources in found.items()}


def find_split(network: Network) -> Split:
    """Tries the language's rule; then with zeros held; then for imported infection; then looser rules."""
    is_marked = any(flow.marked for flow in network.flows)
    usual: rules.Rule = rules.marked if is_marked else rules.draws_on_healthy
    looser = () if is_marked else (rules.saturating, rules.from_outside)
    declared = network.model.infected is not None
    first = _attempt(network, usual) or (
        declared and next(filter(None, (_attempt(network, r) for r in looser)), None)
    )
    if not (first or declared or is_marked or _has_contacts(network)):
        first = _attempt(network, rules.saturating)
    return (
        first or _with_zeros(network, usual) or _imported(network, usual) or _last_resort(network, is_marked)
    )


def _has_contacts(network: Network) -> bool:
    """Whether one compartment drives a transfer out of another. If not, susceptibles may be left out."""
    flows = zip(network.sources, network.targets, network.reads, strict=True)
    return any(
        source is not None and target is not None and read - {source} for source, target, read in flows
    )


def _attempt(network: Network, rule: rules.Rule) -> Split | None:
    everything = frozenset(range(network.size))
    notes = []
    if network.model.infected is None:
        infected = rules.infer_infected(network, rule)
    else:
        declared = _declared(network)
        if not network.closure(()).isdisjoint(declared):
            return None
        hidden = {k for k in everything - declared if not network.closure({k}).isdisjoint(declared)}
        if not hidden <= network.closure(declared) or any(
            rule(network, flow, everything - declared)
            and network.sources[flow] in hidden
            and _needs(network, flow, declared)
            for flow in range(len(network.flows))
        ):
            return None  # the susceptibles fall ill on their own
        infected = declared | hidden
        if hidden:
            notes.append(
                Message(
                    "{names} can start an infection with no one infected, and so is counted as infected.",
                    names=_names(network, frozenset(hidden)),
                )
            )
    healthy = everything - infected
    new = tuple(
        flow
        for flow, target in enumerate(network.targets)
        if target in infected and rule(network, flow, healthy) and _needs(network, flow, infected)
    )
    if rule in (rules.saturating, rules.from_outside):
        notes.append(
            Message(
                "No infection draws on an uninfected compartment, so inflows from outside were taken as the "
                "new infections. Write a flow with => to choose them yourself."
            )
        )
    return Split(network, infected, new, notes=tuple(notes)) if new else None


def _needs(network: Network, flow: int, infected: Members) -> bool:
    return not network.running([set(range(network.size)) - infected])[0, flow]


def _declared(network: Network) -> Members:
    return frozenset(network.numbers[name_of(place)] for place in network.model.infected or ())


def _names(network: Network, members: Members) -> tuple[Expr, ...]:
    return tuple(symbol(network.model.compartments[k].name) for k in sorted(members))


def _with_zeros(network: Network, rule: rules.Rule) -> Split | None:
    """Holds at zero as few as it can of the parameters that are zero."""
    held = dict(network.zeros)
    split = _attempt(network.holding(held), rule) if held else None
    if split is None:
        return None
    for name in network.zeros:
        fewer = {other: 0.0 for other in held if other != name}
        if freer := _attempt(network.holding(fewer), rule):
            held, split = fewer, freer
    note = Message(
        "The formulas take {names} as 0: otherwise there is no disease-free state.",
        names=tuple(map(symbol, held)),
    )
    return replace(split, notes=(*split.notes, note))


def _imported(network: Network, rule: rules.Rule) -> Split | None:
    """Finds the one parameter without which there is a disease-free state, or any infection."""
    names = [p.name for p in network.model.parameters if not is_derived(p)][:_MOST_IMPORT_SUSPECTS]
    for name in names:
        if split := _attempt(network.holding(network.zeros | {name: 0.0}), rule):
            if network.closure(set(range(network.size)) - split.compartments).isdisjoint(split.compartments):
                return replace(split, network=network)  # transmission is only switched off, as before a date
            obstacle = Message(
                "infection keeps arriving with no one infected, unless {name} = 0", name=symbol(name)
            )
            return replace(split, network=network, obstacle=obstacle)
    return None


def _last_resort(network: Network, is_marked: bool) -> Split:
    declared = _declared(network)
    if not network.closure(set(range(network.size)) - declared).isdisjoint(declared):
        return Split(network, declared, (), Message("infection keeps arriving with no one infected"))
    if declared:
        return Split(network, declared, ())
    found = None if is_marked else _attempt(network, rules.saturating)
    obstacle = Message(
        "no compartment is empty without disease and fed by new infections; if there are infected "
        "compartments, name them with `infected`"
    )
    return found or Split(network, frozenset(), (), obstacle)
