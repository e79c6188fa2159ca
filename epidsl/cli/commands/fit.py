"""`epidsl fit`."""

from pathlib import Path
from typing import Annotated

import typer

from epidsl.cli import studies
from epidsl.cli.loading import load_model, split_settings
from epidsl.cli.options import File, Json, Scenario, Settings
from epidsl.errors import EpidslError, InputError
from epidsl.studies.fitting import DEFAULT_BUDGET, DEFAULT_STARTS

_TABLE = "Reading the table"


def command(
    file: File,
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A table: CSV or .xlsx.", show_default=False)],
    estimate: Annotated[
        list[str],
        typer.Option(
            metavar="P,Q", help="Parameters and initial values; P=LO:HI bounds one.", show_default=False
        ),
    ],
    observe: Annotated[
        list[str],
        typer.Option(
            metavar="COLUMN=EXPR",
            help="What a column counts, such as in_bed=I or cases=increase(C). Repeatable.",
            show_default=False,
        ),
    ],
    loss: Annotated[str, typer.Option(metavar="L", help="squares, poisson or negbin.")] = "squares",
    thresholds: Annotated[
        list[str] | None,
        typer.Option(
            "--threshold", metavar="P", help="Also find this parameter's value at R0 = 1. Repeatable."
        ),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="The data's date or time at which the model starts.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="DATE", help="Leave out the rows after this.")] = None,
    step: Annotated[
        str | None,
        typer.Option(
            metavar="T",
            help="The time that an increase spans, or rows for all since the row before.",
            show_default="the usual gap",
        ),
    ] = None,
    level: studies.Level = 0.95,
    intervals: Annotated[bool, typer.Option(help="Find the profile-likelihood intervals.")] = True,
    starts: Annotated[
        int, typer.Option(metavar="N", help="The starts in each round of the search.")
    ] = DEFAULT_STARTS,
    seed: studies.Seed = 0,
    budget: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time that the fit may take.")
    ] = DEFAULT_BUDGET,
    plot: studies.Plot = None,
    dates: Annotated[
        str | None,
        typer.Option(metavar="ORDER", help="day-first, month-first or year-first.", rich_help_panel=_TABLE),
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="point or comma.", rich_help_panel=_TABLE)
    ] = None,
    time: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The column of times or dates.", rich_help_panel=_TABLE),
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="A workbook's sheet.", rich_help_panel=_TABLE)
    ] = None,
    scenario: Scenario = "default",
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Estimate parameters, initial values and R0 from data, with intervals."""
    from epidsl.report.figures.saving import require_figure_format, save_figure
    from epidsl.report.fit_output import fit_json, fit_text
    from epidsl.report.json_output import dumps
    from epidsl.studies.fitting.fit import fit

    if plot:
        require_figure_format(plot)
    model = load_model(file)
    with studies.progress_display() as report:
        found = fit(
            model,
            data,
            estimate=estimate,
            observe=_split_observations(observe),
            loss=loss,
            thresholds=thresholds or (),
            start=start,
            until=until,
            step=step,
            scenario=scenario,
            values=split_settings(settings),
            level=level,
            intervals=intervals,
            starts=starts,
            seed=seed,
            budget=budget,
            dates=dates,
            decimal=decimal,
            time=time,
            sheet=sheet,
            progress=lambda stage: report(stage=stage),
        )
    typer.echo(dumps(fit_json(found, scenario)) if as_json else fit_text(found))
    if plot:
        save_figure(found.plot(), plot)
    if not found.converged:
        raise EpidslError("the fit did not converge")


def _split_observations(options: list[str]) -> dict[str, str]:
    """Each `COLUMN=EXPR`. One option may hold several, between commas, and a heading may have commas too."""
    from epidsl.studies.inputs import listed

    observed: dict[str, str] = {}
    for option in options:
        parts = listed(option)
        for part in parts if parts and all("=" in part for part in parts) else [option]:
            column, _, formula = (text.strip() for text in part.partition("="))
            if not column or not formula:
                raise InputError(f"--observe needs COLUMN=EXPR, such as cases=increase(C), not {option!r}")
            if column in observed:
                raise InputError(f"the column {column} is observed twice")
            observed[column] = formula
    return observed
