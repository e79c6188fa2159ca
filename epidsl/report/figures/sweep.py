"""A sweep as curves over one range, as heat maps over two, or as quantile bands over time."""

import itertools
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from epidsl.errors import InputError
from epidsl.names import display_name
from epidsl.report.figures.panels import panels, time_label
from epidsl.report.figures.style import BLUE, RED, add_legend, literal
from epidsl.runtime.arrays import Floats
from epidsl.studies.sweeping.plan import Plan
from epidsl.studies.sweeping.ranges import Range

_MOST_PANELS = 12
_MOST_RUNS_DRAWN = 4_000_000
_FAILED = "#d9d9d9"


def shows_every_run(plan: Plan) -> bool:
    """Otherwise the figure is of trajectories, and needs none of the sweep's rows."""
    return (
        plan.design.kind == "grid" and len(_moving(plan)) in (1, 2) and plan.design.size <= _MOST_RUNS_DRAWN
    )


def require_drawable(plan: Plan) -> None:
    if not shows_every_run(plan) and not plan.job.summaries:
        raise InputError("quantile bands show what is summarised; add a summary such as peak(I)")


def sweep_figure(plan: Plan, columns: Mapping[str, Floats]) -> Figure:
    require_drawable(plan)
    if not shows_every_run(plan):
        return _bands(plan)
    r0, *summaries = plan.names[len(plan.design.ranges) :]
    known = (name for name in (r0, *summaries) if np.isfinite(columns[name]).any())
    outputs = {name: columns[name] for name in itertools.islice(known, _MOST_PANELS)}
    if not outputs:
        raise InputError("there is nothing to draw, since no run gave a number")
    return (_curves if len(_moving(plan)) == 1 else _heat_maps)(plan, outputs, r0)


def _moving(plan: Plan) -> list[Range]:
    return [one for one in plan.design.ranges if one.count > 1]


def _curves(plan: Plan, outputs: Mapping[str, Floats], r0: str) -> Figure:
    (varied,) = _moving(plan)
    order = np.argsort(values := varied.grid())
    figure, made = panels(len(outputs), plan.job.order.model)
    for axes, (name, output) in zip(made, outputs.items(), strict=True):
        axes.plot(values[order], output[order], ".-" if varied.count < 40 else "-", color=BLUE)
        axes.set(xlabel=_label(varied), ylabel=literal(name, 40), xscale=_scale(varied))
        if name == r0 and np.nanmin(output) < 1 < np.nanmax(output):
            axes.axhline(1, color=RED, linewidth=1)
    return figure


def _heat_maps(plan: Plan, outputs: Mapping[str, Floats], r0: str) -> Figure:
    across, up = _moving(plan)
    (x, rows), (y, columns) = (np.unique(one.grid(), return_index=True) for one in (across, up))
    maps = {name: z.reshape(across.count, up.count)[np.ix_(rows, columns)].T for name, z in outputs.items()}
    crosses = r0 in maps and min(len(x), len(y)) > 1 and np.nanmin(maps[r0]) < 1 < np.nanmax(maps[r0])
    figure, made = panels(len(outputs), plan.job.order.model)
    for axes, (name, z) in zip(made, maps.items(), strict=True):
        axes.grid(visible=False)
        mesh = axes.pcolormesh(_edges(x, across), _edges(y, up), z, rasterized=True)
        figure.colorbar(mesh).ax.tick_params(labelsize=9)
        axes.set(xlabel=_label(across), ylabel=_label(up), xscale=_scale(across), yscale=_scale(up))
        axes.set_facecolor(_FAILED)
        axes.set_title(literal(name, 40), loc="left", fontsize=10)
        if crosses:
            axes.contour(x, y, maps[r0], [1], colors=RED, linewidths=1.8)
    if crosses:
        add_legend(figure, [Line2D([], [], color=RED, linewidth=1.8)], ["R0 = 1"])
    return figure


def _edges(centres: Floats, varied: Range) -> Floats:
    middles = np.sqrt(centres[1:] * centres[:-1]) if varied.is_log else (centres[1:] + centres[:-1]) / 2
    return np.concatenate([centres[:1], middles, centres[-1:]])


def _bands(plan: Plan) -> Figure:
    times, quantities = plan.trajectories()
    model, count = plan.job.order.model, len(next(iter(quantities.values())))
    if not count:
        raise InputError("there is nothing to draw, since the runs failed")
    figure, made = panels(len(quantities), model)
    for axes, (name, runs) in zip(made, quantities.items(), strict=True):
        lowest, low, median, high, highest = np.quantile(runs, [0.025, 0.25, 0.5, 0.75, 0.975], axis=0)
        outer = axes.fill_between(times, lowest, highest, color=BLUE, alpha=0.18, linewidth=0)
        inner = axes.fill_between(times, low, high, color=BLUE, alpha=0.35, linewidth=0)
        (line,) = axes.plot(times, median, color=BLUE, linewidth=1.8)
        axes.set(xlabel=time_label(model), ylabel=literal(name, 40), xmargin=0)
    add_legend(figure, [line, inner, outer], [f"median of {count:,} runs", "middle 50%", "middle 95%"])
    return figure


def _label(varied: Range) -> str:
    return literal(display_name(varied.name))


def _scale(varied: Range) -> str:
    return "log" if varied.is_log else "linear"
