"""An analysis for a terminal, in a paper's order."""

from collections.abc import Sequence

import sympy
from sympy import Expr, ImmutableMatrix

from epidsl.analysis.results import Analysis, EndemicForm, Equilibrium, Factor, Quantity, Rows
from epidsl.report.page import Page
from epidsl.report.verdict_text import add_verdict
from epidsl.report.wording import flow_text, for_people, number, sentence, spelled

_MOST_ROWS = 16
_LONGEST_BRIEF = 160
_EIGENVALUE = sympy.Symbol("z")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def analysis_text(analysis: Analysis, full: bool) -> str:
    return _Writer(analysis, full).text()


def _equated(formula: Expr | None, value: float | None) -> str:
    shown = [] if formula is None or (formula.is_number and value is not None) else [for_people(formula)]
    return " = ".join(shown + [number(value)] * (value is not None)) or "–"


class _Writer:
    def __init__(self, analysis: Analysis, full: bool) -> None:
        self.analysis, self.full, self.page = analysis, full, Page()

    def text(self) -> str:
        analysis, page = self.analysis, self.page
        title = analysis.model.title and f": {analysis.model.title}"
        page.heading(f"{analysis.model.name}{title}", f"scenario {analysis.scenario}")
        self._equations()
        self._populations()
        for equilibrium in analysis.equilibria:
            if equilibrium.kind == "disease-free":
                self._equilibrium("Disease-free state", "dfe", equilibrium)
        self._reproduction()
        self._endemic()
        self._sensitivity()
        if analysis.theorems:
            page.heading("Theorems", "for all parameter values inside their ranges")
        for theorem in analysis.theorems:
            add_verdict(page, theorem, with_argument=self.full)
        if analysis.notes:
            page.heading("Notes")
        for note in analysis.notes:
            page.line(sentence(note), "- ")
        if not self.full:
            page.heading(
                "", "--full adds F and V, Jacobians, Routh-Hurwitz conditions and each theorem's argument."
            )
        return str(page)

    def _rows(self, rows: Sequence[Sequence[str]], gap: int = 1) -> None:
        hidden = 0 if self.full else max(0, len(rows) - _MOST_ROWS)
        self.page.table(rows[: len(rows) - hidden], gap)
        if hidden:
            self.page.line(f"and {hidden} more", dim=True)

    def _formula(self, formula: Expr | None) -> str:
        text = "" if formula is None else for_people(formula)
        return text if self.full or len(text) <= _LONGEST_BRIEF else "(a long formula: see --full)"

    def _matrix(self, name: str, formulas: ImmutableMatrix | None, values: Rows | None) -> None:
        if formulas is not None:
            self.page.matrix(name, [list(map(for_people, row)) for row in formulas.tolist()])
        if values is not None:
            self.page.matrix(name, [[number(x) for x in row] for row in values])

    def _equations(self) -> None:
        analysis = self.analysis
        self.page.heading("Equations")
        self._rows(
            [(f"{spelled(name)}'", f"= {for_people(rate)}") for name, rate in analysis.equations.items()]
        )
        if not analysis.equations:
            self._rows([(flow_text(analysis.model, flow, for_people),) for flow in analysis.flows])
        for name, definition in analysis.definitions.items():
            self.page.line(for_people(definition), f"where {spelled(name)} = ")
        if self.full:
            self.page.line(
                ", ".join(f"{spelled(name)}\u00a0=\u00a0{number(x)}" for name, x in analysis.values.items()),
                "with ",
            )
            if analysis.jacobian is not None:
                self.page.heading("Jacobian")
                self._matrix("J", analysis.jacobian, None)

    def _populations(self) -> None:
        if self.analysis.populations:
            self.page.heading("Total population and invariant region")
        for population in self.analysis.populations:
            total = for_people(population.total)
            parts = [f"{total} = {' + '.join(map(spelled, population.members))}"] * (
                len(population.members) > 1
            )
            parts.append(f"{total}' = {for_people(population.change)}")
            if population.bound is not None:
                parts.append(
                    f"so the region {total} ≤ {_equated(population.bound, population.bound_value)} "
                    "is invariant"
                )
            self.page.line(",  ".join(parts))

    def _reproduction(self) -> None:
        analysis, page, r0 = self.analysis, self.page, self.analysis.r0
        page.heading("Basic reproduction number", f"R₀ = {number(r0.value)}" if r0.value is not None else "")
        infected = list(map(spelled, analysis.infected))
        shown = infected if self.full or len(infected) <= _MOST_ROWS else [*infected[:4], "…", infected[-1]]
        page.line(", ".join(shown) or "none", "infected:        ")
        for k, flow in enumerate(analysis.new_infections[: None if self.full else _MOST_ROWS]):
            page.line(flow_text(analysis.model, flow, for_people), " " * 17 if k else "new infections:  ")
        if self.full:
            self._matrix("F", r0.F, r0.F_values)
            self._matrix("V", r0.V, r0.V_values)
        for formula in dict.fromkeys([r0.brief, r0.formula] if self.full else [r0.brief]):
            if formula is not None:
                page.line(for_people(formula), "R₀ = ")
        if len(r0.routes) > 1:
            page.table(
                (
                    f"from cases in {spelled(route.compartment)}:",
                    _equated(route.formula if self.full else None, route.value),
                )
                for route in r0.routes
                if self.full or route.value is not None
            )

    def _endemic(self) -> None:
        found = [e for e in self.analysis.equilibria if e.kind == "endemic"]
        shown: list[EndemicForm] = []
        for k, equilibrium in enumerate(found, 1):
            title = "Endemic state" + (f" {k} of {len(found)}" if len(found) > 1 else "")
            self._equilibrium(title, "endemic", equilibrium, with_form=equilibrium.form not in shown)
            shown += filter(None, [equilibrium.form])
        if not found:
            self.page.heading("Endemic state", "none found at these values")
        others = [form for form in self.analysis.endemic_forms if form not in shown]
        for form in others if self.full or (not found and len(others) == 1) else ():
            if found or len(others) > 1:
                self.page.heading("An endemic state at other values")
            self._rows(
                [
                    (spelled(f"endemic.{name}"), f"= {self._formula(x)}")
                    for name, x in form.brief.items()
                    if not x.is_Symbol or x.name != f"endemic.{name}"
                ]
            )
            self._root(form)

    def _equilibrium(self, title: str, prefix: str, equilibrium: Equilibrium, with_form: bool = True) -> None:
        form = equilibrium.form if with_form else None
        formulas = equilibrium.formula if prefix == "dfe" else form.brief if form else {}
        self.page.heading(title, equilibrium.stability or "")
        rows, empty = [], []
        for name, value in equilibrium.state.items():
            label, formula = spelled(f"{prefix}.{name}"), formulas.get(name)
            text = "" if formula is None or formula.is_number else self._formula(formula)
            if value == 0 and not text:
                empty.append(label)
            else:
                rows.append(
                    (
                        label,
                        "" if value is None and text else f"= {number(value)}",
                        f"= {text}" * (text not in ("", label)),
                    )
                )
        self._rows(rows)
        if empty:
            self.page.line(
                " = ".join([*empty, "0"])
                if self.full or len(empty) <= _MOST_ROWS
                else f"{len(empty)} others are 0"
            )
        if form:
            self._root(form)
        for invasion in equilibrium.invasions:
            self.page.line(
                _equated(invasion.formula, invasion.value),
                f"invasion number of {', '.join(map(spelled, invasion.compartments))}: ",
            )
        if self.full:
            self._matrix("J", equilibrium.jacobian, equilibrium.jacobian_values)
            self._characteristic(equilibrium.characteristic)
        if equilibrium.eigenvalues is not None:
            listed = [number(x, 4).replace(" ", "\u00a0") for x in equilibrium.eigenvalues if x.imag >= 0]
            self.page.line(
                ", ".join(listed if self.full or len(listed) <= 12 else [*listed[:8], "…"]), "eigenvalues: "
            )

    def _root(self, form: EndemicForm) -> None:
        if form.root is None:
            return
        unknown, degree = for_people(form.root.unknown), len(form.root.coefficients) - 1
        names = [f"c{degree - k}".translate(_SUBSCRIPTS) for k in range(degree + 1)]
        powers = [f"·{unknown}^{k}" for k in range(degree, 1, -1)] + [f"·{unknown}", ""]
        meaning = "" if form.root.meaning is None else f" = {for_people(form.root.meaning)}"
        self.page.line(
            f"where {unknown}{meaning} is a positive root of "
            f"{' + '.join(map(str.__add__, names, powers))}, with"
        )
        self.page.table(
            (name, f"= {self._formula(c)}") for name, c in zip(names, form.root.coefficients, strict=True)
        )

    def _characteristic(self, factors: Sequence[Factor]) -> None:
        if factors:
            self.page.line(
                "det(z - J) has these factors; Routh and Hurwitz need each quantity below to be positive"
            )
        for factor in factors:
            degree = len(factor.coefficients)
            names = [sympy.Symbol(f"a{k}") for k in range(1, degree + 1)]
            terms = [_EIGENVALUE**degree, *(a * _EIGENVALUE ** (degree - k) for k, a in enumerate(names, 1))]
            self.page.line(" + ".join(map(for_people, terms)), "  ")
            rows: list[tuple[str, Quantity]] = [
                (f"{for_people(a)} = ", x) for a, x in zip(names, factor.coefficients, strict=True)
            ]
            rows += [
                ("" if x.formula is not None else "a Hurwitz determinant = ", x) for x in factor.conditions
            ]
            for lead, quantity in rows:
                self.page.line(_equated(quantity.formula, quantity.value), f"    {lead}")

    def _sensitivity(self) -> None:
        analysis = self.analysis
        names = [
            n
            for n, x in analysis.sensitivity.items()
            if x or analysis.thresholds.get(n) is not None or n in analysis.threshold_formulas
        ]
        if not names:
            return
        self.page.heading("Sensitivity")
        rows = [("", "value", "elasticity of R₀", "R₀ = 1 at")]
        for name in sorted(names, key=lambda name: -abs(analysis.sensitivity[name] or 0)):
            formula = (
                analysis.threshold_formulas.get(name) if self.full or analysis.r0.value is None else None
            )
            elasticity = analysis.sensitivity[name]
            shown = "–" if elasticity is None else f"{elasticity:+.4g}"
            rows.append(
                (
                    spelled(name),
                    number(analysis.values.get(name)),
                    shown,
                    _equated(formula, analysis.thresholds.get(name)),
                )
            )
        self._rows(rows, gap=3)
        direction = analysis.bifurcation.direction
        if direction and not analysis.bifurcation.always:
            self.page.line(f"At these values the bifurcation at R₀ = 1 is {direction}.")
