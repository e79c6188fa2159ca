"""Sensitivity indices as bars, with their intervals."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure

from epidsl.names import display_name
from epidsl.report.figures.panels import panels
from epidsl.report.figures.style import COLOURS, INK, literal
from epidsl.report.sensitivity_output import ranked
from epidsl.studies.intervals import Interval
from epidsl.studies.sweeping.sensitivity import Sensitivity

_MOST_INPUTS = 25


def sensitivity_figure(found: Sensitivity) -> Figure:
    height = 1.2 + 0.32 * min(len(found.ranges), _MOST_INPUTS)
    figure, made = panels(2 * len(found.effects), found.model, across=2, height=height)
    for left, right, (output, effects) in zip(made[::2], made[1::2], found.effects.items(), strict=True):
        names, shown = zip(*ranked(effects)[:_MOST_INPUTS], strict=True)
        _bars(left, [effect.prcc for effect in shown], 0, 0.6, COLOURS[2])
        first = _bars(right, [effect.first_order for effect in shown], -0.19, 0.38, COLOURS[0])
        total = _bars(right, [effect.total_order for effect in shown], 0.19, 0.38, COLOURS[4])
        right.legend([first, total], ["first order", "total"], frameon=False, loc="lower right", fontsize=9)
        for axes, index, least in ((left, "PRCC", -1), (right, "Sobol indices", 0)):
            axes.set_yticks(range(len(names)), [literal(display_name(name)) for name in names])
            axes.set(
                xlim=(least, 1), ylim=(len(names) - 0.5, -0.5), xlabel=literal(f"{index} of {output}", 45)
            )
    return figure


def _bars(axes: Axes, indices: Sequence[Interval], shift: float, width: float, colour: str) -> BarContainer:
    value, low, high = np.array([(x.value, x.low, x.high) for x in indices], dtype=float).T
    places = np.arange(len(indices)) + shift
    axes.hlines(places, low, high, color=INK, linewidth=1.2, zorder=3)
    return axes.barh(places, value, width, color=colour)
