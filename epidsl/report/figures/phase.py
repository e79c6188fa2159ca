"""A phase portrait: solutions in the plane of two compartments, with the equilibria."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from epidsl.analysis.network import names_read
from epidsl.errors import InputError, SolveError
from epidsl.model.expressions import name_of
from epidsl.report.figures.scene import Scene
from epidsl.report.figures.style import BLUE, INK, RED, NotebookFigure, add_legend, name_labels, tidy
from epidsl.report.translation import ENGLISH, Language
from epidsl.runtime.arrays import Floats

_GREY = "#a5adb5"
_SHARES = (0.05, 0.2, 0.4, 0.6, 0.8)
_AROUND = ((0.15, 1.0), (0.6, 1.0), (1.0, 0.8), (1.0, 0.35), (0.1, 0.35), (0.5, 0.05))


def phase_figure(
    scene: Scene,
    columns: Sequence[str] | None = None,
    until: float | None = None,
    language: Language = ENGLISH,
) -> Figure:
    """With more than two compartments this is a projection, so curves may cross."""
    main = scene.run(until, columns or default_plane(scene))
    if len(main.series) != 2:
        raise InputError("a phase portrait needs two quantities, such as --columns S,I or S[young],I[young]")
    names, path = list(main.series), np.array(list(main.series.values()))
    rests = [(rest, [rest.state.get(name) for name in names]) for rest in main.rests]
    rests = [(rest, place) for rest, place in rests if None not in place]

    figure = NotebookFigure(figsize=(6.0, 4.0), layout="constrained")
    axes = figure.add_subplot()
    extent = np.column_stack([path, *(np.array(place) for _, place in rests)])
    others = list(_other_paths(scene, names, until, extent))
    key: dict[str, Line2D] = {}
    (key[language("from the initial values")],) = axes.plot(*path, color=BLUE, linewidth=1.8, zorder=3)
    axes.plot(*path[:, 0], "s", color=BLUE, markersize=5, zorder=3)
    for other in others:
        (key[language("from other starts")],) = axes.plot(*other, color=_GREY, linewidth=0.9)
    for rest, place in rests:
        colour, marker = (RED, "o") if rest.kind == "endemic" else (INK, "D")
        label = ", ".join(language(word) for word in (rest.kind, rest.stability) if word)
        face = colour if rest.stability == "stable" else "white"
        (key[label],) = axes.plot(*np.array(place), marker, color=colour, markerfacecolor=face, zorder=4)
    for curve, colour in ((path, BLUE), *((other, _GREY) for other in others)):
        _add_arrow(axes, curve, colour)

    across, up = name_labels(names).values()
    axes.set(xlabel=across, ylabel=up)
    axes.ticklabel_format(useOffset=False, useMathText=True, scilimits=(-4, 6))
    axes.locator_params(nbins=6)
    tidy(axes)
    add_legend(figure, list(key.values()), list(key))
    return figure


def default_plane(scene: Scene) -> list[str]:
    """The class that is infected and the one that infects it, or else the first two."""
    subject, states = scene.subject, scene.model.states
    flows = [subject.network.flows[k] for k in subject.split.new]
    sources = [name_of(flow.source) for flow in flows if flow.source is not None]
    read = names_read(subject.model, [flow.rate for flow in flows])
    infected = [name for name, is_ill in zip(states, subject.split.infected, strict=True) if is_ill]

    def among(names: Sequence[str], wanted: Sequence[str] | set[str]) -> list[str]:
        return [name for name in names if name in wanted or name.partition("[")[0] in wanted]

    up = (among(infected, read) or infected or list(states))[
        -1 if len(states) == len(scene.model.compartments) else 0
    ]
    across = [name for name in (*among(states, sources), *states) if name != up]
    if not across:
        raise InputError("a phase portrait needs two compartments")
    return [across[0], up]


def _other_paths(scene: Scene, names: list[str], until: float | None, extent: Floats) -> Iterator[Floats]:
    """Where a total is conserved, the starts keep the two compartments' sum."""
    if not set(names) <= set(scene.model.states) or not scene.subject.is_small:
        return
    if len(scene.subject.dynamics.conservation_laws({})):
        starts = extent[:, 0].sum() * np.array([(1 - share, share) for share in _SHARES])
    else:
        starts = extent.max(axis=1) * np.array(_AROUND)
    for start in starts:
        # These only show the shape of the flow, and the model may not be defined at such a start.
        with suppress(SolveError, InputError):
            yield np.array(
                list(scene.run(until, names, dict(zip(names, start, strict=True))).series.values())
            )


def _add_arrow(axes: Axes, path: Floats, colour: str) -> None:
    spans = np.abs(np.diff([axes.get_xlim(), axes.get_ylim()]))
    travelled = np.concatenate([[0], np.cumsum(np.hypot(*(np.diff(path) / spans)))])
    if travelled[-1] > 0.05:
        at = min(0.4 * travelled[-1], 0.35)
        tail, head = (tuple(np.interp(s, travelled, values) for values in path) for s in (at, at + 0.005))
        style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 13}
        axes.annotate("", head, tail, arrowprops=style)
