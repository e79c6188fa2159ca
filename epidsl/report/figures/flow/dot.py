"""The flow diagram in Graphviz's DOT language."""

from epidsl.model.model import Flow, Model
from epidsl.names import display_name
from epidsl.report.figures.flow.graph import FlowGraph, is_particular
from epidsl.report.wording import flow_text, for_people


def dot_text(graph: FlowGraph) -> str:
    model = graph.model
    lines = [
        f"digraph {_quoted(model.name)} {{",
        f"  graph [rankdir=LR, labelloc=t, label={_quoted(model.title)}];",
        '  node [shape=box, style="rounded,filled", fillcolor="#e8f1f8"];',
    ]
    for node in graph.nodes:
        label = display_name(node.name) + "".join(f"[{loop.dimension.name}]" for loop in node.loops)
        fill = ', fillcolor="#fbe0d0", penwidth=2' * (node.name in graph.infected)
        lines.append(
            f"  {_quoted(node.name)} [label={_quoted(label)}, tooltip={_quoted(node.description)}{fill}];"
        )
    for arrow in graph.arrows:
        # No declared name holds a space, so these cannot clash with one.
        source, target = arrow.source or f"into {arrow.target}", arrow.target or f"out of {arrow.source}"
        if arrow.source is None or arrow.target is None:
            lines.append(f"  {_quoted(target if arrow.source else source)} [shape=point, style=invis];")
        label = "\\n".join(_escaped(_rate(model, flow)) for flow in arrow.flows)
        colour = ', color="#d55e00"' * arrow.infects
        lines.append(f'  {_quoted(source)} -> {_quoted(target)} [label="{label}"{colour}];')
    return "\n".join([*lines, "}", ""])


def _rate(model: Model, flow: Flow) -> str:
    whole = flow_text(model, flow, for_people)
    return whole if is_particular(flow.source) or is_particular(flow.target) else whole.partition(" : ")[2]


def _escaped(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return printable.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")


def _quoted(text: str) -> str:
    return f'"{_escaped(text)}"'
