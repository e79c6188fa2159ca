"""Results as JSON, for programs. Names are in their ASCII spelling, and formulas are `.epi` text."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

from sympy import Basic, MatrixBase

from epidsl.analysis.message import Message
from epidsl.analysis.results import Analysis, EndemicForm, Equilibrium, Judgement, Quantity
from epidsl.language.expression_text import expression_text
from epidsl.model.diagnostics import Diagnostic
from epidsl.model.program import to_float
from epidsl.report.wording import flow_text, set_options


def dumps(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=2, default=_encoded, allow_nan=False)


def _encoded(value: object) -> object:
    if isinstance(value, MatrixBase):
        return value.tolist()
    if isinstance(value, Basic):
        return expression_text(value)
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, Quantity):
        return {"formula": value.formula, "value": value.value}
    if isinstance(value, Message):
        return str(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")


def analysis_json(analysis: Analysis) -> dict[str, Any]:
    r0, turn = analysis.r0, analysis.bifurcation
    return {
        "model": analysis.model.name,
        "scenario": analysis.scenario,
        "states": analysis.states,
        "infected": analysis.infected,
        "values": analysis.values,
        "equations": analysis.equations,
        "new_infections": [flow_text(analysis.model, flow) for flow in analysis.new_infections],
        "populations": [
            {
                "total": p.total,
                "members": p.members,
                "change": p.change,
                "bound": Quantity(p.bound, p.bound_value),
            }
            for p in analysis.populations
        ],
        "r0": {
            "formula": r0.formula,
            "value": r0.value,
            "F": {"formula": r0.F, "value": r0.F_values},
            "V": {"formula": r0.V, "value": r0.V_values},
            "routes": {route.compartment: Quantity(route.formula, route.value) for route in r0.routes},
        },
        "equilibria": list(map(_equilibrium, analysis.equilibria)),
        "endemic_forms": list(map(_form, analysis.endemic_forms)),
        "sensitivity": analysis.sensitivity,
        "thresholds": analysis.thresholds,
        "threshold_formulas": analysis.threshold_formulas,
        "bifurcation": {"direction": turn.direction, "condition": turn.condition, "always": turn.always},
        "theorems": list(map(_judgement, analysis.theorems)),
        "notes": analysis.notes,
    }


def _equilibrium(equilibrium: Equilibrium) -> dict[str, Any]:
    return {
        "kind": equilibrium.kind,
        "state": equilibrium.state,
        "formula": equilibrium.formula,
        "form": equilibrium.form and _form(equilibrium.form),
        "eigenvalues": equilibrium.eigenvalues,
        "stability": equilibrium.stability,
        "jacobian": {"formula": equilibrium.jacobian, "value": equilibrium.jacobian_values},
        "characteristic": [
            {"coefficients": factor.coefficients, "conditions": factor.conditions}
            for factor in equilibrium.characteristic
        ],
        "invasion": [
            {"compartments": i.compartments, "formula": i.formula, "value": i.value}
            for i in equilibrium.invasions
        ],
    }


def _form(form: EndemicForm) -> dict[str, Any]:
    root = form.root and {
        "unknown": form.root.unknown,
        "meaning": form.root.meaning,
        "coefficients": form.root.coefficients,
    }
    return {"coordinates": form.brief, "root": root}


def _judgement(judgement: Judgement) -> dict[str, Any]:
    values = judgement.counterexample
    return {
        "statement": judgement.statement,
        "verdict": judgement.verdict,
        "by": judgement.by,
        "counterexample": None
        if values is None
        else {name: _finite(to_float(x)) for name, x in values.items()},
        "reproduce": None if values is None else set_options(values),
    }


def _finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def check_json(diagnostics: Iterable[Diagnostic], claims: Iterable[Judgement]) -> dict[str, Any]:
    return {
        "diagnostics": [
            {
                "code": d.code,
                "severity": d.severity,
                "line": d.span.line,
                "column": d.span.column,
                "message": f"{d.message}; {d.hint}" if d.hint else d.message,
            }
            for d in diagnostics
        ],
        "claims": [
            {"label": c.label, "scenario": c.scenario, "actual": c.actual, **_judgement(c)} for c in claims
        ],
    }
