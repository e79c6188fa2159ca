"""A small model as plain equations: no strata, `let`s, derived parameters or time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import sympy
from sympy import Basic, Expr, Symbol

from epidsl.analysis.algebra.field import Field
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.network import SWITCHES, is_derived
from epidsl.analysis.split import Split
from epidsl.model.arrays import exact
from epidsl.model.evaluate import evaluate
from epidsl.model.expressions import TIME, Interpolated, symbol
from epidsl.model.inline import Inliner
from epidsl.model.model import Domain, Model

Values = Mapping[Expr, Expr]


@dataclass(frozen=True)
class Transfer:
    source: int | None
    target: int | None
    rate: Expr
    new: bool


@dataclass(frozen=True)
class Equations:
    """`domains` holds the independent parameters, and `limits` the derived ones' formulas and domains."""

    states: tuple[Symbol, ...]
    flows: tuple[Transfer, ...]
    initial: tuple[Expr, ...]
    domains: Mapping[Symbol, Domain]
    limits: tuple[tuple[Expr, Domain], ...]
    infected: tuple[int, ...]
    counters: tuple[int, ...]
    origins: Mapping[int, list[int]]

    def at(self, values: Values) -> Equations:
        """With these parameters fixed."""
        return replace(
            self,
            flows=tuple(replace(flow, rate=put(flow.rate, values)) for flow in self.flows),
            initial=tuple(put(value, values) for value in self.initial),
            domains={name: domain for name, domain in self.domains.items() if name not in values},
            limits=tuple((put(formula, values), domain) for formula, domain in self.limits),
        )

    def net(self, flows: Iterable[Transfer]) -> list[Expr]:
        """What the flows add to each compartment."""
        terms: list[list[Expr]] = [[] for _ in self.states]
        for flow in flows:
            for end, sign in ((flow.source, -1), (flow.target, 1)):
                if end is not None:
                    terms[end].append(sign * flow.rate)
        return [sympy.Add(*each) for each in terms]

    @cached_property
    def rhs(self) -> list[Expr]:
        return self.net(self.flows)

    @cached_property
    def jacobian(self) -> list[list[Expr]]:
        return self.slopes(self.flows)

    def slopes(self, flows: Iterable[Transfer]) -> list[list[Expr]]:
        """The Jacobian of what the flows add."""
        kept = list(flows)
        columns = [self.net(replace(f, rate=slope_of(f.rate, state)) for f in kept) for state in self.states]
        return [list(row) for row in zip(*columns, strict=True)]

    @cached_property
    def switches(self) -> list[Expr]:
        """The conditionals, maxima and the like that read a compartment."""
        found = set().union(*(flow.rate.atoms(*SWITCHES) for flow in self.flows))
        return sorted((call for call in found if not call.free_symbols.isdisjoint(self.states)), key=str)

    @property
    def dynamic(self) -> list[int]:
        return [k for k in range(len(self.states)) if k not in self.counters]

    @property
    def healthy(self) -> list[int]:
        return [k for k in self.dynamic if k not in self.infected]

    def empty_but(self, occupied: Iterable[int]) -> dict[Expr, Expr]:
        kept = set(occupied)
        return {state: sympy.S.Zero for k, state in enumerate(self.states) if k not in kept}

    def new_field(self) -> Field:
        """A field in which the parameters have their domains and the compartments are positive."""
        field = Field({**self.domains, **dict.fromkeys(self.states, Domain())}, spare=len(self.states) + 24)
        for formula, domain in self.limits:
            # Only the default domain is open. Any other is left unassumed, which is sound.
            if domain == Domain() and formula.free_symbols:
                field.whole = field.whole.where(field.convert(formula), 1) or field.whole
        return field

    def ratios(self, field: Field) -> list[Ratio]:
        return [field.convert(rate) for rate in self.rhs]


def put(expression: Basic, values: Values) -> Expr:
    """Substitution, after which 0 to a power that is plainly positive is 0."""
    try:
        result = sympy.sympify(expression.xreplace(values), strict=True)
    except (TypeError, ValueError, ZeroDivisionError):
        return sympy.nan  # SymPy refuses to compare, or take the `max` of, an undefined value
    zeros = {
        power: sympy.S.Zero for power in result.atoms(sympy.Pow) if power.base == 0 and power.exp.is_Symbol
    }
    return result.xreplace(zeros)


@lru_cache(maxsize=4096)
def slope_of(rate: Expr, state: Symbol) -> Expr:
    if state not in rate.free_symbols:
        return sympy.S.Zero
    slope = rate.diff(state).replace(sympy.Heaviside, lambda x, _: sympy.Piecewise((1, x > 0), (0, True)))
    # SymPy writes the slope of I^p as p*I^p/I, which is 0/0 without infection.
    return (
        sympy.powsimp(slope, combine="exp")
        if any(not p.exp.is_Number for p in slope.atoms(sympy.Pow))
        else slope
    )


class StartTime:
    """Writes an expression out, as it stands at the model's start time."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.inline = Inliner([*model.lets, *filter(is_derived, model.parameters)])
        self.positive = {
            symbol(p.name): sympy.Dummy(positive=True) for p in model.parameters if p.domain == Domain()
        }

    def __call__(self, expression: Basic) -> Expr:
        full = self.inline(expression)
        if TIME not in full.free_symbols:
            return full
        fixed = {call: exact(evaluate(self.model, call)) for call in full.atoms(Interpolated)}
        for relation in full.atoms(sympy.Rel):
            if TIME in relation.free_symbols:
                # `t < t0` is settled at the start for every positive t0; `t < t0 - 5` stays a condition.
                truth = put(relation, {TIME: self.model.time.start, **self.positive})
                if truth == bool(evaluate(self.model, relation)):
                    fixed[relation] = truth
        return put(full.xreplace(fixed), {TIME: self.model.time.start})


def equations_of(split: Split) -> Equations:
    network = split.network
    model, written_out = network.model, StartTime(network.model)
    ends = zip(network.sources, network.targets, network.flows, strict=True)
    equations = Equations(
        states=tuple(symbol(compartment.name) for compartment in model.compartments),
        flows=tuple(
            Transfer(a, b, written_out(flow.rate), k in split.new) for k, (a, b, flow) in enumerate(ends)
        ),
        initial=tuple(written_out(compartment.value) for compartment in model.compartments),
        domains={symbol(p.name): p.domain for p in model.parameters if not is_derived(p)},
        limits=tuple((written_out(p.value), p.domain) for p in model.parameters if is_derived(p)),
        infected=tuple(sorted(split.compartments)),
        counters=tuple(map(int, split.counters.nonzero()[0])),
        origins=split.origins,
    )
    return equations.at({symbol(name): sympy.S.Zero for name in network.held})
