"""The bifurcation diagram: stable branches solid, unstable ones dashed, and the special points marked."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.typing import LineStyleType

from epidsl.analysis.message import Message
from epidsl.analysis.numeric.spectrum import Stability
from epidsl.names import display_name
from epidsl.report.bifurcation_output import entries_named
from epidsl.report.figures.style import COLOURS, NotebookFigure, add_title, name_labels, tidy
from epidsl.studies.continuation.results import Diagram

_LINES: dict[Stability | None, tuple[LineStyleType, Message]] = {
    "stable": ("solid", Message("stable")),
    "unstable": ("dashed", Message("unstable")),
    "marginal": ("dashdot", Message("marginal")),
    None: ("dotted", Message("stability not known")),
}
_MARKERS = {
    "transcritical": ("s", Message("transcritical point")),
    "fold": ("o", Message("fold")),
    "hopf": ("^", Message("Hopf point")),
}
_INK = "0.25"
_LOGARITHMIC_RATIO = 200
_MOST_TERMS = 4
_LONGEST_SUM = 36
_MOST_IN_LEGEND = 6


def bifurcation_figure(
    diagram: Diagram,
    compartment: str | None = None,
    title: str | None = None,
    words: Callable[[Message], str] = str,
) -> Figure:
    """Draws a compartment, an array's total, or by default all the infected. `words` translates labels."""
    rows, label = _height(diagram, compartment)
    figure = NotebookFigure(figsize=(7.0, 3.8), layout="constrained")
    axes = figure.add_subplot()
    handles = [*_draw_branches(axes, diagram, rows, words), *_draw_points(axes, diagram, rows, words)]
    if handles:
        axes.legend(handles=handles, frameon=False, fontsize=9.5, loc="upper left", bbox_to_anchor=(1.01, 1))
    if 0 < diagram.low * _LOGARITHMIC_RATIO < diagram.high:
        axes.set_xscale("log")
    axes.set_xlim(diagram.low, diagram.high)
    _limit_height(axes, diagram, rows)
    axes.set_xlabel(name_labels([diagram.parameter])[diagram.parameter])
    axes.set_ylabel(label if isinstance(label, str) else words(label))
    axes.ticklabel_format(axis="y", useOffset=False, useMathText=True)
    if axes.get_xscale() != "log":
        axes.locator_params(axis="x", nbins=6)
        axes.ticklabel_format(axis="x", useOffset=False, useMathText=True, scilimits=(-3, 6))
    tidy(axes)
    add_title(figure, diagram.model.title or diagram.model.name if title is None else title)
    return figure


def _height(diagram: Diagram, compartment: str | None) -> tuple[list[int], Message | str]:
    if compartment is None:
        rows = [diagram.states.index(name) for name in diagram.infected] or [0]
    else:
        rows = entries_named(diagram.model, compartment)
    names = [diagram.states[k] for k in rows]
    if len(rows) == 1 or (len(rows) <= _MOST_TERMS and len("".join(names)) <= _LONGEST_SUM):
        return rows, " + ".join(name_labels(names).values())
    if compartment is None:
        return rows, Message("all the infected")
    return rows, Message("total of {name}", name=display_name(compartment))


def _draw_branches(
    axes: Axes, diagram: Diagram, rows: list[int], words: Callable[[Message], str]
) -> list[Line2D]:
    """Branches with the same infected compartments present share a colour."""
    colours: dict[Message, str] = {}
    drawn = set()
    for branch in diagram.branches:
        absent = tuple(display_name(name) for name in branch.empty if name in diagram.infected)
        if branch.kind == "disease-free":
            name = Message("disease-free")
        elif 0 < len(absent) <= _MOST_TERMS:
            name = Message("endemic, no {names}", names=absent)
        else:
            name = Message("endemic")
        colour = colours.setdefault(name, COLOURS[len(colours) % len(COLOURS)])
        heights = branch.states[rows].sum(axis=0)
        for stability, part in branch.stretches():
            drawn.add(stability)
            style = _LINES[stability][0]
            axes.plot(branch.values[part], heights[part], color=colour, linestyle=style, linewidth=1.8)
    named = colours if len(colours) <= _MOST_IN_LEGEND else {}
    return [
        *(Line2D([], [], color=colour, linewidth=5, label=words(name)) for name, colour in named.items()),
        *(
            Line2D([], [], color=_INK, linestyle=style, label=words(name))
            for stability, (style, name) in _LINES.items()
            if stability in drawn
        ),
    ]


def _draw_points(
    axes: Axes, diagram: Diagram, rows: list[int], words: Callable[[Message], str]
) -> list[Line2D]:
    handles = []
    for kind, (marker, name) in _MARKERS.items():
        if points := [point for point in diagram.points if point.kind == kind]:
            heights = np.array([list(point.state.values()) for point in points], dtype=float)[:, rows]
            handles += axes.plot(
                [point.value for point in points],
                heights.sum(axis=1),
                marker,
                color=_INK,
                markerfacecolor="white",
                label=words(name),
                clip_on=False,
            )
    return handles


def _limit_height(axes: Axes, diagram: Diagram, rows: list[int]) -> None:
    """A branch that runs off to infinity must not flatten the rest."""
    heights = [branch.states[rows].sum(axis=0) for branch in diagram.branches]
    spans = [np.abs(np.gradient(branch.values)) for branch in diagram.branches if len(branch.values) > 1]
    if axes.get_xscale() == "log" or not spans or len(spans) < len(heights):
        return
    usual = max(
        np.quantile(height, 0.95, weights=span, method="inverted_cdf")
        for height, span in zip(heights, spans, strict=True)
        if span.any()
    )
    marked = (sum(point.state[diagram.states[k]] or 0 for k in rows) for point in diagram.points)
    top = max((2 * usual, *(1.1 * height for height in marked)))
    if 0 < 5 * top < axes.get_ylim()[1]:
        axes.set_ylim(-0.05 * top, top)
