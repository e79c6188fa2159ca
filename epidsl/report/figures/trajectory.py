"""Quantities against time: on one pair of axes, or in a panel each when their scales differ."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epidsl.errors import InputError
from epidsl.model.names import display_name
from epidsl.runtime.arrays import Floats

# A curve this many times lower than the highest would lie along the axis.
_SCALE_RATIO = 15
_MOST_IN_LEGEND = 8
_MOST_PANELS = 48


def trajectory_figure(t: Floats, series: Mapping[str, Floats], title: str = "", unit: str = "") -> Figure:
    """The elements of an array, such as `I[young]` and `I[old]`, share a panel."""
    panels: dict[str, dict[str, Floats]] = defaultdict(dict)
    apart = len(series) > _MOST_IN_LEGEND or _scales_differ(series)
    for name, values in series.items():
        base, _, elements = name.partition("[")
        if apart:
            panels[display_name(base)][elements.removesuffix("]")] = values
        else:
            panels[""][display_name(name)] = values
    if not 0 < len(panels) <= _MOST_PANELS:
        raise InputError(f"a plot shows from 1 to {_MOST_PANELS} quantities; choose them with --columns")

    across = 2 if len(panels) == 4 else min(len(panels), 3 if len(panels) <= 12 else 4)
    down = math.ceil(len(panels) / across)
    size = (7.0, 4.2) if len(panels) == 1 else (3.4 * across, 2.4 * down + 0.5)
    figure = Figure(figsize=size, layout="constrained")
    for k, (heading, curves) in enumerate(panels.items()):
        axes = figure.add_subplot(down, across, k + 1)
        _draw(axes, t, curves)
        axes.set_title(heading, loc="left", fontweight="bold")
        if k + across >= len(panels):
            axes.set_xlabel(f"t ({unit})" if unit else "t", parse_math=False)
    figure.suptitle(title.replace("$", r"\$"), wrap=True)
    return figure


def _scales_differ(series: Mapping[str, Floats]) -> bool:
    heights = [np.abs(values[np.isfinite(values)]).max(initial=0) for values in series.values()]
    return any(0 < height * _SCALE_RATIO < max(heights) for height in heights)


def _draw(axes: Axes, t: Floats, curves: Mapping[str, Floats]) -> None:
    crowded = len(curves) > _MOST_IN_LEGEND
    for label, values in curves.items():
        axes.plot(t, values, label=label, linewidth=0.6 if crowded else 1.8, color="C0" if crowded else None)
    if any(curves) and not crowded:
        axes.legend(frameon=False, loc="best")
    axes.margins(x=0)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
