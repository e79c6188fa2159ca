"""Which parameters a figure varies, and how far, when the caller does not say."""

import math

from epidsl.analysis.network import names_read
from epidsl.errors import InputError
from epidsl.model.expressions import name_of
from epidsl.report.figures.scene import Scene
from epidsl.studies.inputs import Input, specimen_of
from epidsl.studies.sweeping.ranges import Range, Vary, ranges_of


def chosen_ranges(scene: Scene, given: Vary, count: int) -> list[Range]:
    """`count` parameters, the given ones first. A range that is not given shows where R0 = 1."""
    if len(given) > count:
        raise InputError(f"this figure varies {count} of the parameters, but {len(given)} were given")
    specimen, chosen = specimen_of(scene.model), dict(given)
    while len(chosen) < count:
        chosen[_most_telling(scene, [specimen.input(name).target for name in chosen])] = None
    spans = {name: _around(scene, specimen.input(name)) if x is None else x for name, x in chosen.items()}
    ranges = ranges_of(specimen, spans)
    for one in ranges:
        if not one.low < one.high:
            raise InputError(f"the range of {one.name} must go from a lower value to a higher one")
    return ranges


def telling_parameters(scene: Scene) -> list[str]:
    """The single values on which R0 depends."""
    return [name for name in scene.analysis.thresholds if scene.analysis.sensitivity.get(name)]


def _most_telling(scene: Scene, taken: list[str]) -> str:
    """First one that a scenario changes, since the author cares about it; then one of transmission."""
    analysis = scene.analysis
    changed = {name_of(one.target) for scenario in scene.model.scenarios for one in scenario.overrides}
    transmitting = names_read(scene.subject.model, [flow.rate for flow in analysis.new_infections])
    favoured = transmitting if taken else changed or transmitting
    names = [name for name in telling_parameters(scene) if name not in taken]
    if not names and (missing := [name for name in scene.subject.missing if name not in taken]):
        raise InputError(
            f"this figure needs a value for {', '.join(missing)}; give each with --set NAME=VALUE"
        )
    if not names:
        raise InputError("too few parameters are known to change R0; choose with --vary NAME=LO:HI")
    return max(
        names,
        key=lambda name: (
            analysis.thresholds[name] is not None,
            name in favoured,
            round(abs(analysis.sensitivity[name] or 0), 9),
        ),
    )


def _around(scene: Scene, varied: Input) -> tuple[float, float]:
    if math.isnan(varied.value):
        raise InputError(f"{varied.name} has no value, so it needs a range: --vary {varied.name}=LO:HI")
    marks = [0.0, 2 * varied.value, 2 * (scene.analysis.thresholds.get(varied.name) or 0)]
    low, high = max(min(marks), varied.low), min(max(marks) or 1, varied.high)
    # A rate of exactly zero often changes the kind of model.
    least = min((abs(mark) / 4 for mark in marks if mark), default=high)
    return low or min(high / 100, least), high
