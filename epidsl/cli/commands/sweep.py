"""`epidsl sweep`."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from epidsl.cli import studies
from epidsl.cli.loading import load_model
from epidsl.cli.options import File, Json, Scenario, Settings
from epidsl.errors import EpidslError


def command(
    file: File,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=LO:HI:N",
            help="N even values; add :log for even ratios, or list them as 0.1,0.2. Repeatable.",
            show_default=False,
        ),
    ],
    summaries: Annotated[
        list[str] | None,
        typer.Option(
            "--summary",
            metavar="S",
            help="peak(X), peak_time(X) or final(X) of any formula; R0 for no solves. Repeatable.",
            show_default="all three of each infected compartment",
        ),
    ] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Sample N points from the ranges, in place of a grid.")
    ] = None,
    sampler: Annotated[
        str | None, typer.Option(metavar="S", help="lhs (a Latin hypercube) or sobol.", show_default="lhs")
    ] = None,
    seed: studies.Seed = 0,
    output: Annotated[Path | None, typer.Option("-o", "--output", metavar="CSV", help="Write here.")] = None,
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
    """Solve over a grid or a sample of values. Writes a row of CSV for each run."""
    from epidsl.files.atomic import replacing
    from epidsl.report import sweep_output
    from epidsl.report.figures.saving import require_figure_format, save_figure
    from epidsl.studies.sweeping.cluster import connected
    from epidsl.studies.sweeping.job import Rows, Solver
    from epidsl.studies.sweeping.plan import Tally, plan_of
    from epidsl.studies.sweeping.sweep import collected

    model, solver = load_model(file, scenario, settings), Solver(until, method, rtol, atol)
    plan = plan_of(model, studies.split_ranges(vary), summaries, solver, samples, sampler, seed)
    if plot:
        from epidsl.report.figures import sweep as figures

        require_figure_format(plot)
        figures.require_drawable(plan)
    tally, drawn = Tally(plan), list[Rows]()
    with ExitStack() as stack:
        client, stream = stack.enter_context(connected(scheduler)), sys.stdout
        if output:
            stream = stack.enter_context(
                stack.enter_context(replacing(output)).open("w", encoding="utf-8", newline="")
            )
        # Rows on the terminal are their own progress.
        report = stack.enter_context(studies.progress_display(shown=not stream.isatty()))

        def batches() -> Iterator[Rows]:
            for rows in plan.rows(client, threads):
                tally.add(rows)
                report(tally.runs, plan.design.size)
                if plot and figures.shows_every_run(plan):
                    drawn.append(rows)
                yield rows

        if as_json:
            sweep_output.write_json(stream, tally, batches(), scenario)
        else:
            sweep_output.write_csv(stream, plan, batches())
    for note in tally.notes:
        print(f"note: {note}", file=sys.stderr)
    if tally.failed == tally.runs:
        raise EpidslError("every run failed")
    if plot:
        save_figure(figures.sweep_figure(plan, collected(plan, drawn).columns if drawn else {}), plot)
