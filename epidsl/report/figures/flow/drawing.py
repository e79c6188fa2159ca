"""A flow diagram as a matplotlib figure, at one point to the unit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Polygon

from epidsl.report.figures.flow.diagram import MATH_FONT, RATE_SIZE, Diagram, Link, Node, arrange, measured
from epidsl.report.figures.flow.graph import flow_graph
from epidsl.report.figures.scene import Scene
from epidsl.report.figures.style import BLUE, INK, RED, NotebookFigure
from epidsl.report.translation import Language
from epidsl.report.typeset.boxes import Box, row
from epidsl.report.typeset.fitting import Fitter
from epidsl.report.typeset.notation import Notation
from epidsl.report.typeset.tex import mathtext

_MARGIN = 8
_HEAD = 7.0
_KEY_EMS = 46
_MOST_KEY_LINES = 200


def flow_figure(scene: Scene, language: Language) -> Figure:
    """With the rates that are too long for their arrows written out below."""
    notation = Notation(scene.model, language, one_line=True)
    fitter = Fitter(notation.names.fresh("rfgh"))
    diagram = arrange(flow_graph(scene.model, scene.subject), notation, fitter)
    key: list[Box] = []
    for name, (first, *rest) in fitter.new_definitions(_KEY_EMS):
        key += [row(name, "=", first), *(row(*[" "] * 14, line) for line in rest)]
    if len(key) > _MOST_KEY_LINES:
        key[_MOST_KEY_LINES:] = [row("…")]
    return draw(diagram, [mathtext(line) for line in key])


def draw(diagram: Diagram, key: Sequence[str] = ()) -> Figure:
    parts = [node.place.corners for node in diagram.nodes]
    parts += [points for link in diagram.links for points in (link.path, link.place.corners)]
    points = np.concatenate(parts)
    left, right, bottom, top = points.real.min(), points.real.max(), points.imag.min(), points.imag.max()

    figure = NotebookFigure()
    axes = figure.add_axes((0, 0, 1, 1))
    for node in diagram.nodes:
        _draw_node(axes, node)
    for link in diagram.links:
        _draw_link(axes, link)
    bottom -= _MARGIN * bool(key)
    for line in key:
        size = measured(line, RATE_SIZE) + 4j
        axes.text(left, bottom - size.imag / 2, line, va="center", size=RATE_SIZE, math_fontfamily=MATH_FONT)
        right, bottom = max(right, left + size.real), bottom - size.imag
    axes.set(xlim=(left - _MARGIN, right + _MARGIN), ylim=(bottom - _MARGIN, top + _MARGIN))
    axes.set_axis_off()
    figure.set_size_inches((right - left + 2 * _MARGIN) / 72, (top - bottom + 2 * _MARGIN) / 72)
    return figure


def _draw_node(axes: Axes, node: Node) -> None:
    corner, size = node.place.centre - node.place.size / 2, node.place.size
    # The thicker border marks the infected in black and white too.
    edge, face, border = (RED, "#fbe0d0", 2.0) if node.is_infected else (BLUE, "#e8f1f8", 1.0)
    axes.add_patch(
        FancyBboxPatch(
            (corner.real, corner.imag),
            size.real,
            size.imag,
            boxstyle="round,pad=0,rounding_size=5",
            edgecolor=edge,
            facecolor=face,
            linewidth=border,
        )
    )
    _write(axes, node.place.centre, node.label, node.size)


def _draw_link(axes: Axes, link: Link) -> None:
    colour, tip = RED if link.infects else INK, link.path[-1]
    shaft = link.path[: np.flatnonzero(np.abs(link.path - tip) >= _HEAD - 1).max(initial=0) + 1]
    back = (shaft[-1] - tip) / abs(shaft[-1] - tip)
    shaft = np.append(shaft, tip + back * (_HEAD - 1))
    axes.plot(shaft.real, shaft.imag, color=colour, linewidth=1.4 if link.infects else 0.9)
    head = tip + back * _HEAD * np.array([0, 1 + 0.36j, 1 - 0.36j])
    axes.add_patch(Polygon(np.column_stack([head.real, head.imag]), color=colour, linewidth=0))
    _write(axes, link.place.centre, link.label, RATE_SIZE)


def _write(axes: Axes, centre: complex, label: str, size: float) -> None:
    axes.text(
        centre.real,
        centre.imag,
        label,
        ha="center",
        va="center",
        size=size,
        color=INK,
        math_fontfamily=MATH_FONT,
    )
