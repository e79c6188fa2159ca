"""One solve as CSV, as JSON, as a summary for a terminal, or as a figure."""

from __future__ import annotations

import csv
import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, TextIO

import numpy as np

from epidsl.names import display_name
from epidsl.runtime.arrays import Floats
from epidsl.runtime.package import Package
from epidsl.runtime.results import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SUMMARY_ROWS = 40


@dataclass(frozen=True)
class Trajectories:
    package: Package
    scenario: str
    solution: Solution

    def write_csv(self, stream: TextIO, stride: int = 1) -> None:
        """Every `stride`th time. Numbers have all their digits."""
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(("t", *self.solution.names))
        rows = zip(self.solution.t[::stride], self.solution.y.T[::stride], strict=True)
        writer.writerows([float(t), *row.tolist()] for t, row in rows)

    def write_json(self, stream: TextIO, stride: int = 1) -> None:
        columns = zip(self.solution.names, self.solution.y[:, ::stride], strict=True)
        document = {
            "model": self.package.name,
            "scenario": self.scenario,
            "t": self.solution.t[::stride].tolist(),
            "columns": {name: _with_nulls(values) for name, values in columns},
        }
        stream.write(json.dumps(document) + "\n")

    def show_summary(self) -> None:
        from rich import box
        from rich.console import Console
        from rich.table import Table
        from rich.text import Text

        t, names = self.solution.t, self.solution.names
        table = Table(box=box.SIMPLE_HEAD)
        table.add_column("", style="bold")
        for heading in (f"t = {t[0]:g}", f"t = {t[-1]:g}", "peak", "at t"):
            table.add_column(heading, justify="right")
        table.add_column("", style="dim")
        for name, values in zip(names[:_MOST_SUMMARY_ROWS], self.solution.y, strict=False):
            top = int(np.argmax(values))
            numbers = (f"{x:.6g}" for x in (values[0], values[-1], values[top], t[top]))
            description = self.package.layout.find(name).variable.description
            table.add_row(Text(display_name(name)), *numbers, Text(_printable(description)))
        console = Console(highlight=False)
        console.print(Text(self._title(), style="bold"))
        console.print(table)
        if len(names) > _MOST_SUMMARY_ROWS:
            console.print(f"{len(names) - _MOST_SUMMARY_ROWS:,} more are left out; choose with --columns.")
        console.print(
            f"Peaks are the largest of {len(t):,} even times. For CSV, use -o or a pipe.", style="dim"
        )

    def figure(self) -> Figure:
        from epidsl.report.figures.trajectory import trajectory_figure

        series = dict(zip(self.solution.names, self.solution.y, strict=True))
        return trajectory_figure(self.solution.t, series, self._title(), _printable(self.package.time_unit))

    def _title(self) -> str:
        scenario = "" if self.scenario == "default" else f" ({self.scenario})"
        return _printable((self.package.title or self.package.name) + scenario)


def _with_nulls(values: Floats) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in values.tolist()]


def _printable(text: str) -> str:
    """A control character in a spec must not reach the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
