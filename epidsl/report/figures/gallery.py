"""Every figure of a model by name: `epidsl.plot` and `epidsl.to_dot`."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from epidsl.errors import InputError, unknown_name
from epidsl.language.settings import configure
from epidsl.model.model import DEFAULT_SCENARIO, Model, require_model
from epidsl.report.figures import FIGURES
from epidsl.report.figures.bifurcation import bifurcation_figure
from epidsl.report.figures.elasticities import elasticity_figure
from epidsl.report.figures.flow.dot import dot_text
from epidsl.report.figures.flow.drawing import flow_figure
from epidsl.report.figures.flow.graph import flow_graph
from epidsl.report.figures.phase import phase_figure
from epidsl.report.figures.r0_map import r0_map_figure
from epidsl.report.figures.ranges import chosen_ranges
from epidsl.report.figures.scene import Scene
from epidsl.report.figures.style import add_title, literal, name_labels
from epidsl.report.figures.trajectory import MOST_RUNS, runs_figure
from epidsl.report.translation import Language, language_of
from epidsl.studies.continuation.bifurcate import bifurcate_configured
from epidsl.studies.continuation.results import Diagram
from epidsl.studies.inputs import listed, specimen_of
from epidsl.studies.sweeping.ranges import Vary, ranges_of

_BRANCH_SECONDS = 4.0


def plot(
    model: Model,
    figure: str = "trajectories",
    scenario: str | Sequence[str] = DEFAULT_SCENARIO,
    *,
    values: Mapping[str, ArrayLike] | None = None,
    vary: Vary | None = None,
    columns: str | Sequence[str] | None = None,
    until: float | None = None,
    lang: str = "en",
) -> Figure:
    """One of `flow`, `trajectories`, `phase`, `r0`, `elasticities` and `bifurcation`, as a matplotlib Figure.

    `values` overrides parameters and initial values. Trajectories overlay several scenarios, or the values
    of one parameter, as in `vary={"v": [0.01, 0.05]}`. For `r0` and `bifurcation`, `vary` gives the axes, as
    in `{"beta": (0.1, 2)}`. `columns` chooses the quantities that are drawn.
    """
    require_model(model)
    if figure not in FIGURES:
        raise unknown_name("figure", figure, FIGURES)
    names = [scenario] if isinstance(scenario, str) else list(scenario)
    if not names or (len(names) > 1 and figure != "trajectories"):
        raise InputError(f"the figure {figure} takes one scenario")
    for option, given in {"vary": vary, "columns": columns, "until": until}.items():
        if given is not None and option not in FIGURES[figure]:
            raise InputError(f"the figure {figure} does not take the option {option}")
    language = language_of(lang)
    scenes = [Scene(configure(model, name, values), name) for name in names]
    drawn = _drawn(figure, scenes, vary or {}, None if columns is None else listed(columns), until, language)
    if figure != "flow":
        add_title(
            drawn,
            (model.title or model.name)
            + f" ({names[0]})" * (len(names) == 1 and names[0] != DEFAULT_SCENARIO),
        )
    return drawn


def to_dot(model: Model) -> str:
    """The flow diagram in Graphviz's DOT language."""
    require_model(model)
    return dot_text(flow_graph(model, Scene(model, DEFAULT_SCENARIO).subject))


def branches(scene: Scene, vary: Vary) -> Diagram:
    (span,) = chosen_ranges(scene, vary, 1)
    return bifurcate_configured(scene.model, span.name, span.low, span.high, scene.label, _BRANCH_SECONDS)


def _drawn(
    figure: str,
    scenes: list[Scene],
    vary: Vary,
    columns: list[str] | None,
    until: float | None,
    language: Language,
) -> Figure:
    scene = scenes[0]
    match figure:
        case "flow":
            return flow_figure(scene, language)
        case "phase":
            return phase_figure(scene, columns, until, language)
        case "r0":
            return r0_map_figure(scene, chosen_ranges(scene, vary, 2), language)
        case "elasticities":
            return elasticity_figure(scene.analysis, language)
        case "bifurcation":
            if columns is not None and len(columns) != 1:
                raise InputError("a bifurcation diagram draws one compartment")
            diagram = branches(scene, vary)
            for note in diagram.notes:
                warnings.warn(str(note), stacklevel=3)
            return bifurcation_figure(diagram, columns[0] if columns else None, "", language.text)
    labelled = _varied(scenes, vary) if vary else [(literal(one.label), one) for one in scenes]
    if len(labelled) > MOST_RUNS:
        raise InputError(f"a plot overlays at most {MOST_RUNS} runs")
    runs = [replace(one.run(until, columns), label=label) for label, one in labelled]
    return runs_figure(runs, unit=scene.model.time.unit, language=language)


def _varied(scenes: list[Scene], vary: Vary) -> list[tuple[str, Scene]]:
    scene = scenes[0]
    if len(scenes) > 1 or len(vary) > 1:
        raise InputError("trajectories overlay either scenarios or the values of one parameter")
    (span,) = ranges_of(specimen_of(scene.model), vary)
    if span.count > MOST_RUNS:
        raise InputError(
            f"a plot overlays at most {MOST_RUNS} runs; list them, as in --vary {span.name}=0.1,0.2"
        )
    (name,) = name_labels([span.input.target]).values()
    sign = "=" if span.input.pattern is None else "×"
    return [
        (
            f"{name} {sign} {x:g}",
            Scene(configure(scene.model, settings={span.input.target: value}), scene.label),
        )
        for x, value in zip(span.grid(), span.input.spread(span.grid()), strict=True)
    ]
