"""`epidsl plot`."""

from pathlib import Path
from typing import Annotated

import typer

from epidsl.cli.loading import load_model, split_settings
from epidsl.cli.options import File, Json, Settings, confirm_written
from epidsl.errors import InputError
from epidsl.report.figures import FIGURES


def command(
    file: File,
    figure: Annotated[
        str, typer.Argument(metavar="FIGURE", help=f"One of {', '.join(FIGURES)}.", show_default=False)
    ],
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="PATH", help="PNG, SVG or PDF; for flow, also DOT.", show_default=False
        ),
    ],
    scenarios: Annotated[
        list[str] | None,
        typer.Option("--scenario", metavar="NAME", help="Use this scenario. Trajectories overlay several."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LO:HI", help="An axis of r0 or bifurcation; for trajectories, NAME=A,B,C."
        ),
    ] = None,
    columns: Annotated[str | None, typer.Option(metavar="X,Y", help="The quantities to draw.")] = None,
    until: Annotated[
        float | None, typer.Option(metavar="T", help="The last time.", show_default="the model's end")
    ] = None,
    lang: Annotated[str, typer.Option(metavar="CODE", help="en for English, id for Indonesian.")] = "en",
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Draw one figure of a model."""
    from epidsl.files.atomic import write_text
    from epidsl.report.figures.gallery import plot, to_dot
    from epidsl.report.figures.saving import require_figure_format, save_figure

    if figure == "flow" and output.suffix.lower() in (".dot", ".gv"):
        if vary or columns or until is not None or lang != "en" or len(scenarios or ()) > 1:
            raise InputError("a DOT file takes only --set and one --scenario")
        write_text(output, to_dot(load_model(file, (scenarios or ["default"])[0], settings)))
        confirm_written(output, as_json)
        return
    require_figure_format(output)
    ranges = {
        name.strip(): text.strip() or None for name, _, text in (one.partition("=") for one in vary or ())
    }
    if len(ranges) < len(vary or ()):
        raise InputError("--vary names a parameter twice")
    drawn = plot(
        load_model(file),
        figure,
        scenarios or "default",
        values=split_settings(settings),
        vary=ranges or None,
        columns=columns,
        until=until,
        lang=lang,
    )
    save_figure(drawn, output)
    confirm_written(output, as_json)
