"""Sensitivity indices for a terminal, and as JSON."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from epidsl.names import display_name
from epidsl.report.page import Page
from epidsl.report.wording import number
from epidsl.studies.intervals import Interval
from epidsl.studies.sweeping.sensitivity import Effect, Sensitivity


def sensitivity_json(found: Sensitivity, scenario: str) -> dict[str, Any]:
    return {
        "model": found.model.name,
        "scenario": scenario,
        "ranges": found.ranges,
        "samples": found.samples,
        "runs": found.runs,
        "level": found.level,
        "effects": {
            output: {name: asdict(effect) for name, effect in effects.items()}
            for output, effects in found.effects.items()
        },
        "notes": found.notes,
    }


def ranked(effects: Mapping[str, Effect]) -> list[tuple[str, Effect]]:
    """The strongest first."""
    return sorted(effects.items(), key=lambda x: (-(x[1].total_order.value or 0), -abs(x[1].prcc.value or 0)))


def sensitivity_text(found: Sensitivity) -> str:
    page = Page()
    for output, effects in found.effects.items():
        page.heading(f"Sensitivity of {output}", f"{found.runs:,} runs, {100 * found.level:g}% intervals")
        rows = [
            (
                display_name(name),
                " to ".join(number(end, 4) for end in found.ranges[name]),
                _cell(effect.prcc, "+"),
                _cell(effect.first_order),
                _cell(effect.total_order),
            )
            for name, effect in ranked(effects)
        ]
        page.table([("", "range", "PRCC", "Sobol, first order", "Sobol, total"), *rows], gap=3)
    if found.notes:
        page.heading("Notes")
        for note in found.notes:
            page.line(note)
    return str(page)


def _cell(index: Interval, sign: str = "") -> str:
    if index.value is None:
        return number(None)
    return f"{index.value:{sign}.3f}\u00a0[{index.low:{sign}.2f},\u00a0{index.high:{sign}.2f}]"
