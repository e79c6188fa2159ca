"""Inferring the infected compartments from structure, never from names."""

from typing import Protocol

import numpy as np

from epidsl.analysis.graphs import reach
from epidsl.analysis.network import Members, Network


class Rule(Protocol):
    def __call__(self, network: Network, flow: int, healthy: Members) -> bool:
        """Whether a flow, if it enters an infected compartment and needs infection, is a new infection."""


def marked(network: Network, flow: int, healthy: Members) -> bool:
    return network.flows[flow].marked


def draws_on_healthy(network: Network, flow: int, healthy: Members) -> bool:
    source = network.sources[flow]
    return source in healthy or (source is None and not healthy.isdisjoint(network.reads[flow]))


def from_outside(network: Network, flow: int, healthy: Members) -> bool:
    return network.sources[flow] is None


def saturating(network: Network, flow: int, healthy: Members) -> bool:
    """`beta*I*(1 - I)`: the susceptibles are left out of the model, but show in the rate."""
    if network.sources[flow] is not None:
        return False
    single, double = network.rates(np.outer([1, 2], np.ones(network.size)))[:, flow]
    return not np.isclose(2 * single, double, rtol=1e-13, atol=0)


def infer_infected(network: Network, rule: Rule) -> Members:
    """Fills the population, susceptible-looking compartments first, as far as no infection starts."""
    healthy = network.closure(())
    suspects = _suspects(network, healthy)
    fills = {k: network.closure(healthy | {k}) for k in range(network.size) if k not in healthy}
    sizes = [np.nansum(network.values[compartment.name]) for compartment in network.model.compartments]
    # Where the susceptibles are left out, no flow marks a suspect, so nothing is beyond suspicion.
    has_susceptibles = rule in (marked, draws_on_healthy)
    innocent = [k for k in fills if has_susceptibles and fills[k].isdisjoint(suspects)]
    healthy = network.closure(healthy.union(innocent))
    for candidate in sorted(fills, key=lambda k: -sizes[k]):
        if candidate not in healthy:
            larger = network.closure(healthy | {candidate})
            if larger.isdisjoint(_on_infection_cycles(network, healthy, rule)):
                healthy = larger
    for candidate in _self_sustaining(network) if has_susceptibles else ():
        larger = network.closure(healthy | {candidate})
        ends = zip(network.sources, network.targets, strict=True)
        converts = any(source in healthy and target in larger - healthy for source, target in ends)
        if larger != healthy and not converts and _on_infection_cycles(network, larger, rule):
            healthy = larger
    return frozenset(range(network.size)) - healthy


def _self_sustaining(network: Network) -> list[int]:
    """Those that multiply with nothing else present, as immune cells may. A boost is no infection."""
    alone = network.running([{k} for k in range(network.size)])
    ends = enumerate(zip(network.sources, network.targets, strict=True))
    return sorted({k for flow, (source, k) in ends if source is None and k is not None and alone[k, flow]})


def _suspects(network: Network, always: Members) -> Members:
    """Targets of the flows that need a second compartment to run, and those second compartments."""
    singles = [frozenset({k}) for k in range(network.size)]
    with_always = network.running([always | single for single in singles])
    # To first order: with N empty, `b*(N - I)*I` is only of the second.
    alone = network.rates(1e-8 * np.eye(network.size)) > 1e-13 * network.rates(np.eye(network.size))
    without_any, with_all = network.running([always, range(network.size)])
    found: set[int] = set()
    for flow, (source, target) in enumerate(zip(network.sources, network.targets, strict=True)):
        runs_alone = without_any[flow] or (
            alone[:, flow].any() if source is None else with_always[source, flow]
        )
        if target is not None and with_all[flow] and (not runs_alone or network.flows[flow].marked):
            base = always if source is None else always | {source}
            others = sorted(network.reads[flow] - base)
            runs = network.running([base | {other} for other in others])[:, flow]
            found.update([target], (other for other, does in zip(others, runs, strict=True) if does))
    return frozenset(found) - always


def _on_infection_cycles(network: Network, healthy: Members, rule: Rule) -> Members:
    others = [k for k in range(network.size) if k not in healthy]
    edges = np.zeros((network.size, network.size), dtype=bool)
    infections = []
    for cause, runs in zip(others, network.running([healthy | {k} for k in others]), strict=True):
        for flow in map(int, np.flatnonzero(runs)):
            target = network.targets[flow]
            if target is not None and target not in healthy:
                edges[target, cause] = True
                if rule(network, flow, healthy):
                    infections.append((cause, target))
    paths = reach(edges)
    cycles = (np.flatnonzero(paths[:, target] & paths[cause]) for cause, target in infections)
    return frozenset(int(k) for cycle in cycles for k in cycle)
