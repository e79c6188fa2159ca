"""What `sweep`, `sensitivity` and `fit` share: options, and a progress bar."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from epidsl.errors import InputError

Seed = Annotated[int, typer.Option(help="The seed of the random choices.")]
Level = Annotated[float, typer.Option(help="The confidence level of the intervals.")]
Plot = Annotated[Path | None, typer.Option(metavar="PNG", help="Draw it, as PNG, SVG or PDF.")]
Until = Annotated[
    float | None, typer.Option(metavar="T", help="The last time.", show_default="the model's end")
]
Method = Annotated[
    str, typer.Option(metavar="M", help="auto, nonstiff, stiff, or a method of SciPy's solve_ivp.")
]
Rtol = Annotated[float, typer.Option(help="The relative tolerance.")]
Atol = Annotated[float, typer.Option(help="The absolute tolerance. It may be 0.")]
Threads = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="For the solves.", show_default="all CPUs")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]

_SECONDS_BETWEEN_LINES = 10.0


def split_ranges(options: list[str]) -> dict[str, str | None]:
    """Each `NAME=RANGE`, or each name of `NAME,NAME`, as a key and its text."""
    from epidsl.studies.inputs import listed

    ranges: dict[str, str | None] = {}
    for option in options:
        names, equals, text = option.partition("=")
        for name in listed(names) or [names]:
            if name in ranges:
                raise InputError(f"{name} is named twice; name each value once")
            ranges[name] = text if equals else None
    return ranges


@contextmanager
def progress_display(shown: bool = True) -> Iterator[Callable[..., None]]:
    """Gives `report(done, total)` or `report(stage=...)`: a bar on a terminal, or lines in a log."""
    if not shown or not sys.stderr.isatty():
        yield _occasional_lines() if shown else lambda *_, **__: None
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("preparing", total=None)

        def report(done: int = 0, total: int | None = None, stage: str = "") -> None:
            bar.update(task, completed=done, total=total, description=stage or f"{done:,} of {total:,} runs")

        yield report


def _occasional_lines() -> Callable[..., None]:
    last = time.monotonic()

    def report(done: int = 0, total: int | None = None, stage: str = "") -> None:
        nonlocal last
        if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            print(stage or f"{done:,} of {total:,} runs", file=sys.stderr, flush=True)

    return report
