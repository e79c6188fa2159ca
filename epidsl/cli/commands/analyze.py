"""`epidsl analyze`."""

from typing import Annotated

import typer

from epidsl.analysis import DEFAULT_BUDGET
from epidsl.cli.loading import load_model
from epidsl.cli.options import Budget, File, Json, Scenario, Settings


def command(
    file: File,
    scenario: Scenario = "default",
    settings: Settings = None,
    full: Annotated[bool, typer.Option("--full", help="Show every matrix, condition and argument.")] = False,
    budget: Budget = DEFAULT_BUDGET,
    as_json: Json = False,
) -> None:
    """Derive the equilibria, R0, stability and theorems."""
    model = load_model(file, scenario, settings)

    from epidsl.analysis.analyze import analyze_configured
    from epidsl.report.analysis_text import analysis_text
    from epidsl.report.json_output import analysis_json, dumps

    analysis = analyze_configured(model, scenario, budget)
    typer.echo(dumps(analysis_json(analysis)) if as_json else analysis_text(analysis, full))
