"""A fit for a terminal, and as JSON."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from epidsl.names import display_name
from epidsl.report.page import Page
from epidsl.report.wording import number
from epidsl.studies.fitting.results import Fit
from epidsl.studies.intervals import Interval

_LOSSES = {
    "squares": "sum of squares",
    "poisson": "Poisson negative log-likelihood",
    "negbin": "negative binomial negative log-likelihood",
}


def fit_json(fit: Fit, scenario: str) -> dict[str, Any]:
    def each(intervals: Mapping[str, Interval]) -> dict[str, Any]:
        return {name: asdict(interval) for name, interval in intervals.items()}

    return {
        "model": fit.model.name,
        "scenario": scenario,
        "estimates": each(fit.estimates),
        "r0": asdict(fit.r0),
        "thresholds": each(fit.thresholds),
        "dispersions": each(fit.dispersions),
        "loss": fit.loss,
        "loss_name": fit.loss_name,
        "level": fit.level,
        "converged": fit.converged,
        "unidentifiable": fit.unidentifiable,
        "start": fit.start,
        "scenario_block": fit.scenario_block,
        "curves": {
            name: {
                "formula": x.formula,
                "t": x.t.tolist(),
                "observed": x.observed.tolist(),
                "fitted": x.fitted.tolist(),
            }
            for name, x in fit.curves.items()
        },
        "notes": fit.notes,
    }


def fit_text(fit: Fit) -> str:
    page, count = Page(), sum(len(curve.t) for curve in fit.curves.values())
    page.heading(f"Fit of {fit.model.name}", f"{count:,} numbers; {_LOSSES[fit.loss_name]} {fit.loss:.8g}")
    arbitrary = {name for group in fit.unidentifiable for name in group}
    named = [
        *((display_name(name), x, name in arbitrary) for name, x in fit.estimates.items()),
        *((f"dispersion of {name}", x, False) for name, x in fit.dispersions.items()),
        ("R0", fit.r0, False),
        *((f"{display_name(name)} at R0 = 1", x, False) for name, x in fit.thresholds.items()),
    ]
    rows = [(name, number(x.value), _limits(x), "not identifiable" * tangled) for name, x, tangled in named]
    page.table([("", "estimate", f"{100 * fit.level:g}% interval", ""), *rows], gap=3)
    if fit.notes:
        page.heading("Notes")
        for note in fit.notes:
            page.line(note, "- ")
    return f"{page}\n\n{fit.scenario_block}"


def _limits(interval: Interval) -> str:
    if interval.low is None and interval.high is None:
        return number(None)
    if interval.low is None or interval.high is None:
        return f"from {number(interval.low)}" if interval.high is None else f"up to {number(interval.high)}"
    return f"{number(interval.low)} to {number(interval.high)}"
