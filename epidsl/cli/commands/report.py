"""`epidsl report`."""

from pathlib import Path
from typing import Annotated

import typer

from epidsl.analysis import DEFAULT_BUDGET
from epidsl.cli.loading import load_model, split_settings
from epidsl.cli.options import Budget, File, Json, Scenario, Settings, confirm_written


def command(
    file: File,
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="PATH", help="An .html page or a .tex article.", show_default=False
        ),
    ],
    lang: Annotated[str, typer.Option(metavar="CODE", help="en for English, id for Indonesian.")] = "en",
    scenario: Scenario = "default",
    settings: Settings = None,
    budget: Budget = DEFAULT_BUDGET,
    as_json: Json = False,
) -> None:
    """Write the analysis, the claims and the figures as a document."""
    model = load_model(file)

    from epidsl.report.document.report import write_report

    write_report(model, output, scenario, values=split_settings(settings), lang=lang, budget=budget)
    confirm_written(output, as_json)
