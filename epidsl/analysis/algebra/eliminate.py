"""All positive solutions of polynomial equations, as triangular chains.

One unknown at a time is eliminated by pseudo-division. Wherever a factor or a leading coefficient could be
zero the search branches, so no solution is lost; factors that cannot be zero are dropped.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from epidsl.analysis.algebra.polynomials import Poly, collect, degree, factors, pseudo_remainder, variables
from epidsl.analysis.algebra.region import Region


@dataclass(frozen=True)
class Chain:
    """Each equation gives its unknown from those of later equations, where no `nonzero` polynomial is zero.

    Unknowns without an equation are free.
    """

    equations: tuple[tuple[int, Poly], ...] = ()
    nonzero: tuple[Poly, ...] = ()


class Eliminator:
    """`keep` are the unknowns to eliminate last.

    The chains hold all solutions unless one of `exceptions`, which read only parameters, is zero.
    """

    def __init__(self, region: Region, unknowns: Sequence[int], keep: Collection[int] = ()) -> None:
        self.region = region
        self.unknowns = list(unknowns)
        self.keep = keep
        self.exceptions: list[Poly] = []

    def chains(self, equations: Sequence[Poly]) -> list[Chain]:
        return list(self._solve([], list(equations), Chain()))

    def _solve(self, ready: list[Poly], fresh: list[Poly], chain: Chain) -> Iterator[Chain]:
        """`ready` equations are irreducible; `fresh` ones are still to be factored."""
        options = [self._possible_zeros(equation, chain) for equation in fresh if not equation.is_zero()]
        if all(options):
            yield from self._branch(ready, sorted(options, key=len), chain)

    def _possible_zeros(self, equation: Poly, chain: Chain) -> list[Poly]:
        found = (factor for factor, _ in factors(equation)[1] if factor not in chain.nonzero)
        return [factor for factor in found if not self.region.sign(factor)]

    def _branch(self, ready: list[Poly], options: list[list[Poly]], chain: Chain) -> Iterator[Chain]:
        if not options:
            yield from self._eliminate(ready, chain)
            return
        for position, factor in enumerate(options[0]):
            if variables(factor).isdisjoint(self.unknowns):
                self.exceptions.append(factor)
            elif factor not in chain.nonzero:
                narrowed = Chain(chain.equations, (*chain.nonzero, *options[0][:position]))
                yield from self._branch(ready if factor in ready else [*ready, factor], options[1:], narrowed)

    def _eliminate(self, equations: list[Poly], chain: Chain) -> Iterator[Chain]:
        if not equations:
            yield chain
            return
        pivot, unknown = self._pivot(equations)
        others = [equation for equation in equations if equation is not pivot]
        if not others and len(variables(pivot).intersection(self.unknowns)) == 1:
            yield Chain((*chain.equations, (unknown, pivot)), chain.nonzero)
            return
        lead = collect(pivot, unknown)[-1]
        if doubtful := self._possible_zeros(lead, chain):
            rest = pivot - lead * pivot.context().gen(unknown) ** degree(pivot, unknown)
            yield from self._solve(others, [lead, rest], chain)
            chain = Chain(chain.equations, (*chain.nonzero, *doubtful))
        untouched = [equation for equation in others if degree(equation, unknown) == 0]
        reduced = [pseudo_remainder(e, pivot, unknown) for e in others if degree(e, unknown) > 0]
        if any(degree(equation, unknown) > 0 for equation in reduced):
            yield from self._solve([*untouched, pivot], reduced, chain)
        else:
            yield from self._solve(
                untouched, reduced, Chain((*chain.equations, (unknown, pivot)), chain.nonzero)
            )

    def _pivot(self, equations: list[Poly]) -> tuple[Poly, int]:
        """Lowest degree first; then one whose solution is plainly positive, so that signs stay readable."""
        pairs = [(e, u) for e in equations for u in reversed(self.unknowns) if degree(e, u) > 0]
        lowest = min(degree(*pair) for pair in pairs)

        def cost(pair: tuple[Poly, int]) -> tuple[bool, bool, bool, int, int]:
            equation, unknown = pair
            rest, *_, lead = collect(equation, unknown)
            sign = self.region.sign(lead)
            plain = bool(sign) and self.region.sign(rest) == -(sign or 0)
            spread = sum(degree(other, unknown) > 0 for other in equations)
            unknowns = len(variables(equation).intersection(self.unknowns))
            return not sign, unknown in self.keep, not plain, unknowns, len(equation) * spread

        return min((pair for pair in pairs if degree(*pair) == lowest), key=cost)
