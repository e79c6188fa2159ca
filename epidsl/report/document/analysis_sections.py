"""The derivations: the invariant region, the equilibria, R0 and local stability."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import sympy
from sympy import Expr, ImmutableMatrix

from epidsl.analysis.message import Message
from epidsl.analysis.results import Analysis, EndemicForm, Equilibrium, Factor, Root, Rows
from epidsl.report.document.blocks import LINE_EMS
from epidsl.report.document.composer import Composer, Equation, equation, names_needed
from epidsl.report.document.model_section import derivative, flow_line, time_caveat
from epidsl.report.document.verdict_sections import stability_words
from epidsl.report.translation import Language
from epidsl.report.typeset.boxes import (
    GAP,
    R0,
    Atom,
    Box,
    Fenced,
    Grid,
    Scripted,
    children,
    joined,
    numbered,
    row,
)
from epidsl.report.typeset.notation import Notation, number

_F, _V, _J = (Atom("bold", letter) for letter in "FVJ")
_MOST_LISTED = 24
_MOST_ACROSS = 3
_MOST_LINEARISED = 8
_MOST_EIGENVALUES = 12
_MOST_ABBREVIATIONS = 6
_HIGHEST_DEGREE = 6


def notation_for(analysis: Analysis, language: Language) -> Notation:
    """It knows the names that the analysis brings in, so that the document takes none of them."""
    roots = [form.root.unknown for form in analysis.endemic_forms if form.root]
    brought = (
        name.name for x in (*roots, *(p.total for p in analysis.populations)) for name in x.free_symbols
    )
    return Notation(analysis.model, language, [name for name in brought if name.isidentifier()])


class Derivations:
    def __init__(self, page: Composer, analysis: Analysis) -> None:
        self.page, self.analysis, self.notation = page, analysis, page.notation
        fresh = page.notation.names.fresh
        self._point, self._eigenvalue = fresh("PXQZ"), fresh("λzζχ")
        self._coefficient, self._root_coefficient = fresh("abhg"), fresh("cCwW")
        self._determinant = fresh("HDΔ")
        self._endemic = [e for e in analysis.equilibria if e.kind == "endemic"]

    def invariant_region(self) -> None:
        """The bounds make one region: that of a reservoir holds only while those that feed it hold."""
        page, formula, populations = self.page, self.notation.formula, self.analysis.populations
        if not populations:
            return
        self._section(Message("Invariant region"))
        changes, bounds = list[Equation](), list[Equation]()
        for population in populations:
            total = formula(population.total)
            members = joined("+", map(self.notation.written, population.members))
            changes += [equation(total, members)] * (total != members)
            changes.append(equation(derivative(total), formula(population.change)))
            if population.bound is not None:
                _, bound = equation(total, formula(population.bound), population.bound_value)
                bounds.append((total, row("≤", *children(bound)[1:])))
        page.say(Message("Summed over each population, the equations give:"))
        page.equations(changes)
        if constant := tuple(formula(one.total) for one in populations if one.change == 0):
            page.say(Message("So there is no change in {totals}", totals=constant))
        if bounds:
            page.say(Message("While no compartment is negative, no solution leaves the region in which:"))
            page.equations(bounds)

    def equilibria(self) -> None:
        page, analysis = self.page, self.analysis
        self._section(Message("Equilibria"))
        free = next((e for e in analysis.equilibria if e.kind == "disease-free"), None)
        if free is None:
            page.say(Message("No disease-free state was found"))
        elif any(x is not None and not x.is_number for x in free.formula.values()):
            page.say(Message("The disease-free state {point} is:", point=self._name(free)))
            page.equations(self._coordinates("dfe", free.formula))
            own = {name: self.notation.written(f"dfe.{name}") for name in free.formula}
            if left := tuple(x for name, x in own.items() if self._formula(free.formula[name]) == x):
                page.say(Message("The equations alone do not fix {names}", names=left))
        for position, form in enumerate(analysis.endemic_forms):
            page.say(
                Message("Another kind of endemic state, where it exists, has these coordinates:")
                if position
                else Message("An endemic state, where it exists, has these coordinates:")
            )
            self._form(form)
        known = [e for e in analysis.equilibria if any(e.state.values()) or e.stability]
        if known:
            page.say(Message("With the values above, the equilibria are:"))
        for first in range(0, len(known), _MOST_ACROSS):
            self._states(known[first : first + _MOST_ACROSS])
        if not self._endemic and None not in analysis.values.values():
            page.say(Message("No endemic state was found at these values"))

    def reproduction(self) -> None:
        page, analysis, r0 = self.page, self.analysis, self.analysis.r0
        self._section(Message("Basic reproduction number"))
        if r0.value is None and r0.brief is None and r0.formula is None:
            page.say(Message("R0 could not be found; the notes at the start say why"))
            return
        page.say(
            Message(
                "The infected compartments are {names}, and the new infections are:",
                names=self._listed(analysis.infected),
            )
        )
        page.equations(flow_line(self.notation, flow) for flow in analysis.new_infections[:_MOST_LISTED])
        if len(analysis.new_infections) > _MOST_LISTED:
            page.say(
                Message("{count} more rows are left out", count=len(analysis.new_infections) - _MOST_LISTED)
            )
        page.say(
            Message(
                "At the disease-free state, F holds the slopes of the new infections, "
                "and V those of all other transfers"
            )
        )
        self._matrix(_F, r0.F, r0.F_values)
        self._matrix(_V, r0.V, r0.V_values)
        inverse = row(_F, Scripted(_V, above=number(-1)))
        page.say(Message("R0 is the spectral radius of the next-generation matrix {matrix}:", matrix=inverse))
        *earlier, last = list(
            dict.fromkeys(self._formula(x) for x in (r0.brief, r0.formula) if x is not None)
        ) or [None]
        steps = [*(equation(R0, formula) for formula in earlier), equation(R0, last, r0.value)]
        page.equations([steps[0], *((GAP, right) for _, right in steps[1:])])
        if 1 < len(r0.routes) <= _MOST_LISTED:
            page.say(
                Message(
                    "It is a sum over transmission routes, by the compartment in which a case infects others:"
                )
            )
            page.equations(
                equation(
                    Scripted(R0.base, R0.below, Fenced(self.notation.written(route.compartment))),
                    self._formula(route.formula),
                    route.value,
                )
                for route in r0.routes
            )

    def stability(self) -> None:
        page, analysis = self.page, self.analysis
        linearised = [e for e in analysis.equilibria if e.eigenvalues is not None or e.characteristic]
        if analysis.jacobian is None and not linearised:
            return
        self._section(Message("Local stability"))
        if analysis.jacobian is not None:
            page.say(Message("The Jacobian of the equations is:"))
            self._matrix(_J, analysis.jacobian, None)
        for equilibrium in linearised[:_MOST_LINEARISED]:
            kind, point = page.language(equilibrium.kind), self._name(equilibrium)
            page.heading(Message("At {point} ({kind})", point=point, kind=kind), level=2)
            self._jacobian_at(equilibrium)
            self._characteristic(equilibrium.characteristic)
            self._spectrum(equilibrium)
            for invasion in equilibrium.invasions:
                page.say(
                    Message("The invasion number of {names} is:", names=self._listed(invasion.compartments))
                )
                left = Scripted(R0.base, Atom("word", "inv"))
                page.equations([equation(left, self._formula(invasion.formula), invasion.value)])
        if len(linearised) > _MOST_LINEARISED:
            page.say(
                Message("{count} more equilibria are left out", count=len(linearised) - _MOST_LINEARISED)
            )

    def _section(self, title: Message) -> None:
        self.page.heading(title)
        self.page.say(*time_caveat(self.analysis.model))

    def _name(self, equilibrium: Equilibrium) -> Box:
        if equilibrium.kind == "disease-free":
            return Scripted(self._point, above=number(0))
        position = next(k for k, other in enumerate(self._endemic, 1) if other is equilibrium)
        return Scripted(self._point, number(position) if len(self._endemic) > 1 else None, Atom("word", "∗"))

    def _formula(self, formula: Expr | None) -> Box | None:
        return None if formula is None else self.notation.formula(formula)

    def _listed(self, names: Sequence[str]) -> tuple[Box | str, ...]:
        if len(names) > _MOST_LISTED:
            return (*map(self.notation.written, names[:3]), "…", self.notation.written(names[-1]))
        return tuple(map(self.notation.written, names))

    def _coordinates(self, at: str, formulas: Mapping[str, Expr | None]) -> Iterator[Equation]:
        """Without those that stand for themselves; the zeros share a line."""
        zeros = []
        for name, formula in formulas.items():
            left, right = self.notation.written(f"{at}.{name}"), self._formula(formula)
            if formula == 0:
                zeros.append(left)
            elif right not in (None, left):
                yield equation(left, right)
        if zeros:
            yield equation(zeros[0], joined("=", [*zeros[1:], number(0)]))

    def _form(self, form: EndemicForm) -> None:
        # Where a parameter is called R0, a brief formula's R0 could be either.
        is_brief = "R0" not in self.analysis.model.declarations
        self.page.equations(self._coordinates("endemic", form.brief if is_brief else form.formula))
        if form.root:
            self._root(form.root)

    def _root(self, root: Root) -> None:
        unknown, degree = self.notation.formula(root.unknown), len(root.coefficients) - 1
        names = [numbered(self._root_coefficient, degree - k) for k in range(degree + 1)]
        named = unknown if root.meaning is None else row(unknown, "=", self.notation.formula(root.meaning))
        self.page.say(Message("Here {unknown} is a positive root of this polynomial:", unknown=named))
        self.page.display(_polynomial(unknown, names))
        self.page.equations(map(equation, names, map(self._formula, root.coefficients)))

    def _states(self, equilibria: Sequence[Equilibrium]) -> None:
        """A large model's arrays are given as totals."""
        groups = defaultdict(list)
        for name in self.analysis.states:
            groups[name.partition("[")[0] if len(self.analysis.states) > _MOST_LISTED else name].append(name)
        rows: list[list[object]] = []
        for group, names in groups.items():
            label = self.notation.written(group)
            levels = ([e.state[name] for name in names] for e in equilibria)
            totals = (None if None in level else sum(filter(None, level)) for level in levels)
            rows.append(
                [Message("total of {name}", name=label) if len(names) > 1 else label, *map(number, totals)]
            )
        rows.append(
            [Message("Local stability"), *(self.page.language(e.stability or "–") for e in equilibria)]
        )
        header = [
            Message("{point} ({kind})", point=self._name(e), kind=self.page.language(e.kind))
            for e in equilibria
        ]
        self.page.table("l" + "r" * len(equilibria), ["", *header], rows)

    def _matrix(self, name: Atom, formulas: ImmutableMatrix | None, values: Rows | None) -> None:
        """The numbers stand in for formulas that are missing, if they fit."""
        if formulas is not None:
            self.page.matrix(name, self._grid(formulas))
        elif grid := _numbers(values):
            self.page.equations([(name, row("≈", grid))])
        else:
            self.page.say(Message("{matrix} is too large to print", matrix=name))

    def _grid(self, formulas: ImmutableMatrix) -> Grid:
        return Grid(tuple(tuple(map(self.notation.formula, line)) for line in formulas.tolist()))

    def _jacobian_at(self, equilibrium: Equilibrium) -> None:
        """A page of abbreviations for each equilibrium would add nothing to the general Jacobian."""
        formulas, values = equilibrium.jacobian, equilibrium.jacobian_values
        if formulas is not None and names_needed(_J, self._grid(formulas)) > _MOST_ABBREVIATIONS:
            formulas = None
        if formulas is not None or _numbers(values):
            self.page.say(Message("There the Jacobian is:"))
            self._matrix(_J, formulas, values)

    def _characteristic(self, factors: Sequence[Factor]) -> None:
        """Zero roots are set apart, since the criterion is only about the others."""
        others = [factor for factor in factors if not _is_zero_root(factor)]
        zeros = len(factors) - len(others)
        if not others or any(len(factor.coefficients) > _HIGHEST_DEGREE for factor in others):
            return
        names, quantities, polynomials = iter(range(1, 10**6)), list[Equation](), list[Box]()
        orders = iter(range(1, 10**6))
        for factor in others:
            own = {f"a{k}": next(names) for k in range(1, len(factor.coefficients) + 1)}
            letters = [numbered(self._coefficient, k) for k in own.values()]
            polynomials.append(_polynomial(self._eigenvalue, [None, *letters]))
            pairs = zip(letters, factor.coefficients, strict=True)
            quantities += [equation(letter, self._formula(x.formula), x.value) for letter, x in pairs]
            renamed = {sympy.Symbol(a): sympy.Symbol(f"{self._coefficient.text}_{k}") for a, k in own.items()}
            for x in factor.conditions:
                determinant = None if x.formula is None else self._formula(x.formula.xreplace(renamed))
                quantities.append(equation(numbered(self._determinant, next(orders)), determinant, x.value))
        self.page.say(Message("The characteristic polynomial is:"))
        power = self._eigenvalue if zeros == 1 else Scripted(self._eigenvalue, above=number(zeros))
        product = joined("", [*[power] * bool(zeros), *map(Fenced, polynomials)])
        self.page.display(polynomials[0] if len(factors) == 1 else product)
        self.page.say(
            Message(
                "By the Routh-Hurwitz criterion, the roots of the factors in brackets have negative real "
                "parts exactly when all of these are positive:"
            )
            if zeros
            else Message(
                "By the Routh-Hurwitz criterion, its roots have negative real parts "
                "exactly when all of these are positive:"
            )
        )
        self.page.equations(quantities)

    def _spectrum(self, equilibrium: Equilibrium) -> None:
        if equilibrium.eigenvalues is None:
            return
        upper = sorted((x for x in equilibrium.eigenvalues if x.imag >= 0), key=lambda x: -x.real)
        values = tuple(map(_eigenvalue, upper[:_MOST_EIGENVALUES]))
        sentences = [
            Message("The eigenvalues are {values}", values=values)
            if len(upper) <= _MOST_EIGENVALUES
            else Message("The leading eigenvalues are {values}", values=values)
        ]
        if equilibrium.neutral:
            sentences.append(
                Message(
                    "Zeros that come from a family of equilibria, a conserved total or a counter do not count"
                )
            )
        if equilibrium.stability:
            verdict = stability_words(self.page, equilibrium.stability)
            sentences.append(
                Message(
                    "So at these values {point} is {verdict}", point=self._name(equilibrium), verdict=verdict
                )
            )
        self.page.say(*sentences)


def _numbers(values: Rows | None) -> Grid | None:
    """If they fit the line."""
    if values is None or len(values) > _MOST_LISTED:
        return None
    grid = Grid(tuple(tuple(number(x, 4) for x in line) for line in values))
    return grid if grid.width < LINE_EMS - 4 else None


def _is_zero_root(factor: Factor) -> bool:
    first, *rest = factor.coefficients
    return not rest and (first.value if first.formula is None else first.formula) == 0


def _eigenvalue(value: complex) -> Box:
    real = number(value.real, 4)
    return row(real, "±", number(value.imag, 4), " ", Atom("word", "i")) if value.imag else real


def _polynomial(unknown: Box, coefficients: Sequence[Box | None]) -> Box:
    """Highest power first. A coefficient of None is 1."""
    base = unknown if isinstance(unknown, Atom) else Fenced(unknown)
    powers = [*(Scripted(base, above=number(k)) for k in range(len(coefficients) - 1, 1, -1)), unknown, None]
    return joined("+", (row(*filter(None, term)) for term in zip(coefficients, powers, strict=True)))
