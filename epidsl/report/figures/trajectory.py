"""Quantities against time: on one pair of axes, or in a panel each when their scales differ."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from epidsl.errors import InputError
from epidsl.report.figures.style import (
    COLOURS,
    INK,
    NotebookFigure,
    add_legend,
    add_title,
    literal,
    name_labels,
    tidy,
)
from epidsl.report.translation import ENGLISH, Language
from epidsl.runtime.arrays import Floats

MOST_RUNS = len(COLOURS)
MOST_PANELS = 48
# A curve this many times lower than the highest would lie along the axis.
_SCALE_RATIO = 15
_MOST_ELEMENT_PANELS = 12


class Rest(NamedTuple):
    """An equilibrium. A solution need not return to one that `is_in_family`, even if it is stable."""

    kind: str
    state: Mapping[str, float | None]
    stability: str | None
    is_in_family: bool = False

    @property
    def attracts(self) -> bool:
        return self.stability == "stable" and not self.is_in_family


@dataclass(frozen=True)
class Run:
    t: Floats
    series: Mapping[str, Floats]
    label: str = ""
    rests: tuple[Rest, ...] = ()


class _Curve(NamedTuple):
    run: Run
    name: str
    label: str
    colour: str


def trajectory_figure(t: Floats, series: Mapping[str, Floats], title: str = "", unit: str = "") -> Figure:
    """The elements of an array, such as `I[young]` and `I[old]`, share a panel."""
    return runs_figure([Run(t, series)], title, unit)


def runs_figure(runs: Sequence[Run], title: str = "", unit: str = "", language: Language = ENGLISH) -> Figure:
    """Up to `MOST_RUNS` runs are overlaid, with a panel for each quantity and a colour for each run."""
    panels = _alone(runs[0]) if len(runs) == 1 else _overlaid(runs, language)
    if not 0 < len(panels) <= MOST_PANELS:
        raise InputError(f"a plot shows from 1 to {MOST_PANELS} quantities; choose them with --columns")

    across = 2 if len(panels) == 4 else min(len(panels), 3 if len(panels) <= 15 else 4)
    down = math.ceil(len(panels) / across)
    size = (
        (6.2, 3.1) if len(panels) == 1 else (max(7.2, 2.5 * across), (2.5 if down == 1 else 1.9) * down + 0.6)
    )
    figure = NotebookFigure(figsize=size)
    figure.set_layout_engine("constrained", hspace=0.07, wspace=0.04)
    marked = False
    for k, (heading, curves) in enumerate(panels.items()):
        axes = figure.add_subplot(down, across, k + 1)
        marked |= _draw(axes, curves)
        axes.set_title(heading, loc="left", fontsize=9 if "\n" in heading else 11)
        if k + across >= len(panels):
            axes.set_xlabel(f"$t$ ({literal(unit, 30)})" if unit else "$t$")
    _add_key(figure, panels, language("stable equilibrium") if marked else "")
    add_title(figure, title)
    return figure


def _alone(run: Run) -> dict[str, list[_Curve]]:
    if len(run.series) <= len(COLOURS) and not _scales_differ(run.series):
        labels = name_labels(run.series)
        return {
            "": [_Curve(run, name, labels[name], c) for name, c in zip(run.series, COLOURS, strict=False)]
        }
    groups = _by_array(run)
    headings, elements = name_labels(groups), {name: name.partition("[")[2][:-1] for name in run.series}
    strata = [element for element in dict.fromkeys(elements.values()) if element]
    colours = dict(zip(strata, COLOURS, strict=False)) if len(strata) <= len(COLOURS) else {}

    def curve(name: str) -> _Curve:
        if elements[name] in colours:
            return _Curve(run, name, literal(elements[name].replace(",", ", ")), colours[elements[name]])
        return _Curve(run, name, "", INK if colours else COLOURS[0])

    return {headings[base]: list(map(curve, names)) for base, names in groups.items()}


def _overlaid(runs: Sequence[Run], language: Language) -> dict[str, list[_Curve]]:
    groups = _by_array(runs[0])
    if len(runs[0].series) > _MOST_ELEMENT_PANELS:
        total = f" ({language('total')})"
        headings = {
            base: label + total * (len(groups[base]) > 1) for base, label in name_labels(groups).items()
        }
        runs = [_summed(run, groups) for run in runs]
    else:
        headings = name_labels(runs[0].series)
    return {
        heading: [_Curve(run, name, run.label, c) for run, c in zip(runs, COLOURS, strict=False)]
        for name, heading in headings.items()
    }


def _by_array(run: Run) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in run.series:
        groups[name.partition("[")[0]].append(name)
    return groups


def _summed(run: Run, groups: Mapping[str, Sequence[str]]) -> Run:
    def totals(state: Mapping[str, float | None]) -> dict[str, float | None]:
        return {
            base: np.array([state.get(x) for x in names], dtype=float).sum() for base, names in groups.items()
        }

    series = {base: np.sum([run.series[name] for name in names], axis=0) for base, names in groups.items()}
    return replace(run, series=series, rests=tuple(r._replace(state=totals(r.state)) for r in run.rests))


def _scales_differ(series: Mapping[str, Floats]) -> bool:
    heights = [np.abs(values[np.isfinite(values)]).max(initial=0) for values in series.values()]
    return any(0 < height * _SCALE_RATIO < max(heights) for height in heights)


def _draw(axes: Axes, curves: Sequence[_Curve]) -> bool:
    """Whether an equilibrium was marked. One that is far outside the curves' range is not."""
    crowded, marked = len(curves) > len(COLOURS), False
    for run, name, label, colour in curves:
        axes.plot(run.t, run.series[name], label=label, linewidth=0.5 if crowded else 1.6, color=colour)
    low, high = axes.get_ylim()
    for run, name, _, colour in () if crowded else curves:
        for level in (rest.state.get(name) for rest in run.rests if rest.attracts):
            if level is not None and low - 2 * (high - low) <= level <= high + 2 * (high - low):
                axes.plot(run.t[[0, -1]], [level, level], color=colour, linewidth=0.8, linestyle=(0, (4, 3)))
                marked = True
    axes.margins(x=0)
    axes.ticklabel_format(axis="y", useOffset=False, useMathText=True, scilimits=(-4, 7))
    axes.locator_params(nbins=5)
    tidy(axes)
    return marked


def _add_key(figure: Figure, panels: Mapping[str, Sequence[_Curve]], equilibrium: str) -> None:
    entries = {curve.label: curve.colour for curves in panels.values() for curve in curves if curve.label}
    handles = [Line2D([], [], color=colour, linewidth=1.8) for colour in entries.values()]
    labels = list(entries)
    if equilibrium:
        handles.append(Line2D([], [], color=INK, linewidth=0.8, linestyle=(0, (4, 3))))
        labels.append(equilibrium)
    add_legend(figure, handles, labels)
