"""R0 over two parameters, with the line on which it is 1."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from epidsl.analysis.budget import Budget, OutOfReach
from epidsl.errors import EpidslError, InputError
from epidsl.report.figures.scene import Scene
from epidsl.report.figures.style import INK, R0_LABEL, NotebookFigure, add_legend, name_labels
from epidsl.report.translation import ENGLISH, Language
from epidsl.runtime.arrays import Floats
from epidsl.studies.inputs import specimen_of
from epidsl.studies.reproduction import Reproduction
from epidsl.studies.sweeping.ranges import Range

_SECONDS = 40.0
_FEWEST_POINTS, _MOST_POINTS = 9, 101
_BELOW = (0, 0.2, 0.4, 0.6, 0.8, 1)
_ABOVE = (1.5, 2, 3, 5, 10, 20)
_UNDEFINED = "#d9d9d9"


def _r0_over(scene: Scene, ranges: Sequence[Range], grids: Sequence[Floats]) -> Floats:
    inputs = [one.input for one in ranges]
    if missing := [name for name in scene.subject.missing if name not in {one.target for one in inputs}]:
        raise InputError(f"R0 needs a value for {', '.join(missing)}")
    reproduction = Reproduction(specimen_of(scene.model), inputs)
    points = np.column_stack([grid.ravel() for grid in grids])
    try:
        r0 = Budget(_SECONDS).run(lambda: reproduction(points), 1)
    except OutOfReach as failure:
        raise EpidslError(f"R0 could not be mapped: {failure.reason}") from None
    if np.isnan(r0).all():
        raise InputError(" ".join(reproduction.notes) or "R0 is not defined anywhere in these ranges")
    return r0.reshape(grids[0].shape)


def _refined(ranges: Sequence[Range], grids: Sequence[Floats], r0: Floats) -> tuple[list[Floats], Floats]:
    """Straight lines between a large model's few points would misplace the contours of a curve like 1/γ.

    R0 is close to a product of powers, so its logarithm is interpolated in those of the parameters.
    """
    if len(r0) >= _MOST_POINTS or not all((x > 0).all() and np.isfinite(x).all() for x in (r0, *grids)):
        return list(grids), r0
    across, up = (one.at(np.linspace(0, 1, _MOST_POINTS)) for one in ranges)
    rows = [np.interp(np.log(across), np.log(grids[0][0]), line) for line in np.log(r0)]
    columns = [np.interp(np.log(up), np.log(grids[1][:, 0]), line) for line in np.transpose(rows)]
    return list(np.meshgrid(across, up)), np.exp(np.transpose(columns))


def r0_map_figure(scene: Scene, ranges: Sequence[Range], language: Language = ENGLISH) -> Figure:
    shares = np.linspace(0, 1, int(np.clip(1200 / len(scene.model.states), _FEWEST_POINTS, _MOST_POINTS)))
    computed = np.meshgrid(*(one.at(shares) for one in ranges))
    grids, r0 = _refined(ranges, computed, _r0_over(scene, ranges, computed))

    figure = NotebookFigure(figsize=(6.0, 4.0), layout="constrained")
    axes = figure.add_subplot(facecolor=_UNDEFINED)
    shades = colormaps["RdBu_r"]([*np.linspace(0.14, 0.44, 5), *np.linspace(0.57, 0.93, 7)])
    filled = axes.contourf(*grids, r0, [*_BELOW, *_ABOVE], colors=shades, extend="max")
    figure.colorbar(filled, ticks=[*_BELOW, *_ABOVE], format="%g", label=R0_LABEL).ax.tick_params(labelsize=9)
    key: dict[str, Artist] = {}
    if np.nanmin(r0) < 1 < np.nanmax(r0):
        axes.contour(*grids, r0, [1], colors=INK, linewidths=1.8)
        key[f"{R0_LABEL[:-1]} = 1$"] = Line2D([], [], color=INK, linewidth=1.8)
    here = [one.input.value for one in ranges]
    if all(grid.min() <= x <= grid.max() for x, grid in zip(here, grids, strict=True)):
        (key[language("current values")],) = axes.plot(
            *here, "o", color=INK, markerfacecolor="white", clip_on=False, zorder=5
        )
    if np.isnan(r0).any():
        key[language("not defined")] = Patch(color=_UNDEFINED)
    axes.ticklabel_format(useOffset=False, useMathText=True, scilimits=(-3, 6))
    axes.locator_params(nbins=6)
    labels = name_labels(one.input.target for one in ranges).values()
    for axis, one, label in zip("xy", ranges, labels, strict=True):
        scaled = "" if one.input.pattern is None else f" ({language('factor')})"
        axes.set(**{f"{axis}label": label + scaled}, **({f"{axis}scale": "log"} if one.is_log else {}))
    axes.tick_params(labelsize=9)
    add_legend(figure, list(key.values()), list(key))
    return figure
