"""R0 of published models, against the growth of a small outbreak that libRoadRunner simulates."""

from pathlib import Path

import numpy as np
import pytest
import roadrunner

from epidsl import analyze, load

BIOMODELS = Path(__file__).parents[3] / "shared" / "sbml" / "biomodels"
pytestmark = [
    pytest.mark.skipif(
        not BIOMODELS.is_dir(), reason="the models in ../shared/sbml are not part of the project"
    ),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
QUICK = {"0715", "0874", "0957", "0970", "0974"}


def outbreak_growth(path, analysis, seed, span):
    """The late growth rate of the infected, from a tiny seed at the disease-free state."""
    runner = roadrunner.RoadRunner(str(path))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, seed * 1e-12
    floating = set(runner.model.getFloatingSpeciesIds())
    for name, level in analysis.equilibria[0].state.items():
        is_amount = name not in floating or runner.getHasOnlySubstanceUnits(name)
        runner[name if is_amount else f"[{name}]"] = seed if name in analysis.infected else level or 0.0
    sizes = np.array(runner.simulate(0, span, 11, list(analysis.infected))).sum(axis=1)
    return np.log(sizes[-1] / sizes[-2]) / (span / 10)


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(p, id=p.stem[-4:], marks=() if p.stem[-4:] in QUICK else pytest.mark.slow)
        for p in sorted(BIOMODELS.glob("*.xml"))
    ],
)
def test_r0_exceeds_one_exactly_when_a_small_outbreak_grows(path):
    analysis = analyze(load(path), budget=1)
    notes = " ".join(map(str, analysis.notes))
    if analysis.r0.value is None:
        assert "R0 is not defined" in notes
        return
    dfe = analysis.equilibria[0]
    if "changes with time" in notes or dfe.jacobian_values is None:
        pytest.skip(
            "a simulation leaves the start-time rates behind, or the model is too large for a Jacobian"
        )
    ill = [analysis.states.index(name) for name in analysis.infected]
    expected = np.linalg.eigvals(np.array(dfe.jacobian_values)[np.ix_(ill, ill)]).real.max()
    seed = 1e-13 * max(level or 0 for level in dfe.state.values())
    growth = outbreak_growth(path, analysis, seed, span=10 / abs(expected))
    assert (growth > 0) == (analysis.r0.value > 1)
    assert growth == pytest.approx(expected, rel=0.03)


def test_sidarthe_has_its_papers_r0():
    assert analyze(load(BIOMODELS / "BIOMD0000000955.xml"), budget=2).r0.value == pytest.approx(
        2.38, abs=0.005
    )
