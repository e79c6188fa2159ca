"""`epidsl sensitivity`."""

from typing import Annotated

import typer

from epidsl.cli import studies
from epidsl.cli.loading import load_model
from epidsl.cli.options import File, Json, Scenario, Settings


def command(
    file: File,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LO:HI",
            help="An input and its range; a bare name takes --spread. Repeatable.",
            show_default="every independent parameter",
        ),
    ] = None,
    summaries: Annotated[
        list[str] | None,
        typer.Option(
            "--summary",
            metavar="S",
            help="R0, or peak(X), peak_time(X) or final(X) of any formula. Repeatable.",
            show_default="R0",
        ),
    ] = None,
    spread: Annotated[
        float, typer.Option(help="A default range reaches this share of the value each way.")
    ] = 0.25,
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Rounded up to a power of two.", show_default="4096; 256 for a large model"
        ),
    ] = None,
    level: studies.Level = 0.95,
    seed: studies.Seed = 0,
    plot: studies.Plot = None,
    until: studies.Until = None,
    method: studies.Method = "auto",
    rtol: studies.Rtol = 1e-8,
    atol: studies.Atol = 1e-10,
    threads: studies.Threads = None,
    scheduler: studies.Scheduler = None,
    scenario: Scenario = "default",
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Rank the parameters by their effect over whole ranges: PRCC and Sobol indices."""
    from epidsl.report.figures.saving import require_figure_format, save_figure
    from epidsl.report.json_output import dumps
    from epidsl.report.sensitivity_output import sensitivity_json, sensitivity_text
    from epidsl.studies.sweeping.sensitivity import sensitivity

    if plot:
        require_figure_format(plot)
    model = load_model(file, scenario, settings)
    with studies.progress_display() as report:
        found = sensitivity(
            model,
            studies.split_ranges(vary) if vary else None,
            summaries=summaries,
            samples=samples,
            spread=spread,
            level=level,
            seed=seed,
            until=until,
            method=method,
            rtol=rtol,
            atol=atol,
            threads=threads,
            client=scheduler,
            progress=report,
        )
    typer.echo(dumps(sensitivity_json(found, scenario)) if as_json else sensitivity_text(found))
    if plot:
        save_figure(found.plot(), plot)
