"""`epidsl bifurcate`."""

from pathlib import Path
from typing import Annotated

import typer

from epidsl.analysis import DEFAULT_BUDGET
from epidsl.cli.loading import load_model
from epidsl.cli.options import Budget, File, Json, Scenario, Settings
from epidsl.errors import InputError


def command(
    file: File,
    vary: Annotated[
        list[str], typer.Option(metavar="NAME=LO:HI", help="The parameter and its range.", show_default=False)
    ],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="CSV", help="Write the branches here.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="PNG", help="Draw it, as PNG, SVG or PDF.")] = None,
    show: Annotated[
        str | None,
        typer.Option(metavar="X", help="The compartment to draw.", show_default="all the infected together"),
    ] = None,
    scenario: Scenario = "default",
    settings: Settings = None,
    budget: Budget = DEFAULT_BUDGET,
    as_json: Json = False,
) -> None:
    """Follow the equilibria as one parameter varies, and find their bifurcations."""
    from epidsl.files.atomic import write_text
    from epidsl.report import bifurcation_output
    from epidsl.report.figures.saving import require_figure_format, save_figure
    from epidsl.report.json_output import dumps
    from epidsl.studies.continuation.bifurcate import bifurcate_configured

    if plot:
        require_figure_format(plot)
    name, *ends = _split_range(vary)
    model = load_model(file, scenario, settings)
    if show is not None:
        bifurcation_output.entries_named(model, show)
    low, high = (_number(end) for end in ends)
    diagram = bifurcate_configured(model, name, low, high, scenario, budget)
    if output:
        write_text(output, bifurcation_output.diagram_csv(diagram))
    if plot:
        from epidsl.report.figures.bifurcation import bifurcation_figure

        save_figure(bifurcation_figure(diagram, show), plot)
    typer.echo(
        dumps(bifurcation_output.diagram_json(diagram))
        if as_json
        else bifurcation_output.diagram_text(diagram)
    )


def _split_range(options: list[str]) -> list[str]:
    if len(options) > 1:
        raise InputError("bifurcate varies one parameter: give --vary once")
    name, _, ends = options[0].partition("=")
    parts = [part.strip() for part in (name, *ends.split(":"))]
    if len(parts) != 3 or not all(parts):
        raise InputError(f"--vary needs NAME=LO:HI, such as beta=0.1:2, not {options[0]!r}")
    return parts


def _number(text: str) -> float:
    """A decimal, or a ratio of two such as 1/365."""
    top, slash, bottom = text.replace("−", "-").partition("/")
    try:
        return float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise InputError(
            f"--vary needs a number such as 0.5, 1e-4 or 1/365 at each end, not {text!r}"
        ) from None
