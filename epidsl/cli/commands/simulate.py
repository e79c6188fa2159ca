"""`epidsl simulate`."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from epidsl.cli.options import File, Json, Scenario, Settings

_POINTS = 101
# A summary or a plot looks between the rows that a CSV would have.
_FINER = 10


def command(
    file: File,
    until: Annotated[
        float | None, typer.Option(metavar="T", help="The last time.", show_default="the model's end")
    ] = None,
    points: Annotated[
        int | None, typer.Option(metavar="N", min=2, help="How many even times.", show_default=str(_POINTS))
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="M", help="auto, nonstiff, stiff, or a method of SciPy's solve_ivp.")
    ] = "auto",
    rtol: Annotated[float, typer.Option(help="The relative tolerance.")] = 1e-8,
    atol: Annotated[float, typer.Option(help="The absolute tolerance. It may be 0.")] = 1e-10,
    columns: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y", help="Compartments, lets or parameters.", show_default="the compartments"
        ),
    ] = None,
    build: Annotated[
        bool | None,
        typer.Option(
            "--compile/--no-compile",
            help="Build the model, or run it on Python and SciPy.",
            show_default="build once that saves time",
        ),
    ] = None,
    output: Annotated[Path | None, typer.Option("-o", "--output", metavar="CSV", help="Write here.")] = None,
    plot: Annotated[Path | None, typer.Option(metavar="PNG", help="Draw it, as PNG, SVG or PDF.")] = None,
    scenario: Scenario = "default",
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Solve a model. Writes CSV, or a summary on a terminal."""
    from epidsl.cli.simulation import Simulation
    from epidsl.files.atomic import replacing
    from epidsl.report import trajectories
    from epidsl.report.figures.saving import require_figure_format, save_figure

    if plot:
        require_figure_format(plot)
    summarises = sys.stdout.isatty() and not as_json
    stride = _FINER if points is None and (plot or summarises) else 1
    names = None if columns is None else [name.strip() for name in re.split(r",(?![^\[]*\])", columns)]
    simulation = Simulation(file, scenario, settings)
    times = simulation.even_times(until, ((points or _POINTS) - 1) * stride + 1, names)
    solution = simulation.solve(times, method, rtol, atol, names, build)

    table = trajectories.Trajectories(simulation.package, scenario, solution)
    if plot:
        save_figure(table.figure(), plot)
    write = table.write_json if as_json else table.write_csv
    if output:
        with replacing(output) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
            write(stream, stride)
    if summarises:
        table.show_summary()
    elif not output:
        write(sys.stdout, stride)
