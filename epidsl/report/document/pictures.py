"""The report's figures. One that cannot be made is replaced by a sentence that says why."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from matplotlib.figure import Figure

from epidsl.analysis.message import Message
from epidsl.errors import EpidslError
from epidsl.model.model import Scenario
from epidsl.report.document.blocks import Picture
from epidsl.report.document.composer import Composer
from epidsl.report.document.model_section import assigned
from epidsl.report.figures.bifurcation import bifurcation_figure
from epidsl.report.figures.elasticities import elasticity_figure
from epidsl.report.figures.flow.diagram import arrange
from epidsl.report.figures.flow.drawing import draw
from epidsl.report.figures.flow.graph import flow_graph
from epidsl.report.figures.gallery import branches
from epidsl.report.figures.phase import phase_figure
from epidsl.report.figures.r0_map import r0_map_figure
from epidsl.report.figures.ranges import chosen_ranges, telling_parameters
from epidsl.report.figures.scene import Scene
from epidsl.report.figures.style import literal
from epidsl.report.figures.trajectory import MOST_PANELS, MOST_RUNS, Run, runs_figure
from epidsl.report.typeset.notation import Notation, number
from epidsl.report.typeset.prose import sentence

_MOST_SCENARIOS = 16
_MOST_STATES_FOLLOWED = 24


def add_flow_diagram(page: Composer, scene: Scene) -> None:
    notation = Notation(scene.model, page.language, one_line=True)
    with _attempt(page, Message("the flow diagram")):
        graph = flow_graph(scene.model, scene.subject)
        caption = Message(
            "The flows and their rates. Infected compartments have a thick border, "
            "and new infections an orange arrow."
        )
        figure = draw(arrange(graph, notation, page.fitter))
        _add(page, "flow", figure, caption if graph.infected else Message("The flows and their rates"))
    page.define(Message("The diagram uses these abbreviations:"))


def add_sensitivity_figures(page: Composer, scene: Scene) -> None:
    analysis, written = scene.analysis, page.notation.written
    if any(analysis.sensitivity.values()):
        _add(
            page,
            "elasticities",
            elasticity_figure(analysis, page.language),
            Message("The elasticities of R0"),
        )
    count = len(telling_parameters(scene))
    if count > 1:
        with _attempt(page, Message("the map of R0")):
            across, up = ranges = chosen_ranges(scene, {}, 2)
            caption = Message(
                "R0 as {across} and {up} vary", across=written(across.name), up=written(up.name)
            )
            _add(page, "r0", r0_map_figure(scene, ranges, page.language), caption)
    if count and scene.subject.is_autonomous and len(scene.model.states) <= _MOST_STATES_FOLLOWED:
        with _attempt(page, Message("the bifurcation diagram")):
            diagram = branches(scene, {})
            if analysis.bifurcation.direction is None and all(
                branch.kind == "disease-free" for branch in diagram.branches
            ):
                return  # it would be a flat line at zero
            caption = Message("The equilibria as {name} varies", name=written(diagram.parameter))
            _add(page, "bifurcation", bifurcation_figure(diagram, None, "", page.language.text), caption)
            page.say(*(note for note in diagram.notes if note not in analysis.notes))


def add_simulations(page: Composer, chosen: Scene, scenes: Sequence[Scene]) -> None:
    """`scenes` has every scenario, `chosen` among them."""
    model, shown = (
        chosen.model,
        [scene for k, scene in enumerate(scenes) if k < _MOST_SCENARIOS or scene is chosen],
    )
    page.heading(Message("Simulation"))
    if model.scenarios:
        declared = {scenario.name: scenario for scenario in model.scenarios}
        rows = []
        for scene in shown:
            scenario = declared.get(scene.label, Scenario(scene.label))
            changes = tuple(assigned(page.notation, one, "=") for one in scenario.overrides)
            rows.append(
                [scene.label, scenario.description, changes, "" if scene.r0 is None else number(scene.r0)]
            )
        page.table("lppr", [Message("Scenario"), Message("Meaning"), Message("Changes"), Message("R0")], rows)
    if len(shown) < len(scenes):
        page.say(Message("{count} more scenarios are left out", count=len(scenes) - len(shown)))

    columns = [compartment.name for compartment in model.compartments[:MOST_PANELS]]
    if len(model.compartments) > MOST_PANELS:
        page.say(Message("The figures show the first {count} compartments", count=MOST_PANELS))
    runs: list[Run] = []
    for position, scene in enumerate(shown, 1):
        what = Message("the solution in the scenario {name}", name=scene.label)
        if missing := tuple(map(page.notation.written, scene.subject.missing)):
            page.say(
                Message("There is no figure of {what}: {names} must have a value", what=what, names=missing)
            )
            continue
        with _attempt(page, what):
            runs.append(replace(scene.run(columns=columns), label=literal(scene.label)))
            _add(
                page,
                f"scenario-{position}",
                runs_figure(runs[-1:], unit=model.time.unit, language=page.language),
                what,
            )
    if len(runs) > 1:
        figure = runs_figure(runs[:MOST_RUNS], unit=model.time.unit, language=page.language)
        caption = Message("The first {count} scenarios compared", count=MOST_RUNS)
        _add(
            page, "scenarios", figure, caption if len(runs) > MOST_RUNS else Message("The scenarios compared")
        )
    if len(model.states) > 1 and any(run.label == literal(chosen.label) for run in runs):
        with _attempt(page, Message("the phase portrait")):
            caption = Message(
                "The phase portrait in the scenario {name}, projected on two compartments", name=chosen.label
            )
            if len(model.states) == 2:
                caption = Message("The phase portrait in the scenario {name}", name=chosen.label)
            _add(page, "phase", phase_figure(chosen, language=page.language), caption)


def _add(page: Composer, name: str, figure: Figure, caption: Message) -> None:
    page.blocks.append(Picture(name, figure, sentence(page.prose(caption))))


@contextmanager
def _attempt(page: Composer, what: Message) -> Iterator[None]:
    try:
        yield
    except EpidslError as error:
        warnings.warn(f"the report has no figure of {what}: {error}", stacklevel=2)
        page.say(Message("There is no figure of {what}: {reason}", what=what, reason=str(error)))
