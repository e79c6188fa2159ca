"""What the figures share: colours, plain axes, and labels in which a spec's text stays text."""

import re
import textwrap
from collections.abc import Iterable, Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epidsl.report.figures.saving import figure_bytes
from epidsl.report.typeset.boxes import R0, Atom
from epidsl.report.typeset.names import Names
from epidsl.report.typeset.tex import mathtext

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#8c6d31")
BLUE, RED, INK = COLOURS[0], COLOURS[1], "#222222"
R0_LABEL = mathtext(R0)
_LONGEST_NAME = 26


def literal(text: str, width: int = 0) -> str:
    """Text that matplotlib will not take for mathematics, in at most three lines of any `width` given."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    lines = textwrap.wrap(printable, width, max_lines=3, placeholder=" …") if width else [printable]
    return "\n".join(lines).replace("$", r"\$")


def name_labels(names: Iterable[str]) -> dict[str, str]:
    """A label for each name, such as `beta1` or `I[young]`. A long word wraps at its underscores."""
    parts = {name: name.removesuffix("]").partition("[") for name in names}
    spell = Names((base for base, _, _ in parts.values()), (base for base, mark, _ in parts.values() if mark))
    labels = {}
    for name, (base, _, elements) in parts.items():
        box = spell(base, [Atom("word", element) for element in elements.split(",") if element])
        labels[name] = wrapped_name(name, _LONGEST_NAME) if len(name) > _LONGEST_NAME else mathtext(box)
    return labels


def wrapped_name(name: str, width: int) -> str:
    lines = [""]
    for word in re.findall(rf"[^_]{{1,{width}}}_*|_+", name):
        if lines[-1] and len(lines[-1] + word) > width:
            lines.append("")
        lines[-1] += word
    return "\n".join(lines)


def tidy(axes: Axes) -> None:
    axes.grid(alpha=0.22, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)


def add_title(figure: Figure, title: str) -> None:
    if title:
        figure.suptitle(literal(title, int(10 * figure.get_figwidth())), fontsize=11)


class NotebookFigure(Figure):
    """A Figure that shows in Jupyter, which would otherwise need pyplot to have been set up."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png")


def add_legend(figure: Figure, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """Below the axes, where it hides nothing, in as many columns as fit."""
    for columns in range(len(labels), 0, -1):
        legend = figure.legend(
            handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=9.5
        )
        if columns == 1 or legend.get_window_extent().width < figure.bbox.width:
            return
        legend.remove()
