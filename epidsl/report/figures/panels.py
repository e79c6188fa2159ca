"""A figure with one panel for each of several things."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epidsl.model.model import Model
from epidsl.report.figures.style import NotebookFigure, add_title, literal, tidy


def panels(count: int, model: Model, across: int = 0, height: float = 3.2) -> tuple[Figure, list[Axes]]:
    across = across or (2 if count == 4 else min(count, 3))
    down = math.ceil(count / across)
    size = (7.0, 4.4) if count == 1 else (4.2 * across, height * down + 0.6)
    figure = NotebookFigure(figsize=size, layout="constrained")
    add_title(figure, model.title or model.name)
    made = [figure.add_subplot(down, across, k + 1) for k in range(count)]
    for axes in made:
        tidy(axes)
    return figure, made


def time_label(model: Model) -> str:
    return literal(f"t ({model.time.unit})" if model.time.unit else "t")
