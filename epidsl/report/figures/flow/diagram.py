"""Where each box, arrow and label of a flow diagram goes."""

from dataclasses import dataclass
from functools import lru_cache

import sympy
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from epidsl.errors import InputError
from epidsl.model.expressions import Element, name_of
from epidsl.model.model import Compartment, Flow
from epidsl.report.figures.flow.graph import Arrow, FlowGraph, is_particular
from epidsl.report.figures.flow.grid import grid_cells
from epidsl.report.figures.flow.routing import Path, Rectangle, Sheet
from epidsl.report.figures.style import wrapped_name
from epidsl.report.typeset.boxes import Atom, Box, row
from epidsl.report.typeset.fitting import Fitter
from epidsl.report.typeset.notation import Notation
from epidsl.report.typeset.tex import mathtext

RATE_SIZE = 11.5
MATH_FONT = "stix"
_MOST_NODES = 40
_MOST_ARROWS = 160
_WIDEST_RATE = 9.0
_WIDEST_NAME = 4.5


@dataclass(frozen=True)
class Node:
    place: Rectangle
    label: str
    size: float
    is_infected: bool


@dataclass(frozen=True)
class Link:
    path: Path
    label: str
    place: Rectangle
    infects: bool


@dataclass(frozen=True)
class Diagram:
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]


@lru_cache(maxsize=1024)
def measured(label: str, size: float) -> complex:
    """Width and height, in points."""
    font = FontProperties(size=size, math_fontfamily=MATH_FONT)
    lines = [
        text_to_path.get_text_width_height_descent(x, font, x.startswith("$")) for x in label.split("\n")
    ]
    return complex(
        max(width for width, _, _ in lines), sum(max(height, size) * 1.15 for _, height, _ in lines)
    )


def arrange(graph: FlowGraph, notation: Notation, fitter: Fitter) -> Diagram:
    """A rate that is too long for its arrow gets a name from `fitter`."""
    if len(graph.nodes) > _MOST_NODES or len(graph.arrows) > _MOST_ARROWS:
        raise InputError(
            f"a flow diagram shows at most {_MOST_NODES} compartments and {_MOST_ARROWS} arrows; "
            "write a .dot file for Graphviz instead"
        )
    rates = {arrow: _rate_label(arrow, notation, fitter) for arrow in graph.arrows}
    sizes = {arrow: measured(label, RATE_SIZE) for arrow, label in rates.items()}
    transfers = [a for a in graph.arrows if a.source and a.target and a.source != a.target]
    nodes = _nodes(graph, notation, transfers, sizes)
    place = {compartment.name: node.place for compartment, node in zip(graph.nodes, nodes, strict=True)}

    sheet, pairs = Sheet(place.values()), {(arrow.source, arrow.target) for arrow in transfers}
    ends = {arrow: (place[arrow.source or ""], place[arrow.target or ""]) for arrow in transfers}
    paths = {
        arrow: sheet.connect(*ends[arrow], has_twin=(arrow.target, arrow.source) in pairs)
        for arrow in sorted(transfers, key=lambda arrow: abs(ends[arrow][0].centre - ends[arrow][1].centre))
    }
    links = [Link(path, rates[a], sheet.label(path, sizes[a]), a.infects) for a, path in paths.items()]
    for arrow in sorted((a for a in graph.arrows if a not in paths), key=lambda a: a.target is None):
        kind = "in" if arrow.source is None else "out" if arrow.target is None else "loop"
        path, label = sheet.stub(place[arrow.source or arrow.target or ""], sizes[arrow], kind)
        links.append(Link(path, rates[arrow], label, arrow.infects))
    return Diagram(tuple(nodes), tuple(links))


def _nodes(
    graph: FlowGraph, notation: Notation, transfers: list[Arrow], sizes: dict[Arrow, complex]
) -> list[Node]:
    labels = _node_labels(graph, notation)
    boxes = [measured(*label) + complex(16, 12) for label in labels]
    box = complex(max(40, *(size.real for size in boxes)), max(30, *(size.imag for size in boxes)))
    number = {node.name: k for k, node in enumerate(graph.nodes)}
    links = [
        (
            number[a.source or ""],
            number[a.target or ""],
            2.0 if a.infects else 1.0 if a.source in graph.infected and a.target in graph.infected else 0.35,
        )
        for a in transfers
    ]
    cells = grid_cells(len(boxes), links, 4 if len(boxes) <= 8 else 5 if len(boxes) <= 20 else 6)
    widest = max((size.real for size in sizes.values()), default=0)
    tallest = max((size.imag for size in sizes.values()), default=0)
    across, down = box.real + max(66, widest + 26), box.imag + max(74, 2 * tallest + 44)
    return [
        Node(Rectangle(complex(column * across, -line * down), box), *label, node.name in graph.infected)
        for node, label, (column, line) in zip(graph.nodes, labels, cells, strict=True)
    ]


def _node_labels(graph: FlowGraph, notation: Notation) -> list[tuple[str, float]]:
    """Each label and its size. Words are smaller than letters, and the longest wrap."""
    boxes = [_node_name(graph, node, notation) for node in graph.nodes]
    size = 15 if all(box.width <= _WIDEST_NAME for box in boxes) else 12
    return [
        (wrapped_name(node.name, 14), 9.5)
        if len(node.name) > 14 and not node.loops
        else (mathtext(box), size)
        for node, box in zip(graph.nodes, boxes, strict=True)
    ]


def _node_name(graph: FlowGraph, node: Compartment, notation: Notation) -> Box:
    """An array takes the subscripts that its flows use."""
    flows = (flow for arrow in graph.arrows for flow in arrow.flows)
    written = (
        notation.formula(end, flow.loops)
        for flow in flows
        for end in (flow.source, flow.target)
        if isinstance(end, Element) and name_of(end) == node.name and not is_particular(end)
    )
    return next(written, None) or notation.names(
        node.name, [Atom("word", x.dimension.name) for x in node.loops]
    )


def _rate_label(arrow: Arrow, notation: Notation, fitter: Fitter) -> str:
    if any(flow.loops or is_particular(flow.source) or is_particular(flow.target) for flow in arrow.flows):
        return "\n".join(mathtext(_stratified_rate(flow, notation, fitter)) for flow in arrow.flows)
    total = notation.formula(sympy.Add(*(flow.rate for flow in arrow.flows)))
    gathered = notation.formula(sympy.factor_terms(sympy.Add(*(flow.rate for flow in arrow.flows))))
    return mathtext(
        _brief(gathered if len(arrow.flows) > 1 and gathered.width < total.width + 1 else total, fitter)
    )


def _stratified_rate(flow: Flow, notation: Notation, fitter: Fitter) -> Box:
    rate = _brief(notation.formula(flow.rate, flow.loops), fitter)
    is_implied = not is_particular(flow.source) or flow.rate.has(flow.source)
    if is_implied and not is_particular(flow.target):
        return rate
    source, target = (
        [] if end is None else [notation.formula(end, flow.loops)] for end in (flow.source, flow.target)
    )
    return row(*([] if is_implied else [*source, "→"]), rate, *(["→", *target] if target else []))


def _brief(rate: Box, fitter: Fitter) -> Box:
    return rate if rate.width <= _WIDEST_RATE else fitter.name(rate)
